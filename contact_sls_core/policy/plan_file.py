"""A plan as one self-contained ``.npz`` file. ``docs/files.md`` describes the format."""

from ..exceptions import PlanFileError
from . import archive, atomic
from .atomic import PathLike
from .consistency import check_plan
from .plan import Plan


def plan_to_bytes(plan: Plan) -> bytes:
    """The content of the plan's file.

    Raises:
        PlanFileError: The plan is inconsistent, not finite or too large to be read back.
    """
    try:
        check_plan(plan)
        return archive.pack(plan, "plan")
    except PlanFileError as error:
        raise PlanFileError(f"cannot store the plan: {error}") from None


def plan_from_bytes(content: bytes) -> Plan:
    """The plan that `plan_to_bytes` stored, exactly.

    Raises:
        PlanFileError: The content is truncated, altered, inconsistent, too large or too new.
    """
    try:
        return _parse(bytes(content))
    except PlanFileError as error:
        raise PlanFileError(f"cannot read the plan: {error}") from None


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write the plan to exactly ``path``, atomically.

    Raises:
        InputError: The file cannot be written; whatever was there stays.
    """
    atomic.write_bytes(path, plan_to_bytes(plan))


def load_plan(path: PathLike) -> Plan:
    """Read a plan that `Plan.save` wrote. This needs NumPy alone, and runs no code from the file.

    Raises:
        PlanFileError: The file is missing, truncated, altered, inconsistent, too large or too new.
    """
    return archive.load(path, _parse)


def _parse(content: bytes) -> Plan:
    plan = archive.unpack(content, {"plan": Plan})
    check_plan(plan)
    return plan
