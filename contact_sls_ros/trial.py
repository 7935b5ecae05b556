"""This module runs a plan on the simulated plant, and evaluates it by the plant's true state."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from contact_sls.msg import PlantState
from contact_sls.srv import ResetPlant, Shove

from contact_sls_core.policy.run_record import RunRecord, load_run

from .client import Client
from .control.outcome import Failure, outcome_of
from .control.symmetry import Symmetry
from .control.tube_monitor import TubeChecker
from .wire import topics

# This allows for the rounding error that a driver's offsets introduce.
_ROUNDING_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Trial:
    """A trial is the result of one simulated run.

    Attributes:
        outcome: Either ``"succeeded"``, or the reason why the run was refused or stopped.
        position_error: The last true state's distance from the goal, in m, or NaN if nothing moved.
        angle_error: The last true state's angle from the goal, in rad, or NaN if nothing moved.
        tube_exits: The number of steps at which the true state, including the joints, was outside
            the tube.
        truth: A record of the true state at each step and at an early stop. It is None if nothing
            moved.
        record: The path of the executor's own record of the run.
    """

    outcome: str
    position_error: float = math.nan
    angle_error: float = math.nan
    tube_exits: int = 0
    truth: RunRecord | None = None
    record: str = ""


class Simulation:
    """This class controls and observes the simulated plant through a `Client`.

    Create it before the run, so that it misses none of the plant's states.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._states: list[PlantState] = []
        self._shove = client.node.create_client(Shove, topics.SHOVE)
        client.node.create_subscription(
            PlantState,
            topics.TRUE_STATE,
            lambda state: self._states.append(state),
            topics.RELIABLE_QUEUE,
        )

    def reset(self, seed: int) -> None:
        """Put the plant back at its start, with random errors drawn from ``seed``."""
        self._client.wait_until_active(["plant"])
        response = self._client.call(ResetPlant, topics.RESET_PLANT, ResetPlant.Request(seed=seed))
        if response.error_code:
            raise Failure(response.error_code, response.error_msg)

    def shove(self, *offset: float) -> None:
        """Displace the object by a tangent vector. This does not block, so callbacks may use it."""
        self._shove.call_async(Shove.Request(offset=list(map(float, offset))))

    def run(self, plan: Any = None, **options: Any) -> Trial:
        """Run a plan with `Client.execute`, and evaluate it. ``executor.record`` must be on."""
        self._client.wait_until_active(["plant"])
        self._client.wait(lambda: self._client.node.count_publishers(topics.TRUE_STATE), 10.0)
        self._states.clear()
        result = self._client.execute(plan, check=False, **options)
        failure = Failure(result.error_code, result.error_msg) if result.error_code else None

        def truth() -> list[PlantState]:
            return [state for state in self._states if state.run == result.run]

        expected = result.steps + (2 if failure else 1)
        if result.record:
            self._client.wait(lambda: len(truth()) >= expected, 10.0)
        if not (result.record and truth()):
            return Trial(outcome_of(failure))
        return _evaluate(load_run(result.record), truth(), result.record)


def _evaluate(measured: RunRecord, truth: list[PlantState], path: str) -> Trial:
    plan, n = measured.plan, measured.plan.scenario.space.n_joints
    steps, states = np.array([s.step for s in truth]), np.array([s.state for s in truth])
    outside = np.array((plan.tube.margins(steps, states) < -_ROUNDING_TOLERANCE).any(axis=1))
    if len(steps) > 1 and steps[-1] == steps[-2]:  # The run stopped between two steps.
        checker = TubeChecker(
            plan, Symmetry((1, 1, 1)), np.full(plan.scenario.space.size, _ROUNDING_TOLERANCE)
        )
        outside[-1] = checker.margins(states[-1, n:], steps[-1], steps[-1] + 1).min() < 0.0
        steps[-1] = measured.steps[-1]
    times = np.array([topics.seconds(s.header.stamp) for s in truth])
    commands = measured.commands[np.minimum(steps[:-1], len(measured.commands) - 1)]
    true = RunRecord(plan, times - times[0], steps, states, commands, measured.outcome)
    position, angle = map(float, plan.scenario.goal_error(states[-1]))
    return Trial(true.outcome, position, angle, int(outside.sum()), true, path)
