"""A job of the executor, and what it needs of the node that hosts it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.policy.run_record import RunRecord

from .homing import Homing
from .outcome import Failure
from .plans import PackedPlan
from .run import PlanRun

Poll = Callable[[], str | Failure | None]
"""A function that returns None while the planner works, and then a plan's id or a `Failure`."""


@dataclass(frozen=True, eq=False)
class Replan:
    """A request for a new plan of the running task. The fields are as in ``msg/Task.msg``.

    Attributes:
        task: A `Task` message with a new goal, if there is one.
    """

    task: Any = None
    samples: Array = field(default_factory=lambda: np.zeros(0))
    start: Array = field(default_factory=lambda: np.zeros(0))
    first_command: Array = field(default_factory=lambda: np.zeros(0))
    give_way: bool = False


class ExecutorInterface(Protocol):
    """The supervisor needs these operations from the node that hosts it."""

    def publish_active_plan(self, plan: PackedPlan) -> None:
        """Tell the monitor which plan is about to run."""

    def send_hold(self) -> None:
        """Send the setpoint that is to be held, and report why the robot holds."""

    def store_record(self, record: RunRecord, run: int) -> str:
        """Store the record of a run, and return its path. Raise `InputError` if that fails."""

    def request_replan(self, replan: Replan) -> Poll:
        """Ask for a new plan."""


@dataclass
class Job:
    """A job is a request to home the robot or to run a plan, together with its result.

    Attributes:
        homing: If true, the robot only moves to the plan's start.
        plan_id: The id of a published plan. If it is empty, the newest plan is used.
        plan_file: The path of a saved plan, which is used in place of a published one.
        allow_uncertified: If true, the plan runs even if it is not certified.
        replans: How many times to plan again after a tube exit. A run that nears its tube's
            wall may be replaced as often, and with any, a run waits for an object that is hidden.
        motion: The homing motion, or the job's newest run.
        moved: Whether the job passed all checks and began to move the robot.
        done: Whether the job has ended.
        failure: The reason why the job ended early, if it did.
        replans_used: How many times the job has planned again.
        handovers: How many times a new plan has taken over from a moving run.
        new_task: The `Task` message of a new goal that no running plan serves yet.
        replaced: The runs that have handed over, and whose records are not stored yet.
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
    handovers: int = field(default=0, init=False)
    new_task: Any = field(default=None, init=False)
    replaced: list[PlanRun] = field(default_factory=list, init=False)
    record: str = field(default="", init=False)
    records: list[str] = field(default_factory=list, init=False)
    tube_exits: list[str] = field(default_factory=list, init=False)
    warnings: list[str] = field(default_factory=list, init=False)
