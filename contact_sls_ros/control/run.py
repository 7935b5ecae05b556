"""This module runs a plan once on a robot."""

import time
from collections.abc import Callable

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.pacer import Pacer
from contact_sls_core.policy.plan import Plan
from contact_sls_core.policy.run_record import RunRecord
from contact_sls_core.policy.springs import measured_compliance

from ..settings.cell import PoseSettings, ToleranceSettings
from .cell import Cell, Phase
from .joint_watch import sag_remedy
from .outcome import Code, Failure, outcome_of
from .poses import check_in_plane, medoid
from .robot import Robot
from .run_sensors import ObjectPose, RunSensors
from .ticks import Ticks

# Setpoints stream this long before the first step, so that the driver picks them up, in s.
_ARMING_TIME = 0.1
# A held joint takes at least this long to reach its position on a smooth pace, in s.
_HELD_TIME = 0.5
_REPLACED = "replaced by a new plan"
# Measured torques contradict a stiffness if they are off by this factor and many standard errors.
_STIFFNESS_FACTOR, _STANDARD_ERRORS = 1.3, 4.0


class PlanRun:
    """A run measures the state, asks the policy for a command, moves to it, and repeats.

    The plan's `Pace` says how long each step takes, and how old a pose may be. If the sensors or
    the joints are later than that, a smooth pace slows down, and any other waits. A quasistatic
    plan can do either, so this costs time, not accuracy. It waits ``patience`` s longer than the
    pose source's timeout for an object that is hidden.

    Attributes:
        id: A number that is different for every run.
        plan: The plan that is being run.
        step: The step whose command is being applied. It equals the horizon once the run is done.
        progress: A number that grows from ``step`` to ``step + 1`` as the setpoint travels.
        step_duration: The shortest time that a step takes, in s.
        states: The measured states that have been used so far.
        commands: The commands that the policy gave for them.
        lead: The part of the setpoint that makes up for the joints' lag, in the plan's joints.
        pause: The newest measured state and its command, if the run is to wait at that command.
        nearness: How far the object has lately been from the tube's middle, where 1 is its wall.
    """

    def __init__(
        self,
        cell: Cell,
        robot: Robot,
        plan: Plan,
        pose: PoseSettings,
        tolerance: ToleranceSettings,
        patience: float = 0.0,
    ) -> None:
        self._cell, self._robot, self._tolerance = cell, robot, tolerance
        self._pace = plan.paced(cell.settings.chosen_slowdown(), cell.settings.settle_time)
        self._controller = plan.controller()
        self._settled: list[float] = []  # Each step's measurements start at this time.
        self._times: list[float] = []
        self._armed = 0.0
        self.id, self.plan, self._space = time.time_ns(), plan, plan.scenario.space
        self.step, self.progress = 0, 0.0
        ticks = [self._pace.ticks(step, cell.period) for step in range(plan.horizon)]
        self.step_duration = min(ticks) * cell.period
        self._sensors = RunSensors(cell, robot, plan, self.id, (pose, tolerance), patience)
        self.states: list[Array] = []
        self.commands: list[Array] = []
        self.lead, self.nearness = np.zeros(self._space.n_joints), 0.0
        self.pause: tuple[Array, Array] | None = None
        self._pacer: Pacer | None = None
        self._start: Array | None = None  # the measured state, if this run takes over from another
        # It must not refer to the run, or each run's plan would outlive its job.
        self._arrived: Callable[[], Array] | None = None

    def check_start(self) -> Ticks[None]:
        """Wait for the sensors, refuse a state outside the tube's start, and start streaming."""
        cell, robot, request_time = self._cell, self._robot, self._cell.now
        positions, measured = yield from cell.wait_for(
            lambda: (
                cell.measure_since(robot, request_time),
                cell.poses.recent(request_time, cell.now),
            )
        )
        scenario, checker = self.plan.scenario, self._sensors.checker
        check_in_plane(scenario, cell.poses.symmetry_of(scenario.scene), measured, self._tolerance)
        robot.align(positions, scenario.space.joints_of(scenario.x0))
        poses = [checker.to_object_pose(full, 0) for full in measured]
        x = self._space.join(robot.to_plan(positions), medoid(poses, self._space.of_object))
        self._check_in_start(x)
        self._check_held(positions)
        cell.start_streaming(robot, positions, Phase.ARMING)

    def take_over(self, earlier: "PlanRun") -> None:
        """Begin at once where ``earlier`` has paused, or where the robot holds after it.

        Raises:
            Failure: The plan does not begin there.
        """
        cell, robot = self._cell, self._robot
        if self._pace.velocities is None:
            raise Failure(Code.NOT_AT_START, "a plan that runs step by step begins at rest")
        positions, _ = cell.measure(robot)
        arrived = earlier._arrived if earlier.has_paused else None
        self._check_in_start(x := arrived() if arrived else self.newest_state())
        cell.start_streaming(robot, positions, Phase.RUNNING)
        self._sensors.inherit(earlier._sensors)
        self._start = x

    def ticks(self, pauses: Callable[["PlanRun"], bool] = lambda run: False) -> Ticks[None]:
        """Run the plan to its end. Call `check_start` or `take_over` first.

        On a smooth pace, ``pauses`` says after each new command whether to wait there.
        """
        cell, sensors = self._cell, self._sensors
        self._armed = cell.now
        self._settled.append(cell.now + _ARMING_TIME * (self._start is None))
        yield from cell.wait_for(sensors.read)
        yield from self._step_by_step() if self._pace.velocities is None else self._smoothly(pauses)
        x = yield from self._measure_at_rest(self.plan.horizon)
        self.step, self.progress = self.plan.horizon, float(self.plan.horizon)
        self._record_state(x)

    @property
    def has_paused(self) -> bool:
        """Whether the setpoint has come to the command of the `pause`, and is still sent."""
        return bool(self._pacer and self._pacer.has_paused and self._cell.phase.is_streaming)

    @property
    def may_give_way(self) -> bool:
        """Whether the object stays where it is if the links let go, and the pace is smooth."""
        return self._pacer is not None and self._space.object_motion.rests_on_table

    def hurry(self) -> None:
        """Cease to linger on the way to the `pause`."""
        if self._pacer is not None:
            self._pacer.lingers_since = None

    def go_on(self) -> None:
        """Give up the `pause`."""
        self.hurry()
        if self._pacer is not None:
            self._pacer.pauses, self.pause, self.nearness = False, None, 0.0

    def newest_state(self) -> Array:
        """Return the state that the newest measurements show, or raise `Failure` if stale."""
        cell, expected = self._cell, self._space.pose_of(self.plan.states[self.step])
        positions, _ = cell.joints.read(self._robot.keys, cell.now)
        pose = cell.poses.object_pose(self.plan.scenario.scene, expected, cell.now)
        return self._space.join(self._robot.to_plan(positions), pose)

    def samples(self) -> Array:
        """Return rows of measured states, each with the setpoints that its joints followed."""
        lags = self._pace.lead.lags if self._pace.lead else 0.0 * self.lead
        rows = self._sensors.tracer.samples(lags)
        return rows.reshape(-1, self._space.state_size + len(lags))

    def record(self, failure: Failure | None, replaced: bool = False) -> RunRecord:
        """Return the record of the run. After a stop, it ends with the state at that moment."""
        cell, steps = self._cell, list(range(len(self.states)))
        if failure is not None and self.states and len(self.commands) == len(self.states):
            try:
                positions, _ = cell.joints.read(self._robot.keys, cell.now)
                full = cell.poses.newest(cell.now).pose
            except Failure:
                pass
            else:
                pose = self._sensors.checker.to_object_pose(full, self.step)
                self._record_state(self._space.join(self._robot.to_plan(positions), pose))
                steps.append(round(self.progress))
        times, states, commands = map(np.array, (self._times, self.states, self.commands))
        trace = self._sensors.tracer.trace(self._settled[0])
        outcome = _REPLACED if replaced else outcome_of(failure)
        return RunRecord(self.plan, times, np.array(steps), states, commands, outcome, trace)

    def warnings(self) -> list[str]:
        """Return a sentence for each joint whose measured torques contradict its stiffness."""
        trace, found = self._sensors.tracer.trace(0.0), []
        for index, joint in enumerate(self.plan.scenario.scene.joints if trace else ()):
            compliance, error = measured_compliance([trace] if trace else [], index)
            low, high = compliance + _STANDARD_ERRORS * error * np.array([-1.0, 1.0])
            ratios = low * joint.stiffness, high * joint.stiffness
            if low > 0.0 and (ratios[0] > _STIFFNESS_FACTOR or ratios[1] < 1.0 / _STIFFNESS_FACTOR):
                found.append(
                    f"the measured torques give {joint.name} a stiffness of "
                    f"{1.0 / compliance:.3g}, but the plan needs {joint.stiffness:g}; set that on "
                    "the robot"
                )
        return found

    def _check_in_start(self, x: Array) -> None:
        scenario = self.plan.scenario
        excess = -self.plan.tube.margins(0, x) - self._tolerance.allowance(scenario)
        for index, joint in enumerate(scenario.scene.joints):
            if joint.jaws or joint.control == "passive":  # the one is sent there, the other unseen
                excess[index] -= joint.jaws.overshoot if joint.jaws else np.inf
        if excess[worst := int(excess.argmax())] > 0.0:
            of_object = (f"the object's {name}" for name in scenario.space.object_names)
            name = (*scenario.scene.joint_names, *of_object)[worst]
            remedy = "home the robot" if worst < scenario.space.n_joints else "move the object"
            raise Failure(
                Code.NOT_AT_START,
                f"{name} is {excess[worst]:.3g} outside the tube's start; "
                f"{remedy}, or plan from the measured state",
            )

    def _check_held(self, positions: Array) -> None:
        robot = self._robot
        errors = np.abs(positions - robot.offsets) * robot.held
        if errors[worst := int(errors.argmax())] > self._tolerance.held:
            active, remedy = self._cell.active_setpoint(robot.keys), "home the robot"
            if errors[worst] < self._cell.settings.homing_lag:
                commanded = active is not None and active[worst] == robot.offsets[worst]
                otherwise = "if it is not commanded there yet, home the robot; otherwise "
                remedy = otherwise * (not commanded) + sag_remedy(robot, worst)
            raise Failure(
                Code.NOT_AT_START,
                f"the held joint {robot.label(worst)} is {errors[worst]:.3g} from its position; "
                f"{remedy}",
            )

    def _step_by_step(self) -> Ticks[None]:
        cell, robot = self._cell, self._robot
        for step in range(self.plan.horizon):
            x = yield from self._measure_at_rest(step)
            self.step, self.progress = step, float(step)
            target = robot.to_driver(self._command(x))
            ramp = cell.ramp(robot, target, self._pace.ticks(step, cell.period))
            self._command_grippers(step)
            for index, setpoint in enumerate(ramp, start=1):
                arrived = False
                while not arrived:
                    self._sensors.read(step)
                    if arrived := cell.move_to(robot, setpoint):
                        self.progress = step + index / len(ramp)
                    yield
            while cell.grippers.are_busy:
                self._sensors.read(step)
                yield
            self._settled.append(cell.sent + cell.history.delay + self._pace.hold(step))

    def _smoothly(self, pauses: Callable[["PlanRun"], bool]) -> Ticks[None]:
        cell, robot, sensors, space = self._cell, self._robot, self._sensors, self._space
        limits, speeds = (
            [robot.to_plan(robot.lower), robot.to_plan(robot.upper)],
            cell.max_speeds(robot),
        )
        start = robot.to_plan(cell.setpoint) if self._start is None else self.plan.scenario.u0
        self._pacer = pacer = Pacer(
            self.plan,
            self._pace,
            start,
            cell.period,
            robot.planned_speeds(speeds),
            cell.settings.max_acceleration,
            (np.min(limits, axis=0), np.max(limits, axis=0)),
        )
        # Held joints ease to their positions meanwhile, and an earlier run's lead fades.
        held = cell.setpoint - robot.to_driver(start)
        held *= robot.held | (self._start is not None)
        easing = max(_HELD_TIME, 1.5 * (np.abs(held) / speeds).max())
        easing = max(easing, np.sqrt(6.0 * np.abs(held).max() / cell.settings.max_acceleration))
        first = (yield from self._measure_at_rest(0)) if self._start is None else self._start
        pacer.append(self._command(first))
        seen, ticks, stamp = ObjectPose(cell.now, space.pose_of(first)), 0, cell.now

        def arrived() -> Array:
            joints = pacer.carried_joints(robot.to_plan(sensors.trusted_joints()), stamp)
            return space.join(joints, pacer.arrived_pose(seen.pose, seen.stamp))

        self._arrived, near = arrived, 0.0
        while not pacer.done or ticks * cell.period < easing or pacer.pauses or pacer.waits:
            ticks += 1
            part = min(ticks * cell.period / easing, 1.0)
            left = held * (1.0 - part * part * (3.0 - 2.0 * part))
            cell.setpoint = robot.clamp(robot.to_driver(pacer.tick()) + left)
            self.step, self.progress, self.lead = pacer.step, pacer.progress, pacer.lead
            yield
            positions, stamp, estimate = sensors.read(self.step)
            delay = cell.history.delay + cell.following.waiting_time
            allowed = robot.planned_speeds(cell.allowed_speeds(robot))
            pacer.follow(delay, allowed, cell.status.speed_scale)
            if robot.jaws:
                self._command_grippers(pacer.gripper_step)
                pacer.waits = cell.grippers.are_busy
            seen = sensors.trusted_pose(estimate, *pacer.steps_around(estimate.stamp)) or seen
            pacer.see(cell.sent, min(seen.stamp, stamp))
            if pacer.wants_command:
                sensors.watch.check_effort(positions, cell.history.in_force(stamp))
                joints = space.joints_of(x := arrived())
                last, near = near, self._nearness(x)
                self.nearness = min(last, near)  # one pose alone may be noise
                pose = pacer.carried_pose(seen.pose, seen.stamp)
                pacer.append(command := self._command(space.join(joints, pose)))
                if pauses(self):
                    self.pause, pacer.pauses, pacer.lingers_since = (x, command), True, cell.sent
        settled = cell.sent + cell.history.delay + self._pace.settle_time
        self._settled += [settled] * self.plan.horizon

    def _command_grippers(self, step: int) -> None:
        goals = self.plan.commands[step], self._space.joints_of(self.plan.states[step + 1])
        positions, expected = map(self._robot.to_driver, goals)
        self._cell.grippers.command(positions, expected, self._cell.now)

    def _nearness(self, x: Array) -> float:
        tube, step, pose = self.plan.tube, len(self.commands), self._space.pose_tangent
        half = 0.5 * tube.width[step] + self.plan.scenario.uncertainty.measurement(self._space)
        return float(((0.5 * tube.width[step] - tube.margins(step, x)) / half)[pose].max())

    def _record_state(self, x: Array) -> None:
        self._times.append(self._cell.now - self._settled[0])
        passive = self.plan.scenario.scene.controlled("passive").nonzero()  # nothing measures these
        x[passive] = self.plan.states[min(len(self.states), self.plan.horizon)][passive]
        self.states.append(x)

    def _oldest_pose(self, step: int) -> tuple[int, float]:
        """Return the earliest step and stamp of a pose that may stand for the state at ``step``."""
        pace, earliest = self._pace, max(0, step - int(self.plan.scenario.uncertainty.pose_delay))
        oldest = pace.oldest_pose(earliest, self._settled[earliest])
        if oldest < self._settled[earliest]:  # the pose may show the step before
            earliest -= 1
        if not step and pace.velocities is not None:  # nothing has moved the object yet
            oldest = self._armed - pace.pose_latency - pace.pose_prediction
        return earliest, oldest

    def _measure_at_rest(self, step: int) -> Ticks[Array]:
        """Wait for joints and a pose that are new enough for ``step``, and return that state."""
        sensors = self._sensors
        sensors.forget_poses()
        first = np.inf  # the stamp of the first joints that were new enough
        while True:
            positions, stamp, estimate = sensors.read(step)
            if step and self._cell.following.waiting_time:  # the joints are still on their way
                self._settled[step] = stamp + self._cell.period + self._pace.hold(step - 1)
            earliest, oldest = self._oldest_pose(step)
            is_new = stamp >= self._settled[step] and estimate.stamp >= oldest
            if is_new and (seen := sensors.trusted_pose(estimate, earliest, step)) is not None:
                joints, first = sensors.trusted_joints(), min(first, stamp)
                if stamp > first or (joints == positions).all():  # or else wait for one more
                    sensors.watch.check_effort(joints, self._cell.setpoint)
                    self._cell.phase = Phase.RUNNING
                    return self._space.join(self._robot.to_plan(joints), seen.pose)
            yield

    def _command(self, x: Array) -> Array:
        """Return the policy's next command, unless it is far outside its tube.

        Such a command means that a joint is out of place, and the monitor does not watch joints.
        """
        tube, step = self.plan.tube, len(self.commands)
        self._record_state(x)
        try:
            command = self._controller.step(x)
        except InputError as error:
            raise Failure(Code.TUBE_EXIT, str(error)) from None
        excess = np.maximum(tube.command_lower[step] - command, command - tube.command_upper[step])
        if excess.max() > self._cell.settings.command_tolerance:
            name = self.plan.scenario.scene.joint_names[int(excess.argmax())]
            raise Failure(
                Code.TUBE_EXIT,
                f"the command of {name} would leave the tube by {excess.max():.3g} at step {step}",
            )
        self.commands.append(command)
        return command
