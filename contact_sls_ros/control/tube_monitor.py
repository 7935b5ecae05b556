"""This module checks each pose against the part of the tube that belongs to its stamp."""

import math
from bisect import bisect_right
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.policy.plan import Plan
from contact_sls_core.scene.symmetry import Symmetry

from ..settings.cell import ToleranceSettings
from .poses import StampedPose, object_pose, off_plane

# A pose taken more than this long after the executor's last report is not checked, in s.
_REPORT_TIMEOUT = 2.0


class TubeState(IntEnum):
    """The state says where the object is relative to the tube, as in ``msg/TubeStatus.msg``."""

    IDLE = 0
    INSIDE = 1
    OUTSIDE = 2
    EXITED = 3


class MonitorStatus(NamedTuple):
    """These are the parts of the monitor's newest status that the executor needs."""

    run: int
    state: TubeState
    pose_stamp: float
    message: str
    received: float


class TubeChecker:
    """The checker compares poses with a plan's tube, widened by the tangent ``allowance``."""

    def __init__(self, plan: Plan, symmetry: Symmetry, allowance: Array) -> None:
        self._scene, self._symmetry = plan.scenario.scene, symmetry
        space, tube = self._scene.space, plan.tube
        self._poses, self._reference = space.of_object, space.pose_of(tube.reference)
        centre = self._poses.flat(self._reference)
        self._below = space.pose_of(tube.lower - allowance) - centre
        self._above = space.pose_of(tube.upper + allowance) - centre

    def to_object_pose(self, measured: Array, step: int) -> Array:
        """Convert a full pose that was measured near ``step`` to the object's part of a state."""
        return object_pose(self._scene, self._symmetry, measured, self._reference[step])

    def margins(self, pose: Array, first: int, last: int) -> Array:
        """Return each coordinate's margin within the hull of the steps ``first`` to ``last``.

        A margin is negative outside the hull. The hull is needed because the tube is valid only at
        whole steps. Between two steps, the object is on its way from one box to the next.
        """
        steps = slice(first, last + 1)
        error = self._poses.difference(pose, self._reference[steps])
        return np.minimum(
            (error - self._below[steps]).max(axis=0), (self._above[steps] - error).max(axis=0)
        )


class Timeline:
    """A timeline tells which steps the robot can have been between at a given time.

    All times are in seconds.

    Attributes:
        last_report_stamp: The stamp of the executor's newest report.
    """

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        self._step_start_times: list[float] = []  # The first entry is for step 1.
        self.last_report_stamp, self._progress, self._step_duration = math.inf, 0.0, math.inf
        self._stamps, self._delays = [-math.inf], [0.0]

    def add_report(
        self, stamp: float, step: int, progress: float, step_duration: float, delay: float = 0.0
    ) -> None:
        """Record a progress report from the executor, whose joints are late by ``delay``."""
        self._stamps.append(stamp)
        self._delays.append(delay)
        self._step_start_times += [stamp] * (min(step, self._horizon) - len(self._step_start_times))
        self.last_report_stamp, self._progress, self._step_duration = stamp, progress, step_duration

    def window(self, stamp: float) -> tuple[int, int]:
        """Return the first and the last step that the robot can have been at, at ``stamp``.

        For a time after the newest report, the window allows for the fastest possible progress.
        """
        after = bisect_right(self._stamps, stamp)
        delay = max(self._delays[after - 1 : after + 1])
        first = bisect_right(self._step_start_times, stamp - delay)
        last = bisect_right(self._step_start_times, stamp) + 1
        if stamp > self.last_report_stamp:
            ahead = (stamp - self.last_report_stamp) / self._step_duration
            last = max(last, math.floor(self._progress + ahead) + 1)
        return first, min(last, self._horizon)


class TubeMonitor:
    """A tube monitor follows one run, and decides when the object has left the tube.

    A line or planar object also leaves it by rising, falling or tilting beyond ``tolerance``.

    Attributes:
        timeline: The run's timeline. The caller adds the executor's reports to it.
        state: Where the object is relative to the tube. `TubeState.EXITED` is final.
        step: The step that the newest pose belongs to.
        pose_stamp: The stamp of the newest pose, or 0 before the first one.
        margins: The margin of each coordinate of the newest pose.
        message: Which coordinate left the tube, at which step and by how much.
        began: Earlier poses belong to the run that this one took over from, and are not checked.
    """

    def __init__(
        self,
        plan: Plan,
        symmetry: Symmetry,
        allowance: Array,
        debounce: float,
        tolerance: ToleranceSettings | None = None,
    ) -> None:
        self._off_plane = partial(
            off_plane, plan.scenario, symmetry, tolerance=tolerance or ToleranceSettings()
        )
        self._checker, self._debounce = TubeChecker(plan, symmetry, allowance), debounce
        self._outside_since, self._outside_count = 0.0, 0
        motion = plan.scenario.scene.object_motion
        self.names, self._units = motion.tangent_names, motion.units
        self.timeline = Timeline(plan.horizon)
        self.state, self.step, self.pose_stamp, self.message = TubeState.INSIDE, 0, 0.0, ""
        self.margins: Array = np.zeros(0)
        self.began = -math.inf

    def update(self, estimate: StampedPose, now: float) -> None:
        """Check the next pose against the tube, unless the executor has stopped reporting."""
        if estimate.stamp - self.timeline.last_report_stamp > _REPORT_TIMEOUT:
            return  # The window would be the whole tube. `pose_stamp` ages, so the robot holds.
        self.step, last = self.timeline.window(estimate.stamp)
        self.pose_stamp = estimate.stamp
        if estimate.stamp < self.began:
            return
        pose = self._checker.to_object_pose(estimate.pose, self.step)
        self.margins = self._checker.margins(pose, self.step, last)
        if self.state == TubeState.EXITED:
            return
        worst, off = int(self.margins.argmin()), self._off_plane(estimate.pose)
        if self.margins[worst] >= 0.0 and not off:
            self.state, self._outside_count, self.message = TubeState.INSIDE, 0, ""
            return
        if not self._outside_count:
            self._outside_since = now
        self._outside_count += 1
        unit = self._units[worst]
        self.state = TubeState.OUTSIDE
        beyond = f"{self.names[worst]} is {-self.margins[worst]:.3g} {unit} outside the tube"
        what = off or f"the object's {beyond}"
        self.message = f"{what} at step {self.step}"
        self.check_debounce(now)

    def take_over(self, stamp: float) -> None:
        """Take note that the run was already moving at its first report, which has this stamp."""
        self.began = self.pose_stamp = stamp

    def check_debounce(self, now: float) -> bool:
        """Declare an exit if the debounce time is over, and return whether this call did so."""
        confirmed = self._outside_count > 1 or not self._debounce
        overdue = now - self._outside_since >= self._debounce
        if self.state != TubeState.OUTSIDE or not (confirmed and overdue):
            return False
        self.state = TubeState.EXITED
        return True
