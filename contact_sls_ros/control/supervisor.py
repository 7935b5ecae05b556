"""The executor's state machine: one job at a time, and a hold whenever it ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from contact_sls_core.policy.run_record import RunRecord

from ..settings.cell import PoseSettings, ToleranceSettings
from ..settings.driver import ArmSettings
from .cell import Cell, Phase
from .homing import Homing
from .outcome import Code, Failure
from .plans import PackedPlan, PlanStore
from .robot import Robot
from .run import PlanRun
from .ticks import Ticks, retry

_DELIVERY_TIMEOUT = 2.0  # s for a plan that was just published to arrive
_REST_TIME = 0.5  # s for the object to come to rest before it is planned for again


class ExecutorInterface(Protocol):
    """What the supervisor asks of its surroundings."""

    def publish_active_plan(self, plan: PackedPlan) -> None:
        """Tell the monitor which plan is about to run."""

    def send_hold(self) -> None:
        """Send the last setpoint once more, and say why it holds."""

    def store_record(self, record: RunRecord, run: int) -> str:
        """Store a run's record and return its path."""

    def request_replan(self) -> Callable[[], str | Failure | None]:
        """Ask for a new plan. The answer gives its id or why there is none; None while waiting."""


@dataclass
class Job:
    """A request to home or to run, and what has come of it.

    Attributes:
        homing: Only move to the plan's start.
        plan_id: Empty for the newest plan.
        plan_file: A saved plan, in place of a published one.
        allow_uncertified: Run it even if it is not certified.
        replans: How often to plan again after a tube exit.
        motion: The homing, or the newest run.
        moved: Whether it got past all checks.
        done: Whether it is over.
        failure: Why it ended early.
        replans_used: How often it planned again.
        record: The path of the newest run's record.
    """

    homing: bool = False
    plan_id: str = ""
    plan_file: str = ""
    allow_uncertified: bool = False
    replans: int = 0
    motion: Homing | PlanRun | None = field(default=None, init=False)
    moved: bool = field(default=False, init=False)
    done: bool = field(default=False, init=False)
    failure: Failure | None = field(default=None, init=False)
    replans_used: int = field(default=0, init=False)
    record: str = field(default="", init=False)


class Supervisor:
    """Takes jobs, advances them by `tick`, and holds the last setpoint whatever ends them.

    Attributes:
        cell: Sensors and setpoint.
        shelf: For published plans.
        job: The one under way.
        run: The newest run.
        plan_id: The plan of that run.
        failure: Why the robot holds, or why the last job was refused.
    """

    def __init__(
        self,
        cell: Cell,
        arms: Sequence[ArmSettings],
        pose: PoseSettings,
        tolerance: ToleranceSettings,
        executor: ExecutorInterface,
    ) -> None:
        self._arms, self._pose, self._tolerance, self._executor = arms, pose, tolerance, executor
        self._ticks: Ticks[None] | None = None
        self.cell, self.plan_store, self.plan_id = cell, PlanStore(), ""
        self.job: Job | None = None
        self.run: PlanRun | None = None
        self.failure: Failure | None = None

    def submit(self, job: Job) -> None:
        """Take ``job``, or end it at once if another is under way."""
        if self.job is not None:
            job.done, job.failure = True, Failure(Code.BUSY, "another motion is under way")
        elif job.plan_id and job.plan_file:
            both = Failure(Code.INVALID_REQUEST, "give plan_id or plan_file, not both")
            job.done, job.failure = True, both
        else:
            self.job, self._ticks, self.failure = job, self._run_job(job), None

    def tick(self, now: float, sent: float) -> None:
        """Do one control period: prepare the next `Cell.setpoint`, or end the job.

        If the phase streams, the caller has sent the present setpoint at the time ``sent``.
        """
        self.cell.now, self.cell.sent = now, sent
        if self.job is None or self._ticks is None:
            return
        try:
            next(self._ticks)
        except StopIteration:
            self.end(None)
        except Failure as failure:
            self.end(failure)
        else:
            self.job.moved |= self.cell.phase in (Phase.RUNNING, Phase.HOMING)

    def end(self, failure: Failure | None) -> None:
        """End the job, if there is one, and hold."""
        if self.job is None:
            return
        job, self.job, self._ticks = self.job, None, None
        if failure is not None:
            failure.__traceback__ = None  # its frames would keep the plan alive
        job.failure = failure
        try:
            self._hold(job, failure)
        finally:
            job.done = True

    def _hold(self, job: Job, failure: Failure | None) -> None:
        self.failure, previous_phase = failure, self.cell.phase
        if previous_phase.is_streaming:
            self.cell.phase = Phase.HOLDING
            self._executor.send_hold()
        if previous_phase == Phase.RUNNING and self.run is not None:
            job.record = self._executor.store_record(self.run.record(failure), self.run.id)

    def _run_job(self, job: Job) -> Ticks[None]:
        packed, robot = yield from self._prepare(job, job.plan_id, job.plan_file)
        if job.homing:
            scenario, tolerance = packed.plan.scenario, self._tolerance
            allowance = tolerance.allowance(scenario) + scenario.uncertainty.start(scenario.space)
            joints = allowance[: scenario.space.n_joints]
            job.motion = Homing(self.cell, robot, packed.plan, joints, tolerance.joint)
            yield from job.motion.ticks()
            return
        while True:
            run = PlanRun(self.cell, robot, packed.plan, self._pose, self._tolerance)
            yield from run.check_start()
            job.motion = self.run = run
            self.plan_id, self.failure = packed.id, None
            self._executor.publish_active_plan(packed)
            try:
                return (yield from run.ticks())
            except Failure as failure:
                if failure.code != Code.TUBE_EXIT or job.replans_used == job.replans:
                    raise
                self._hold(job, failure)
                cause = failure.message
            job.replans_used += 1
            try:
                plan_id = yield from self._replan()
                packed, robot = yield from self._prepare(job, plan_id, "")
                if self.cell.active_setpoint(robot.keys) is None:  # going on would drop the grasp
                    raise Failure(Code.NOT_AT_START, "the robot was moved while it held")
            except Failure as failure:
                raise Failure(failure.code, f"{cause}; planning again: {failure.message}") from None

    def _prepare(self, job: Job, plan_id: str, plan_file: str) -> Ticks[tuple[PackedPlan, Robot]]:
        cell = self.cell
        timeout = cell.settings.start_timeout if plan_id else _DELIVERY_TIMEOUT
        source = plan_file or (
            yield from retry(lambda: self.plan_store.get(plan_id), lambda: cell.now, timeout)
        )
        packed = PackedPlan.read(source)
        certificate = packed.plan.certificate
        if not (certificate.certified or job.allow_uncertified or job.homing):
            raise Failure(Code.NOT_CERTIFIED, certificate.reason)
        robot = Robot(self._arms, packed.plan.scenario.scene)
        robot.check_fit(packed.plan, cell.settings.stiffness_tolerance)
        yield  # reading took time: go on with a fresh clock
        return packed, robot

    def _replan(self) -> Ticks[str]:
        cell, began = self.cell, self.cell.now
        while abs(cell.now - began) < _REST_TIME:
            yield
        poll = self._executor.request_replan()
        while (answer := poll()) is None:
            if abs(cell.now - began) > cell.settings.replan_timeout:
                raise Failure(Code.SOLVE_FAILED, "the planner did not answer in time")
            yield
        if isinstance(answer, Failure):
            raise answer
        return answer
