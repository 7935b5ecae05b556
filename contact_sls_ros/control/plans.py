"""The plans that the executor can be asked for."""

import hashlib
from dataclasses import dataclass

from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.plan import Plan
from contact_sls_core.policy.plan_file import load_plan, plan_from_bytes
from contact_sls_core.scene.limits import check_scenario

from .outcome import Code, Failure


@dataclass(frozen=True, eq=False)
class PackedPlan:
    """A plan, the content of its file, and the digest by which requests name it."""

    plan: Plan
    data: bytes
    id: str

    @classmethod
    def of(cls, plan: Plan, data: bytes | None = None) -> "PackedPlan":
        """Pack ``plan``; ``data`` is its file's content, if that is at hand."""
        data = plan.to_bytes() if data is None else data
        return cls(plan, data, hashlib.sha256(data).hexdigest()[:12])

    @classmethod
    def read(cls, source: bytes | str) -> "PackedPlan":
        """Read a file's content, or the file at a path.

        Raises:
            Failure: It is damaged, missing or past the limits on size.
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
    """Keeps the newest published plan unread, so that its arrival cannot disturb a run."""

    def __init__(self) -> None:
        self._newest: tuple[str, bytes] | None = None

    def put(self, plan_id: str, data: bytes) -> None:
        """Take a published plan."""
        self._newest = plan_id, data

    def get(self, plan_id: str) -> bytes:
        """The content of the plan ``plan_id``, or with an empty one, of the newest.

        Raises:
            Failure: It is not here.
        """
        if self._newest is None:
            raise Failure(Code.NO_PLAN, "no plan has been published")
        newest_id, data = self._newest
        if plan_id not in ("", newest_id):
            raise Failure(Code.NO_PLAN, f"the newest plan is {newest_id[:40]}, not {plan_id[:40]}")
        return data
