"""The slow move to a plan's start."""

import numpy as np

from contact_sls_core.arrays import Array
from contact_sls_core.policy.plan import Plan

from .cell import Cell, Phase
from .outcome import Code, Failure
from .robot import Robot
from .ticks import Ticks

_STALL_TIMEOUT = 2.0  # s without progress until a joint counts as blocked


class Homing:
    """A straight line in joint space, which pauses and then gives up when a joint is held back.

    Args:
        cell: Where it happens.
        robot: The joints to move.
        plan: Whose start to go to.
        allowance: How near each of the plan's joints must end.
        held_allowance: How near each held joint must end.

    Attributes:
        remaining: The largest distance of a joint from its start.
    """

    def __init__(
        self, cell: Cell, robot: Robot, plan: Plan, allowance: Array, held_allowance: float
    ) -> None:
        self._cell, self._robot, self._command = cell, robot, robot.to_driver(plan.scenario.u0)
        self._start = robot.to_driver(plan.scenario.x0[: len(allowance)])
        self._allowance = np.abs(robot.to_driver(allowance) - robot.offsets)
        self._allowance[robot.held] = held_allowance
        self.remaining = np.nan

    def ticks(self) -> Ticks[None]:
        """Do it."""
        cell, robot, request_time = self._cell, self._robot, self._cell.now
        positions = yield from cell.wait_for(lambda: cell.measure_since(robot, request_time))
        cell.start_streaming(robot, positions, Phase.HOMING)
        preload = np.maximum(np.abs(cell.setpoint - positions), np.abs(self._command - self._start))
        max_deflection = robot.effort / np.maximum(robot.stiffness, 1e-9)
        lag = np.fmin(preload + cell.settings.homing_lag, np.fmax(preload, max_deflection))
        for setpoint in cell.ramp(robot, self._command, 1, cell.settings.homing_speed):
            yield from self._wait_near(cell.setpoint, lag, "does not follow its setpoint")
            cell.setpoint = setpoint
            yield
        yield from self._wait_near(self._start, self._allowance, "does not reach its start")

    def _wait_near(self, target: Array, allowance: Array, description: str) -> Ticks[None]:
        since, best_excess = 0.0, np.inf
        while True:
            positions, stamp = self._cell.measure(self._robot)
            self.remaining = float(np.abs(positions - self._start).max())
            error = np.abs(positions - target)
            if (error <= allowance).all():
                return
            if (excess := float((error - allowance).max())) < 0.9 * best_excess:
                since, best_excess = stamp, excess
            if stamp - since > _STALL_TIMEOUT:
                worst = int((error - allowance).argmax())
                label = self._robot.label(worst)
                raise Failure(Code.BLOCKED, f"{label} {description}: it is {error[worst]:.3g} off")
            yield
