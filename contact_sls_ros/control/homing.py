"""This module moves the robot slowly to the start of a plan."""

import numpy as np

from contact_sls_core.arrays import Array
from contact_sls_core.policy.plan import Plan

from .cell import Cell, Phase
from .outcome import Code, Failure
from .robot import Robot
from .ticks import Ticks

# A joint counts as blocked after this long without progress, in s.
_STALL_TIMEOUT = 2.0


class Homing:
    """Homing moves the robot to a plan's start along a straight line in joint space.

    It pauses while a joint is held back, and gives up if that joint makes no progress.

    Args:
        cell: The cell that provides the sensors and the setpoint.
        robot: The robot to move.
        plan: The plan whose start is the target.
        allowance: How close to its start each of the plan's joints must end, in rad or m.
        held_allowance: How close to its position each held joint must end, in rad or m.

    Attributes:
        remaining: The largest distance of any joint from its start, in rad or m.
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
        """Move to the start, yielding once per control period."""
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
