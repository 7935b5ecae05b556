"""This module reads and stores the plans that the executor can be asked to run."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.plan import Plan
from contact_sls_core.policy.plan_file import load_plan, plan_from_bytes
from contact_sls_core.scene.limits import check_scenario

from .outcome import Code, Failure
from .ticks import Ticks, retry

# A plan that was just published may take this long to arrive, in s.
_DELIVERY_TIMEOUT = 2.0


def id_of(data: bytes) -> str:
    """Return the id of the plan whose file has this content."""
    return hashlib.sha256(data).hexdigest()[:12]


@dataclass(frozen=True, eq=False)
class PackedPlan:
    """This class pairs a plan with the content of its file and the id that requests use for it."""

    plan: Plan
    data: bytes
    id: str

    @classmethod
    def of(cls, plan: Plan, data: bytes | None = None) -> "PackedPlan":
        """Pack ``plan``. Pass its file's content as ``data`` to avoid serialising it again."""
        data = plan.to_bytes() if data is None else data
        return cls(plan, data, id_of(data))

    @classmethod
    def read(cls, source: bytes | str) -> "PackedPlan":
        """Read a plan from the content of its file, or from a path if ``source`` is a string.

        Raises:
            Failure: The plan is damaged, missing or larger than the size limits allow.
        """
        try:
            if isinstance(source, str):
                packed = cls.of(load_plan(source))
            else:
                packed = cls.of(plan_from_bytes(source), bytes(source))
            check_scenario(packed.plan.scenario)
        except InputError as error:
            raise Failure(Code.INVALID_PLAN, str(error)) from None
        return packed


class PlanStore:
    """The store keeps the newest published plan unparsed, so its arrival cannot delay a run.

    Attributes:
        refresh: A function that asks the plan's publisher for its newest plan. It returns another,
            which is true once that plan has been `put` here.
    """

    def __init__(self) -> None:
        self._newest: tuple[str, bytes] | None = None
        self.refresh: Callable[[], Callable[[], bool]] = lambda: lambda: True

    def put(self, plan_id: str, data: bytes) -> None:
        """Store a published plan in place of the previous one."""
        self._newest = plan_id, data

    def fetch(self, plan_id: str, clock: Callable[[], float], timeout: float) -> Ticks[bytes]:
        """Wait for what `get` returns. The newest plan is confirmed by its publisher first.

        Raises:
            Failure: The plan has not come after ``timeout`` s, or its publisher does not answer.
        """
        is_fresh = self.refresh()

        def confirm() -> None:
            if not ((self._newest and self._newest[0] == plan_id) or is_fresh()):
                raise Failure(Code.NO_PLAN, "the node that has the newest plan does not answer")

        def confirmed() -> bytes:
            confirm()  # its publisher may be discovered only now
            return self.get(plan_id)

        yield from retry(confirm, clock, timeout)
        timeout = timeout if plan_id else min(timeout, _DELIVERY_TIMEOUT)
        return (yield from retry(confirmed, clock, timeout))

    def get(self, plan_id: str) -> bytes:
        """Return the file content of the plan ``plan_id``, or of the newest if the id is empty.

        Raises:
            Failure: No plan has been published, or the newest plan has another id.
        """
        if self._newest is None:
            raise Failure(Code.NO_PLAN, "no plan has been published")
        newest_id, data = self._newest
        if plan_id not in ("", newest_id):
            raise Failure(Code.NO_PLAN, f"the newest plan is {newest_id[:40]}, not {plan_id[:40]}")
        return data
