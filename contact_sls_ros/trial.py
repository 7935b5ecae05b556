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
from .wire import topics


@dataclass(frozen=True)
class Trial:
    """A trial is the result of one simulated run.

    Attributes:
        outcome: Either ``"succeeded"``, or the reason why the run was refused or stopped.
        position_error: The last true state's distance from the goal, in m, or NaN if nothing moved.
        angle_error: The last true state's angle from the goal, in rad, or NaN if nothing moved.
        tube_exits: The number of samples of ``truth`` that are outside the tube. Its ``tube_exit``
            says where that began.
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
    plan = measured.plan
    steps, states = np.array([s.step for s in truth]), np.array([s.state for s in truth])
    if len(steps) > 1 and steps[-1] == steps[-2]:  # The run stopped between two steps.
        steps[-1] = measured.steps[-1]
    times = np.array([topics.seconds(s.header.stamp) for s in truth])
    sent = np.concatenate([measured.commands, plan.commands[len(measured.commands) :]])
    commands = sent[np.minimum(steps[:-1], plan.horizon - 1)]
    samples = times - times[0], steps, states, commands
    true = RunRecord(plan, *samples, measured.outcome, measured=False)
    position, angle = map(float, plan.scenario.goal_error(states[-1]))
    return Trial(true.outcome, position, angle, int(true.outside.sum()), true, path)
