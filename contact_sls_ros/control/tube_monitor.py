"""The monitor's judgement: is each pose inside the part of the tube that belongs to its stamp?"""

import math
from bisect import bisect_right
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from contact_sls_core.arrays import Array
from contact_sls_core.policy.plan import Plan

from .poses import StampedPose, object_pose
from .symmetry import Symmetry

_REPORT_TIMEOUT = 2.0  # s


class TubeState(IntEnum):
    """The constants of ``msg/TubeStatus.msg``."""

    IDLE = 0
    INSIDE = 1
    OUTSIDE = 2
    EXITED = 3


class MonitorStatus(NamedTuple):
    """What the executor needs of the monitor's newest status."""

    run: int
    state: TubeState
    pose_stamp: float
    message: str
    received: float


class TubeChecker:
    """Measures poses against a plan's tube, widened by ``allowance``, a tangent vector."""

    def __init__(self, plan: Plan, symmetry: Symmetry, allowance: Array) -> None:
        self._scene, self._symmetry = plan.scenario.scene, symmetry
        n, tube = self._scene.space.n_joints, plan.tube
        self._poses = self._scene.space.of_object
        self._reference = tube.reference[:, n:]
        centre = self._poses.flat(self._reference)
        self._below = tube.lower[:, n:] - allowance[n:] - centre
        self._above = tube.upper[:, n:] + allowance[n:] - centre

    def to_object_pose(self, measured: Array, step: int) -> Array:
        """The object's part of a state for a full pose that was seen near ``step``."""
        return object_pose(self._scene, self._symmetry, measured, self._reference[step])

    def margins(self, pose: Array, first: int, last: int) -> Array:
        """Per coordinate, the distance to the hull of the steps ``first`` to ``last``.

        It is negative outside. The tube holds at whole steps; between two the object is on its way
        from one box to the next.
        """
        steps = slice(first, last + 1)
        error = self._poses.difference(pose, self._reference[steps])
        return np.minimum(
            (error - self._below[steps]).max(axis=0), (self._above[steps] - error).max(axis=0)
        )


class Timeline:
    """Which steps the robot can have been between at a given time. Times are in seconds.

    Attributes:
        known_until: The stamp of the newest report.
    """

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        self._step_start_times: list[float] = []  # of the steps 1, 2, ...
        self.last_report_stamp, self._progress, self._step_duration = math.inf, 0.0, math.inf

    def add_report(self, stamp: float, step: int, progress: float, step_duration: float) -> None:
        """Take a report of the executor."""
        self._step_start_times += [stamp] * (min(step, self._horizon) - len(self._step_start_times))
        self.last_report_stamp, self._progress, self._step_duration = stamp, progress, step_duration

    def window(self, stamp: float) -> tuple[int, int]:
        """The first and last step. Past the newest report, it allows for the fastest progress."""
        first = bisect_right(self._step_start_times, stamp)
        last = first + 1
        if stamp > self.last_report_stamp:
            ahead = (stamp - self.last_report_stamp) / self._step_duration
            last = max(last, math.floor(self._progress + ahead) + 1)
        return first, min(last, self._horizon)


class TubeMonitor:
    """Watches one run.

    Attributes:
        timeline: To be told of the executor's reports.
        standing: `Standing.EXITED` is final.
        step: The step of the newest pose.
        pose_stamp: Its stamp; 0 before the first.
        margins: Its margins.
        message: What left the tube, when and by how much.
    """

    def __init__(self, plan: Plan, symmetry: Symmetry, allowance: Array, debounce: float) -> None:
        self._checker, self._debounce = TubeChecker(plan, symmetry, allowance), debounce
        self._poses = plan.scenario.space.of_object
        self._outside_since, self._outside_count = 0.0, 0
        self.names = self._poses.object_names
        self.timeline = Timeline(plan.horizon)
        self.state, self.step, self.pose_stamp, self.message = TubeState.INSIDE, 0, 0.0, ""
        self.margins: Array = np.zeros(0)

    def update(self, estimate: StampedPose, now: float) -> None:
        """Judge the next pose, unless the executor's reports have ceased."""
        if estimate.stamp - self.timeline.last_report_stamp > _REPORT_TIMEOUT:
            return  # the window would be the whole tube; `pose_stamp` ages, and the robot holds
        self.step, last = self.timeline.window(estimate.stamp)
        self.pose_stamp = estimate.stamp
        pose = self._checker.to_object_pose(estimate.pose, self.step)
        self.margins = self._checker.margins(pose, self.step, last)
        if self.state == TubeState.EXITED:
            return
        worst = int(self.margins.argmin())
        if self.margins[worst] >= 0.0:
            self.state, self._outside_count, self.message = TubeState.INSIDE, 0, ""
            return
        if not self._outside_count:
            self._outside_since = now
        self._outside_count += 1
        unit = "m" if worst < self._poses.position.stop else "rad"
        self.state = TubeState.OUTSIDE
        self.message = (
            f"the object's {self.names[worst]} is {-self.margins[worst]:.3g} {unit} "
            f"outside the tube at step {self.step}"
        )
        self.check_debounce(now)

    def check_debounce(self, now: float) -> bool:
        """Declare the exit if the debounce time is over; return whether that happened just now."""
        confirmed = self._outside_count > 1 or not self._debounce
        overdue = now - self._outside_since >= self._debounce
        if self.state != TubeState.OUTSIDE or not (confirmed and overdue):
            return False
        self.state = TubeState.EXITED
        return True
