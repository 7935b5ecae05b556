"""This module runs a plan once on a robot."""

import time

import numpy as np

from contact_sls_core.arrays import Array
from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.plan import Plan
from contact_sls_core.policy.run_record import RunRecord

from ..settings.cell import PoseSettings, ToleranceSettings
from .cell import Cell, Phase
from .outcome import Code, Failure, outcome_of
from .poses import StampedPose, medoid
from .robot import Robot
from .ticks import Ticks
from .tube_monitor import TubeChecker, TubeState

# Setpoints stream this long before the first step, so that the driver picks them up, in s.
_ARMING_TIME = 0.1
# A run stops at this multiple of an effort limit. It is above 1 because a plan may use the whole
# limit, and the stiffness is not exact.
_OVERLOAD = 1.1
# After this many poses in a row outside the tube, they no longer count as outliers.
_CONFIRMATIONS = 3


class PlanRun:
    """A run measures the state, asks the policy for a command, ramps to it, and repeats.

    The plan's `Pace` says how long each ramp takes, and how old a pose may be. If the sensors are
    later than that, the run waits. A quasistatic plan can wait, so this costs time, not accuracy.

    Attributes:
        id: A number that is different for every run.
        plan: The plan that is being run.
        step: The step whose command is being applied. It equals the horizon once the run is done.
        progress: A number that grows from ``step`` to ``step + 1`` along the ramp.
        step_duration: The shortest time that a step takes, in s.
        states: The measured states that have been used so far.
    """

    def __init__(
        self, cell: Cell, robot: Robot, plan: Plan, pose: PoseSettings, tolerance: ToleranceSettings
    ) -> None:
        self._cell, self._robot, self._pose, self._tolerance = cell, robot, pose, tolerance
        self._allowance = tolerance.allowance(plan.scenario)
        self._checker = TubeChecker(plan, cell.poses.symmetry, self._allowance)
        self._pace = plan.paced(cell.settings.slowdown, cell.settings.settle_time)
        self._settled: list[float] = []  # Each step's measurements start at this time.
        self._times: list[float] = []
        self._commands: list[Array] = []
        self.id, self.plan = time.time_ns(), plan
        self.step, self.progress = 0, 0.0
        ticks = (self._pace.ticks(step, cell.period) for step in range(plan.horizon))
        self.step_duration = min(ticks) * cell.period
        self.states: list[Array] = []

    def check_start(self) -> Ticks[None]:
        """Wait for the sensors, refuse a state outside the tube's start, and start streaming."""
        cell, robot, request_time = self._cell, self._robot, self._cell.now
        positions, measured = yield from cell.wait_for(
            lambda: (
                cell.measure_since(robot, request_time),
                cell.poses.recent(request_time, cell.now),
            )
        )
        space = self.plan.scenario.space
        pose = medoid([self._checker.to_object_pose(full, 0) for full in measured], space.of_object)
        x = np.concatenate([robot.to_plan(positions), pose])
        held_excess = np.abs(positions - robot.offsets)[robot.held] - self._tolerance.joint
        excess = np.concatenate([-self.plan.tube.margins(0, x) - self._allowance, held_excess])
        names = [
            *self.plan.scenario.scene.joint_names,
            *(f"the object's {name}" for name in space.object_names),
            *(f"the held joint {robot.label(int(index))}" for index in np.flatnonzero(robot.held)),
        ]
        worst = int(excess.argmax())
        if excess[worst] > 0.0:
            raise Failure(
                Code.NOT_AT_START,
                f"{names[worst]} is {excess[worst]:.3g} outside the tube's start; "
                "home the robot, or plan from the measured state",
            )
        cell.start_streaming(robot, positions, Phase.ARMING)

    def ticks(self) -> Ticks[None]:
        """Wait for the monitor, then run the plan to its end. Call `check_start` first."""
        cell, robot, controller = self._cell, self._robot, self.plan.controller()
        self._settled.append(cell.now + _ARMING_TIME)
        yield from cell.wait_for(self._read_sensors)
        for step in range(self.plan.horizon + 1):
            x = yield from self._measure(step)
            self.step, self.progress, cell.phase = step, float(step), Phase.RUNNING
            self._record_state(x)
            if controller.done:
                return
            try:
                self._commands.append(controller.step(x))
            except InputError as error:
                raise Failure(Code.TUBE_EXIT, str(error)) from None
            self._check_command(step)
            ticks = self._pace.ticks(step, cell.period)
            ramp = cell.ramp(robot, robot.to_driver(self._commands[-1]), ticks)
            for index, setpoint in enumerate(ramp, start=1):
                if index > 1:
                    self._read_sensors()
                cell.setpoint, self.progress = setpoint, step + index / len(ramp)
                yield
            self._settled.append(cell.sent + self._pace.hold(step))

    def record(self, failure: Failure | None) -> RunRecord:
        """Return the record of the run. After a stop, it ends with the state at that moment."""
        steps = list(range(len(self.states)))
        if failure is not None and self.states:
            try:
                positions, _ = self._cell.joints.read(self._robot.keys, self._cell.now)
                pose = self._checker.to_object_pose(
                    self._cell.poses.newest(self._cell.now).pose, self.step
                )
            except Failure:
                pass
            else:
                if len(self._commands) == len(self.states):
                    self._record_state(np.concatenate([self._robot.to_plan(positions), pose]))
                    steps.append(round(self.progress))
        times, states, commands = map(np.array, (self._times, self.states, self._commands))
        return RunRecord(self.plan, times, np.array(steps), states, commands, outcome_of(failure))

    def _record_state(self, x: Array) -> None:
        self._times.append(self._cell.now - self._settled[0])
        self.states.append(x)

    def _measure(self, step: int) -> Ticks[Array]:
        """Wait for the state at ``step``, and return it.

        A pose outside the tube is used only after further poses have confirmed it.
        """
        earliest = max(0, step - int(self.plan.scenario.uncertainty.pose_delay))
        oldest = self._pace.oldest_pose(earliest, self._settled[earliest])
        if oldest < self._settled[earliest]:  # the pose may show the step before
            earliest -= 1
        unconfirmed: dict[float, Array] = {}
        while True:
            positions, stamp, estimate = self._read_sensors()
            if stamp >= self._settled[step] and estimate.stamp >= oldest:
                pose = self._checker.to_object_pose(estimate.pose, step)
                inside = self._checker.margins(pose, earliest, step).min() >= 0.0
                if not inside and len(unconfirmed) < _CONFIRMATIONS:
                    unconfirmed[estimate.stamp] = pose
                if inside or (
                    len(unconfirmed) == _CONFIRMATIONS and self._monitor_accepts(max(unconfirmed))
                ):
                    if not inside:  # the newest pose may itself be an outlier
                        pose = medoid(
                            list(unconfirmed.values()), self.plan.scenario.space.of_object
                        )
                    self._check_effort(positions)
                    return np.concatenate([self._robot.to_plan(positions), pose])
            yield

    def _check_command(self, step: int) -> None:
        """Stop the run if the newest command is far outside its tube.

        Such a command means that a joint is out of place, and the monitor does not watch joints.
        """
        tube, command = self.plan.tube, self._commands[-1]
        excess = np.maximum(tube.command_lower[step] - command, command - tube.command_upper[step])
        if excess.max() > self._cell.settings.command_tolerance:
            name = self.plan.scenario.scene.joint_names[int(excess.argmax())]
            self._commands.pop()
            raise Failure(
                Code.TUBE_EXIT,
                f"the command of {name} would leave the tube by {excess.max():.3g} at step {step}",
            )

    def _check_effort(self, positions: Array) -> None:
        """Stop the run if a joint's spring exerts too much more than its effort limit.

        Otherwise the effort could grow without bound in an arm that is blocked away from the
        object.
        """
        robot = self._robot
        effort = robot.stiffness * np.abs(self._cell.setpoint - positions)
        for index in np.flatnonzero(effort > _OVERLOAD * robot.effort):
            raise Failure(
                Code.BLOCKED,
                f"the spring of {robot.label(int(index))} exerts {effort[index]:.3g}, "
                f"above its limit of {robot.effort[index]:g}",
            )

    def _monitor_accepts(self, stamp: float) -> bool:
        """Return whether the monitor has seen the poses up to ``stamp`` and does not object."""
        monitor_status = self._cell.monitor_status
        if not self._cell.settings.require_monitor or monitor_status is None:
            return True
        return (
            monitor_status.state == TubeState.INSIDE and monitor_status.pose_stamp >= stamp - 1e-6
        )

    def _read_sensors(self) -> tuple[Array, float, StampedPose]:
        """Return the joint positions, their stamp and the newest pose.

        Raises:
            Failure: A driver, a sensor or the monitor gives a reason to hold.
        """
        cell, monitor_status = self._cell, self._cell.monitor_status
        if monitor_status is not None and monitor_status.run != self.id:
            monitor_status = None
        monitored, timeout = cell.settings.require_monitor, cell.settings.monitor_timeout
        if monitored and monitor_status is not None and monitor_status.state == TubeState.EXITED:
            raise Failure(Code.TUBE_EXIT, monitor_status.message)
        positions, stamp = cell.measure(self._robot)
        estimate = cell.poses.newest(cell.now)
        if monitored:
            if monitor_status is None:
                raise Failure(Code.MONITOR_SILENT, "no monitor watches this run")
            if (status_age := cell.now - monitor_status.received) > timeout:
                raise Failure(
                    Code.MONITOR_SILENT, f"no word from the monitor for {status_age:.3g} s"
                )
            if cell.now - monitor_status.pose_stamp > self._pose.timeout + timeout:
                raise Failure(Code.MONITOR_SILENT, "the monitor gets no usable poses")
        return positions, stamp, estimate
