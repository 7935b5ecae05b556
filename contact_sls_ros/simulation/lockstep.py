"""Keeps a simulated world in step with the executor, however the processes are scheduled."""

from collections import deque
from typing import NamedTuple

import numpy as np

from contact_sls_core.arrays import Array

from ..control.cell import Phase
from .worlds import SETPOINT_TOLERANCE, World

_MAX_ADVANCE = 0.25  # s of physics at once


class ExecutionReport(NamedTuple):
    """One ``ExecutionState``."""

    stamp: float
    phase: Phase
    run: int
    step: int
    progress: float
    setpoint: Array


class Lockstep:
    """Applies a driver's commands at the times at which they were sent.

    A real robot keeps moving while our computer is busy; a simulator on that computer does not.
    If it stamped its state with the present time, it would claim to have answered commands that
    are still in its queue. Drivers' commands carry neither a time nor a step, so while the
    executor streams, each command on the wire is matched with the executor's report of it, and
    the world's time is that report's stamp. Otherwise the world runs freely on the last command.

    Args:
        world: The physics.
        command: The setpoints that stand at first.
        patience: Free ticks without a report after which the executor counts as gone.

    Attributes:
        world: As given.
        time: Up to when the world has been advanced, s.
    """

    def __init__(self, world: World, command: Array, max_missed_reports: int) -> None:
        self.world, self.time = world, 0.0
        self._command, self._max_missed_reports, self._ticks_until_timeout = (
            command,
            max_missed_reports,
            0,
        )
        self._unapplied: deque[ExecutionReport] = deque(maxlen=1000)
        self._step = (0, -1)

    def report(self, report: ExecutionReport) -> Array | None:
        """Take a report. If a step of a run begins or the run ends, return the state then."""
        is_streaming = report.phase.is_streaming and report.setpoint.shape == self._command.shape
        ends_run = report.phase == Phase.HOLDING and self._step == (report.run, report.step - 1)
        begins = report.phase == Phase.RUNNING and self._step != (report.run, report.step)
        self._ticks_until_timeout = self._max_missed_reports if is_streaming else 0
        if not is_streaming:
            self._unapplied.clear()
        state = None
        if (begins and is_streaming) or ends_run:
            # The executor has measured the last step's result: what is left of it only dwells.
            self._apply(len(self._unapplied))
            self._step, state = (report.run, report.step), self.world.state
            self.world.begin_step()
        if is_streaming:
            self._unapplied.append(report)
        return state

    def command(self, u: Array) -> None:
        """Take the setpoints that came over the wire."""
        self._command = u

    def catch_up(self) -> bool:
        """Advance to the newest report that the wire confirms; return whether there is one."""
        for count in range(len(self._unapplied), 0, -1):
            if (
                np.abs(self._unapplied[count - 1].setpoint - self._command).max()
                < SETPOINT_TOLERANCE
            ):
                self._apply(count)
                return True
        return False

    def run_freely(self, now: float) -> bool:
        """Advance to ``now`` unless the executor streams; return whether that was done."""
        if self._ticks_until_timeout:
            self._ticks_until_timeout -= 1
            return False
        self._advance(self._command, now, None)
        return True

    def _apply(self, count: int) -> None:
        for _ in range(count):
            report = self._unapplied.popleft()
            running = report.phase == Phase.RUNNING
            fraction = report.progress - report.step if running else None
            self._advance(report.setpoint, report.stamp, fraction)

    def _advance(self, u: Array, until: float, fraction: float | None) -> None:
        seconds = min(max(until - self.time, 0.0), _MAX_ADVANCE)
        self.world.advance(u, seconds, fraction)
        self.time = until
