"""This module reads the sensors during a run, and says which poses the policy may see."""

import math
from typing import NamedTuple

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.policy.plan import Plan

from ..settings.cell import PoseSettings, ToleranceSettings
from .cell import Cell
from .joint_watch import JointWatch
from .outcome import Code, Failure
from .poses import StampedPose, medoid, off_plane
from .robot import Robot
from .tracing import Tracer
from .tube_monitor import MonitorStatus, TubeChecker, TubeState

# After this many poses in a row outside the tube, they no longer count as outliers.
_CONFIRMATIONS = 3


class ObjectPose(NamedTuple):
    """This is the object's part of a state, as it was measured at ``stamp``."""

    stamp: float
    pose: Array


class RunSensors:
    """This class watches the driver, the sensors and the monitor for the run ``run``.

    The object may stay hidden for ``patience`` s beyond the pose source's timeout.

    Attributes:
        checker: The checker of poses against the plan's tube.
        watch: The watch over the joints.
        tracer: The samples so far.
    """

    def __init__(
        self,
        cell: Cell,
        robot: Robot,
        plan: Plan,
        run: int,
        settings: tuple[PoseSettings, ToleranceSettings],
        patience: float,
    ) -> None:
        self._cell, self._robot, self._plan, self._run = cell, robot, plan, run
        (self._pose, self._tolerance), scenario = settings, plan.scenario
        allowance = self._tolerance.allowance(scenario)
        self._symmetry = cell.poses.symmetry_of(plan.scenario.scene)
        self.checker = TubeChecker(plan, self._symmetry, allowance)
        self.watch = JointWatch(robot, plan)
        self.tracer, self._patience = Tracer(), patience
        self._unconfirmed: list[ObjectPose] = []
        self._traced = self._judged = -math.inf
        self._trusted: ObjectPose | None = None
        self._status: MonitorStatus | None = None

    def inherit(self, earlier: "RunSensors") -> None:
        """Take the monitor's word on an earlier run, until it has had the time to speak of this."""
        if earlier._status is not None and (status := self._cell.monitor_status) is not None:
            now = self._cell.now
            self._status = MonitorStatus(self._run, TubeState.INSIDE, now, "", status.received)

    def read(self, step: int = 0) -> tuple[Array, float, StampedPose]:
        """Return the joint positions, their stamp and the newest pose, at about ``step``.

        Raises:
            Failure: A driver, a sensor or the monitor gives a reason to hold.
        """
        cell, status = self._cell, self._cell.monitor_status
        if status is not None and status.run == self._run:
            self._status = status
        status = self._status
        monitored, timeout = cell.settings.require_monitor, cell.settings.monitor_timeout
        if monitored and status is not None and status.state == TubeState.EXITED:
            raise Failure(Code.TUBE_EXIT, status.message)
        cell.following.step = min(step, self._plan.horizon - 1)
        positions, stamp = cell.measure(self._robot)
        estimate = cell.poses.newest(cell.now, self._patience)
        if monitored:
            if status is None:
                raise Failure(Code.MONITOR_SILENT, "no monitor watches this run")
            if (age := cell.now - status.received) > timeout:
                raise Failure(Code.MONITOR_SILENT, f"no word from the monitor for {age:.3g} s")
            if cell.now - status.pose_stamp > self._pose.timeout + self._patience + timeout:
                raise Failure(Code.MONITOR_SILENT, "the monitor gets no usable poses")
        self._trace(positions, stamp, estimate, step)
        return positions, stamp, estimate

    def trusted_joints(self) -> Array:
        """Return the joints of the last `read` for the policy, which no single sample can move."""
        noise = self._plan.scenario.uncertainty.joint_noise
        return self._cell.joints.borne_out(self._robot.keys, noise)

    def forget_poses(self) -> None:
        """Trust none of the poses so far, and judge the newest again."""
        self._unconfirmed, self._judged, self._trusted = [], -math.inf, None

    def trusted_pose(self, estimate: StampedPose, first: int, last: int) -> ObjectPose | None:
        """Return the newest pose for the policy, given one from between these two steps.

        A pose outside the tube is used only after further poses have confirmed it, and if the
        monitor does not object.
        """
        scenario, waiting = self._plan.scenario, self._unconfirmed
        if estimate.stamp > self._judged and len(waiting) < _CONFIRMATIONS:
            self._judged = estimate.stamp
            seen = ObjectPose(estimate.stamp, self.checker.to_object_pose(estimate.pose, last))
            off = off_plane(scenario, self._symmetry, estimate.pose, self._tolerance)
            if self.checker.margins(seen.pose, first, last).min() >= 0.0 and not off:
                self._trusted = seen
                waiting.clear()
            else:
                waiting.append(seen)
        if len(waiting) == _CONFIRMATIONS and self._monitor_accepts(waiting[-1].stamp):
            # The newest pose may itself be an outlier.
            middle = medoid([seen.pose for seen in waiting], scenario.space.of_object)
            self._trusted = next(seen for seen in waiting if seen.pose is middle)
            del waiting[0]
        return self._trusted

    def _trace(self, positions: Array, stamp: float, estimate: StampedPose, step: int) -> None:
        cell, robot, tracer = self._cell, self._robot, self.tracer
        if estimate.stamp > self._traced:
            self._traced, pose = estimate.stamp, self.checker.to_object_pose(estimate.pose, step)
            tracer.add_pose(estimate.stamp, pose, estimate.arrival - estimate.stamp)
        if tracer.wants_joints(stamp):
            setpoint, efforts = cell.history.in_force(stamp), cell.joints.efforts(robot.keys)
            springs = robot.efforts_to_plan(np.where(self.watch.shows_spring, efforts, np.nan))
            tracer.add_joints(stamp, robot.to_plan(positions), robot.to_plan(setpoint), springs)
            self.watch.add(positions, setpoint, efforts)

    def _monitor_accepts(self, stamp: float) -> bool:
        """Return whether the monitor has seen the poses up to ``stamp`` and does not object."""
        status = self._status
        if not self._cell.settings.require_monitor or status is None:
            return True
        return status.state == TubeState.INSIDE and status.pose_stamp >= stamp - 1e-6
