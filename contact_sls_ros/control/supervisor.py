"""This module is the executor's state machine. It runs one job at a time, and then holds."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.run_record import RunRecord

from ..settings.cell import PoseSettings, ToleranceSettings
from ..settings.driver import ArmSettings
from .cell import Cell, Phase
from .homing import Homing
from .outcome import Code, Failure
from .plans import PackedPlan, PlanStore
from .poses import check_measured
from .robot import Robot
from .run import PlanRun
from .ticks import Ticks

# The object gets this long to come to rest before a new plan is requested, in s.
_REST_TIME = 0.5


class ExecutorInterface(Protocol):
    """The supervisor needs these operations from the node that hosts it."""

    def publish_active_plan(self, plan: PackedPlan) -> None:
        """Tell the monitor which plan is about to run."""

    def send_hold(self) -> None:
        """Send the setpoint that is to be held, and report why the robot holds."""

    def store_record(self, record: RunRecord, run: int) -> str:
        """Store the record of a run, and return its path. Raise `InputError` if that fails."""

    def request_replan(self) -> Callable[[], str | Failure | None]:
        """Ask for a new plan, and return a function that polls for the answer.

        That function returns None while it waits, and then the new plan's id or a `Failure`.
        """


@dataclass
class Job:
    """A job is a request to home the robot or to run a plan, together with its result.

    Attributes:
        homing: If true, the robot only moves to the plan's start.
        plan_id: The id of a published plan. If it is empty, the newest plan is used.
        plan_file: The path of a saved plan, which is used in place of a published one.
        allow_uncertified: If true, the plan runs even if it is not certified.
        replans: How many times to plan again after a tube exit. With any, a run also waits for an
            object that is hidden.
        motion: The homing motion, or the job's newest run.
        moved: Whether the job passed all checks and began to move the robot.
        done: Whether the job has ended.
        failure: The reason why the job ended early, if it did.
        replans_used: How many times the job has planned again.
        record: The path of the newest run's record.
        records: The paths of the records of all its runs.
        tube_exits: What each tube exit was that led to a new plan.
        warnings: What its runs found amiss without stopping for it.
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
    records: list[str] = field(default_factory=list, init=False)
    tube_exits: list[str] = field(default_factory=list, init=False)
    warnings: list[str] = field(default_factory=list, init=False)


class Supervisor:
    """The supervisor accepts jobs, and advances them at each `tick`.

    Whatever ends a job, the last setpoint is held, as far as the joints have followed it.

    Attributes:
        cell: The cell that holds the sensor readings and the setpoint.
        plan_store: The store for the newest published plan.
        job: The job in progress, if there is one.
        run: The newest run.
        plan_id: The id of that run's plan.
        failure: The reason why the robot holds, or why the last job was refused.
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
        """Accept ``job``, or end it at once if it is invalid or another job is in progress."""
        if job.plan_id and job.plan_file:
            job.failure = Failure(Code.INVALID_REQUEST, "give plan_id or plan_file, not both")
        elif self.job is None:
            self.job, self._ticks, self.failure = job, self._run_job(job), None
        elif job.plan_file and not os.path.isfile(os.path.expanduser(job.plan_file)):
            job.failure = Failure(Code.INVALID_PLAN, f"there is no file {job.plan_file[:200]}")
        else:
            job.failure = Failure(Code.BUSY, "another motion is under way")
        job.done = job.failure is not None

    def tick(self, now: float, sent: float) -> None:
        """Advance by one control period, which prepares the next setpoint or ends the job.

        In a streaming phase, the caller must have sent `Cell.setpoint` at the time ``sent``.
        """
        cell = self.cell
        cell.now, cell.sent = now, sent
        if cell.phase.is_streaming:
            cell.history.add(sent, cell.setpoint)
        elif cell.watch_hold():
            self._executor.send_hold()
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
        """End the current job, if there is one, and hold the last setpoint."""
        if self.job is None:
            return
        job, self.job, self._ticks = self.job, None, None
        if failure is not None:
            failure.__traceback__ = None  # Its frames would keep the plan in memory.
        job.failure = failure
        try:
            self._hold(job, failure)
        finally:
            job.done = True

    def _hold(self, job: Job, failure: Failure | None) -> None:
        self.failure, previous_phase = failure, self.cell.phase
        if previous_phase.is_streaming:
            self.cell.stop_streaming()
            self._executor.send_hold()
        if previous_phase == Phase.RUNNING and self.run is not None:
            try:
                job.record = self._executor.store_record(self.run.record(failure), self.run.id)
            except InputError as error:
                job.record = ""
                job.warnings.append(f"the run's record is lost: {error}")
            job.records += [job.record] * bool(job.record)
            job.warnings += self.run.warnings()

    def _run_job(self, job: Job) -> Ticks[None]:
        packed, robot = yield from self._prepare(job, job.plan_id, job.plan_file)
        if job.homing:
            job.motion = Homing(self.cell, robot, packed.plan, self._tolerance)
            yield from job.motion.ticks()
            return
        patience = self.cell.settings.occlusion_timeout if job.replans else 0.0
        while True:
            run = PlanRun(self.cell, robot, packed.plan, self._pose, self._tolerance, patience)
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
                job.tube_exits.append(cause := failure.message)
            job.replans_used += 1
            try:
                plan_id = yield from self._replan()
                packed, robot = yield from self._prepare(job, plan_id, "")
                if self.cell.was_moved():  # Going on could drop the grasp, or surprise somebody.
                    raise Failure(Code.NOT_AT_START, "the robot was moved while it held")
            except Failure as failure:
                raise Failure(failure.code, f"{cause}; planning again: {failure.message}") from None

    def _prepare(self, job: Job, plan_id: str, plan_file: str) -> Ticks[tuple[PackedPlan, Robot]]:
        cell = self.cell
        source = plan_file or (
            yield from self.plan_store.fetch(plan_id, lambda: cell.now, cell.settings.start_timeout)
        )
        packed = PackedPlan.read(source)
        certificate = packed.plan.certificate
        if not (job.allow_uncertified or job.homing):
            if not certificate.certified:
                raise Failure(Code.NOT_CERTIFIED, certificate.reason)
            check_measured(packed.plan, cell.poses.symmetry_of(packed.plan.scenario.scene))
        cell.prepare(packed.plan, self._tolerance)
        robot = Robot(self._arms, packed.plan.scenario.scene)
        robot.check_fit(packed.plan, cell.settings.stiffness_tolerance)
        yield  # Reading took time, so wait for the next tick's clock.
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
