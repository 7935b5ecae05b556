"""This module is the planner's state machine. It turns a request and measurements into a plan."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.path import Trajectory
from contact_sls_core.scene.description import Scene
from contact_sls_core.scene.laws import laws_of
from contact_sls_core.scene.rotations import whole_turns
from contact_sls_core.scene.scenario import Scenario, Tolerance

from ..control.joints import JointReadings
from ..control.outcome import Code, Failure
from ..control.plans import PackedPlan, PlanStore, id_of
from ..control.poses import PoseReadings, check_in_plane, full_pose, medoid, object_pose
from ..control.robot import Robot
from ..control.ticks import Ticks, retry
from ..settings.cell import ToleranceSettings
from ..settings.driver import ArmSettings
from ..settings.nodes import PlannerSettings
from .solver import Order, SolverProcess

_MAX_NAME_LENGTH = 4096
# The planner does not wait for the setpoint of an executor that has been silent this long, in s.
_EXECUTOR_TIMEOUT = 1.0


@dataclass
class Request:
    """A request holds the fields of ``msg/Task.msg``, together with its progress and result.

    Attributes:
        full_goal: The goal as ``x, y, z, qx, qy, qz, qw`` in the world frame. It replaces ``goal``.
        measuring: Whether it waits for the sensors.
        solving: Whether the start state is known and the solve has begun.
        progress: The stage, the fraction done and the cost that the solver reported last.
        done: Whether the request has ended.
        failure: The reason why there is no plan, if the request failed.
        plan: The resulting plan, if the request succeeded.
        findings: The values in which the ``samples`` contradict the scenario, in words.
    """

    scenario: str = ""
    goal: Sequence[float] = ()
    start: Sequence[float] = ()
    from_scenario_start: bool = False
    resume: bool = False
    method: str = ""
    seed: int = 0
    time_budget: float = 0.0
    full_goal: Array | None = None
    release: bool = False
    max_drop: float = 0.0
    via: Sequence[float] = ()
    max_force: float = 0.0
    position_tolerance: Sequence[float] = ()
    angle_tolerance: float = 0.0
    max_speed: float = 0.0
    first_command: Sequence[float] = ()
    give_way: bool = False
    samples: Sequence[float] = ()
    progress: tuple[str, float, float] = field(default=("loading", 0.0, math.nan), init=False)
    measuring: bool = field(default=False, init=False)
    solving: bool = field(default=False, init=False)
    done: bool = field(default=False, init=False)
    failure: Failure | None = field(default=None, init=False)
    plan: PackedPlan | None = field(default=None, init=False)
    findings: list[str] = field(default_factory=list, init=False)

    def check(self) -> None:
        """Check the fields whose validity does not depend on the scenario.

        Raises:
            InputError: A field is not valid. The message names it.
        """
        if max(len(self.scenario), len(self.method)) > _MAX_NAME_LENGTH:
            raise InputError(
                f"scenario and method are names, of at most {_MAX_NAME_LENGTH} characters"
            )
        if not 0.0 <= self.time_budget < math.inf:
            raise InputError(f"time_budget must be finite and at least 0, got {self.time_budget}")
        for name, values in (("goal", self.goal), ("start", self.start), ("samples", self.samples)):
            if not np.isfinite(values).all():
                raise InputError(f"the {name} must be finite")
        if not (np.greater(self.position_tolerance, 0.0).all() and self.angle_tolerance >= 0.0):
            raise InputError("position_tolerance and angle_tolerance must be above 0")
        if len(self.start) and self.from_scenario_start:
            raise InputError("give start or from_scenario_start, not both")
        if len(self.first_command) and not len(self.start):
            raise InputError("first_command needs a start")
        if self.scenario and self.resume:
            raise InputError("give scenario or resume, not both")


class RequestHandler:
    """The handler accepts one request at a time, and advances it at each `tick`.

    The caller keeps the last four attributes up to date with what the executor publishes.

    Attributes:
        request: The request in progress, if there is one.
        solver: The worker process that loads scenarios and solves them.
        active_plans: The store for the plan that the executor ran last.
        last_step: The step that the executor reached in that plan.
        setpoint: The executor's active setpoint. It is empty if there is none.
        report_time: The time at which the executor's report of the step and setpoint arrived, in s.
    """

    def __init__(
        self,
        settings: PlannerSettings,
        scenario: str,
        arms: Sequence[ArmSettings],
        joints: JointReadings,
        poses: PoseReadings,
        clock: Callable[[], float],
        tolerance: ToleranceSettings | None = None,
    ) -> None:
        self._tolerance = tolerance or ToleranceSettings()
        self._settings, self._scenario, self._arms = settings, scenario, arms
        self._joints, self._poses, self._clock = joints, poses, clock
        self._ticks: Ticks[PackedPlan] | None = None
        self.request: Request | None = None
        self.solver = SolverProcess()
        self.active_plans = PlanStore()
        self.last_step = 0
        self.setpoint: Sequence[float] = ()
        self.report_time = -math.inf
        self._interrupted: dict[str, tuple[PackedPlan, int]] = {}  # by a give-way plan's id
        # What a job's runs have shown is kept, because the new plan may never take over.
        self._learned: dict[tuple[str, bytes], Scene] = {}

    def submit(self, request: Request) -> None:
        """Accept ``request``, or end it at once if it is invalid or another is in progress."""
        try:
            request.check()
        except InputError as error:
            request.done, request.failure = True, Failure(Code.INVALID_REQUEST, str(error))
            return
        if request.resume and self.request is not None and len(self.request.first_command):
            self.end(Failure(Code.CANCELLED, "the run has left the start of this plan"))
        if self.request is None:
            self.request, self._ticks = request, self._process(request)
        else:
            request.done, request.failure = True, Failure(Code.BUSY, "another solve is under way")

    def tick(self) -> None:
        """Advance the current request as far as is possible without waiting."""
        if self.request is None or self._ticks is None:
            return
        try:
            next(self._ticks)
        except StopIteration as finished:
            self.request.plan = finished.value
            self.end(None)
        except Failure as failure:
            self.end(failure)
        except InputError as error:
            self.end(Failure(Code.INVALID_REQUEST, str(error)))

    def end(self, failure: Failure | None) -> None:
        """End the current request, if there is one, and cancel any solve in progress."""
        if self.request is not None and self._ticks is not None:
            self._ticks.close()
            self.request.done, self.request.failure = True, failure
            self.request = self._ticks = None

    def _process(self, request: Request) -> Ticks[PackedPlan]:
        def on_progress(stage: str, fraction: float, cost: float) -> None:
            request.progress = stage, fraction, cost

        settings, request_time, plan = self._settings, self._clock(), None
        if request.resume:
            resumed, step = yield from self._resumed()
            plan = resumed.plan
            scenario, expected = plan.scenario, plan.states[min(step, plan.horizon)]
            # Many jobs may run one plan. Each has a first measurement of its own.
            job = resumed.id, np.array(request.samples[: _row_width(scenario)]).tobytes()
            scenario = replace(scenario, scene=self._learned.get(job, scenario.scene))
            scenario = scenario.with_via_left(plan.states[None, : step + 1])
            if len(request.goal) and len(request.samples):  # a running job's new goal
                scenario = scenario.with_task(via=())
        else:
            source = request.scenario or self._scenario
            scenario = yield from self.solver.call(
                "load", source, settings.chosen_model(), progress=on_progress
            )
            expected = scenario.x0
        scenario = _with_demands(_with_goal(scenario, request), request)
        if len(request.start):
            start = scenario.space.checked(request.start, "start (joints, then the object's pose)")
            joints, pose = scenario.space.split(start)
            command = request.first_command if len(request.first_command) else None
            scenario = scenario.with_task(pose, None, joints, command)
        elif not request.from_scenario_start:
            request.measuring = True
            scenario = yield from self._from_measured(scenario, expected, request_time)
        request.measuring, request.solving = False, True
        method, budget = request.method or settings.method, request.time_budget
        warm_start = plan if method == "sls" and laws_of(scenario).has_dry_friction else None
        order = Order(
            scenario,
            method,
            request.seed,
            budget or settings.time_budget,
            warm_start,
            runs=_runs(scenario, request.samples),
            is_moving=bool(len(request.first_command)),
            gives_way=request.give_way,
        )
        packed, request.findings = yield from self.solver.call("solve", order, progress=on_progress)
        if request.give_way and plan is not None:
            self._interrupted = {packed.id: (resumed, step)}
        if request.findings and plan is not None:
            self._learned = {job: packed.plan.scenario.scene}
        return packed

    def _resumed(self) -> Ticks[tuple[PackedPlan, int]]:
        """Return the plan that last ran towards a goal, and the step that it reached."""
        try:
            timeout = self._settings.measurement_timeout
            data = yield from self.active_plans.fetch("", time.monotonic, timeout)
        except Failure as failure:
            raise Failure(Code.NO_PLAN, f"there is nothing to resume: {failure.message}") from None
        return self._interrupted.get(id_of(data)) or (PackedPlan.read(data), self.last_step)

    def _from_measured(self, scenario: Scenario, expected: Array, since: float) -> Ticks[Scenario]:
        scene, robot = scenario.scene, Robot(self._arms, scenario.scene)
        self._joints.unwrap(robot.continuous)
        self._poses.track(scene)

        def measure() -> tuple[Array, list[Array]]:
            now = self._clock()
            if now - _EXECUTOR_TIMEOUT < self.report_time < since:
                raise Failure(Code.STALE_JOINTS, "the executor has not told its setpoint")
            return self._joints.agreed(robot.keys, since, now), self._poses.recent(since, now)

        try:
            joints, measured = yield from retry(
                measure, self._clock, self._settings.measurement_timeout
            )
        except Failure as failure:
            advice = "without measurements, give start or from_scenario_start"
            raise Failure(failure.code, f"{failure.message}; {advice}") from None
        symmetry = self._poses.symmetry_of(scene)
        check_in_plane(scenario, symmetry, measured, self._tolerance)
        expected_joints, expected_pose = scene.space.split(expected)
        poses = [object_pose(scene, symmetry, full, expected_pose) for full in measured]
        robot.align(joints, expected_joints)
        # A gripper at the end of its travel may report a little more than that.
        start, command = robot.to_plan(np.where(robot.unread, robot.clamp(joints), joints)), None
        if self.report_time >= since and len(self.setpoint) == len(start):
            command = np.array(self.setpoint)
            command -= scene.continuous * whole_turns(command - start)
        return scenario.with_task(
            joint_start=start,
            object_start=medoid(poses, scene.space.of_object),
            first_command=command,
        )


def _row_width(scenario: Scenario) -> int:
    """Return the size of a sample: the number of its run, a state, and the setpoints."""
    return 1 + scenario.space.state_size + scenario.space.n_joints


def _runs(scenario: Scenario, samples: Sequence[float]) -> list[Trajectory]:
    size = scenario.space.state_size
    if len(samples) % (width := _row_width(scenario)):
        raise InputError(f"samples must be rows of {width} numbers, got {len(samples)} numbers")
    rows = np.reshape(samples, (-1, width))
    runs = (rows[rows[:, 0] == number, 1:] for number in np.unique(rows[:, 0]))
    return [Trajectory(run[:, :size], run[1:, size:]) for run in runs]


def _with_goal(scenario: Scenario, request: Request) -> Scenario:
    if request.full_goal is None:
        return scenario.with_task(object_goal=request.goal if len(request.goal) else None)
    full = np.array(request.full_goal)
    if full[2] == 0.0:  # RViz's tool gives no height
        full[2] = full_pose(scenario.scene, scenario.goal)[2]
    goal = object_pose(scenario.scene, scenario.space.looks, full, scenario.goal)
    return scenario.with_task(object_goal=goal)


def _with_demands(scenario: Scenario, request: Request) -> Scenario:
    size, allowed = len(scenario.goal), scenario.goal_tolerance
    via = np.split(np.array(request.via), range(size, len(request.via), size))
    limits = tuple(request.position_tolerance)
    position = limits[0] if len(limits) == 1 else limits or allowed.position
    return scenario.with_task(
        release=request.release or None,
        max_drop=request.max_drop or None,
        via=via if len(request.via) else None,
        max_force=request.max_force or None,
        max_speed=request.max_speed or None,
    ).with_goal_tolerance(Tolerance(position, request.angle_tolerance or allowed.angle))
