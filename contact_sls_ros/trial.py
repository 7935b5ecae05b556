"""A run on the simulated plant, judged by the plant's true state."""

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

_ROUNDING_TOLERANCE = 1e-9  # of a driver's offsets


@dataclass(frozen=True)
class Trial:
    """How a run went.

    Attributes:
        outcome: ``"succeeded"``, or the reason.
        position_error: Of the last true state from the goal, m; NaN if nothing moved.
        angle_error: Likewise, rad.
        tube_exits: At how many steps the true state, joints included, lay outside the tube.
        truth: The true states at the steps and at an early stop, if anything moved.
        record: The path of the executor's own record.
    """

    outcome: str
    position_error: float = math.nan
    angle_error: float = math.nan
    tube_exits: int = 0
    truth: RunRecord | None = None
    record: str = ""


class Simulation:
    """The plant's side of a `Client`. Make it before the run, so that it misses no state."""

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
        """Put the plant back at its start, with errors drawn from ``seed``."""
        self._client.wait_until_active(["plant"])
        response = self._client.call(ResetPlant, topics.RESET_PLANT, ResetPlant.Request(seed=seed))
        if response.error_code:
            raise Failure(response.error_code, response.error_msg)

    def shove(self, *offset: float) -> None:
        """Displace the object by a tangent vector. It does not wait, so a callback may call it."""
        self._shove.call_async(Shove.Request(offset=list(map(float, offset))))

    def run(self, plan: Any = None, **options: Any) -> Trial:
        """`Client.execute`, judged. The executor must keep records."""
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
    if len(steps) > 1 and steps[-1] == steps[-2]:  # the stop, somewhere on the way to the next step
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
