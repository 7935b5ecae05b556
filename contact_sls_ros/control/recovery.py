"""The runs of one job: its first plan, and those that take its place.

A new plan begins at a command that the robot is already on its way to. The run lingers on that way
while the planner works, and hands over once it is there and is measured inside the new tube's
start. After a tube exit the robot must hold, so the first new plan is one that is quick to find.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import numpy as np

from contact_sls_core.policy.goal_verdict import goal_verdict

from .cell import Cell
from .job import ExecutorInterface, Job, Replan
from .outcome import Code, Failure
from .plans import PackedPlan
from .robot import Robot
from .run import PlanRun
from .ticks import Ticks, retry

_REST_TIME = 0.5  # s; the object gets this long to come to rest before it is measured at rest
_PATIENCE = 3.0  # s; a run that is still inside its tube lingers no longer for a better plan
_NEAR_WALL = 0.85  # of the way from the tube's middle to its wall


class Host(Protocol):
    """What the runs need of the supervisor."""

    def prepare(self, job: Job, plan_id: str, plan_file: str) -> Ticks[tuple[PackedPlan, Robot]]:
        """Fetch a plan, and check that it may run."""

    def new_run(self, job: Job, packed: PackedPlan, robot: Robot) -> PlanRun:
        """Return a run of the plan, which has not begun."""

    def begin(self, job: Job, packed: PackedPlan, run: PlanRun) -> None:
        """Make ``run`` the one that is reported."""

    def hold(self, job: Job, failure: Failure | None) -> None:
        """Stop the robot, and store the records so far."""


class Runs:
    """Runs the plan of a job, and new ones as far as the job allows or asks for them."""

    def __init__(self, job: Job, host: Host, cell: Cell, executor: ExecutorInterface) -> None:
        self._job, self._host, self._cell, self._executor = job, host, cell, executor
        self._runs: list[PlanRun] = []
        self._gives_way, self._attempts = False, 0

    def ticks(self, packed: PackedPlan, robot: Robot) -> Ticks[None]:
        """Run until the last plan has ended."""
        job = self._job
        yield from self._from_rest(packed, robot)
        while True:
            try:
                if (yield from self._follow(run := self._runs[-1])):
                    continue
            except Failure as failure:
                if failure.code != Code.TUBE_EXIT or job.replans_used == job.replans:
                    raise
                self._host.hold(job, failure)
                job.tube_exits.append(cause := failure.message)
                job.replans_used += 1
                with _after(cause):
                    if not (yield from self._give_way(run)):
                        yield from self._replan_at_rest()
                continue
            if not (cause := self._unfinished(run)):
                return
            self._host.hold(job, None)
            with _after(cause):
                yield from self._replan_at_rest()

    def _unfinished(self, run: PlanRun) -> str:
        """Return why the job goes on after a run that came to its end, if it does."""
        job = self._job
        if job.new_task is not None or self._gives_way:
            return job.tube_exits[-1] if self._gives_way else "the goal was changed"
        met, words = goal_verdict(run.plan.scenario, np.array(run.states), measured=True)
        if met is not False or job.replans_used == job.replans:
            return ""
        job.replans_used += 1
        job.warnings.append(f"{words}; planned again")
        return words

    def _follow(self, run: PlanRun) -> Ticks[bool]:
        """Run to the end, or until another plan has taken over. Return whether one has."""
        handover = None
        for _ in run.ticks(self._wants_pause):
            if run.pause is not None:
                handover = handover or self._hand_over(run)
                try:
                    next(handover)
                except StopIteration as ended:
                    if ended.value:
                        yield
                        return True
                    handover = None
                    run.go_on()
            yield
        return False

    def _wants_pause(self, run: PlanRun) -> bool:
        job = self._job
        if job.new_task is not None or self._gives_way:
            return True
        is_due = self._attempts < job.replans and len(run.commands) < run.plan.horizon
        # The planner node does not know the constraints that a user's program gave this plan.
        is_due &= run.nearness > _NEAR_WALL and not run.plan.certificate.user_constraints
        self._attempts += is_due
        return is_due

    def _hand_over(self, run: PlanRun) -> Ticks[bool]:
        """Plan from the run's pause, and take over there. Return whether that came about."""
        assert run.pause is not None
        task, old, cell = self._job.new_task, self._packed, self._cell
        is_needed = task is not None or self._gives_way
        patience = cell.settings.replan_timeout if is_needed else _PATIENCE
        try:
            packed, _ = yield from self._answer(Replan(task, self._samples(), *run.pause), patience)
        except Failure as failure:
            if task is None:
                return False
            with _after("the goal was changed"):
                raise failure
        self._executor.publish_active_plan(packed)
        run.hurry()
        while not run.has_paused:
            yield
        successor = self._host.new_run(self._job, packed, self._robot)
        try:  # the joints may need a moment to arrive
            yield from retry(lambda: successor.take_over(run), lambda: cell.now, cell.following.lag)
        except Failure:
            self._executor.publish_active_plan(old)
            return False
        self._job.handovers += 1
        self._job.replaced.append(run)
        self._begin(packed, successor, task)
        return True

    def _give_way(self, run: PlanRun) -> Ticks[bool]:
        """Begin to back away from the object, if that is possible. Return whether it is."""
        self._executor.publish_active_plan(self._packed)  # in case a handover was under way
        if not run.may_give_way:
            return False
        with suppress(Failure):
            state, command = run.newest_state(), self._robot.to_plan(self._cell.setpoint)
            replan = Replan(start=state, first_command=command, give_way=True)
            packed, _ = yield from self._answer(replan, _PATIENCE)
            if not self._cell.was_moved():
                (successor := self._host.new_run(self._job, packed, self._robot)).take_over(run)
                self._begin(packed, successor, None)
                self._gives_way = True
                return True
        return False

    def _replan_at_rest(self) -> Ticks[None]:
        cell, began = self._cell, self._cell.now
        while abs(cell.now - began) < _REST_TIME:
            yield
        replan = Replan(self._job.new_task, self._samples())
        packed, robot = yield from self._answer(replan, cell.settings.replan_timeout)
        if cell.was_moved():  # Going on could drop the grasp, or surprise somebody.
            raise Failure(Code.NOT_AT_START, "the robot was moved while it held")
        yield from self._from_rest(packed, robot, replan.task)

    def _from_rest(self, packed: PackedPlan, robot: Robot, task: object = None) -> Ticks[None]:
        yield from (run := self._host.new_run(self._job, packed, robot)).check_start()
        self._robot = robot
        self._begin(packed, run, task)

    def _begin(self, packed: PackedPlan, run: PlanRun, task: object) -> None:
        """Go on with a run of a plan that serves the new ``task``, if there is one."""
        self._packed, self._gives_way = packed, False
        self._runs.append(run)
        if task is self._job.new_task:
            self._job.new_task = None
        self._host.begin(self._job, packed, run)

    def _answer(self, replan: Replan, patience: float) -> Ticks[tuple[PackedPlan, Robot]]:
        began, poll = self._cell.now, self._executor.request_replan(replan)
        while (answer := poll()) is None:
            if abs(self._cell.now - began) > patience:
                raise Failure(Code.SOLVE_FAILED, "the planner did not answer in time")
            yield
        if isinstance(answer, Failure):
            raise answer
        packed, robot = yield from self._host.prepare(self._job, answer, "")
        if len(replan.first_command) and not packed.plan.certificate.certified:
            raise Failure(Code.NOT_CERTIFIED, packed.plan.certificate.reason)
        return packed, robot

    def _samples(self) -> np.ndarray:
        rows = (np.insert(run.samples(), 0, index, axis=1) for index, run in enumerate(self._runs))
        return np.concatenate([*rows], axis=None)


@contextmanager
def _after(cause: str) -> Iterator[None]:
    """Say of a failure why a new plan was needed."""
    try:
        yield
    except Failure as failure:
        raise Failure(failure.code, f"{cause}; planning again: {failure.message}") from None
