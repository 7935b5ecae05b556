"""A plan as one self-contained ``.npz`` file. ``docs/reference/files.md`` describes the format."""

from ..base.atomic import PathLike
from ..exceptions import PlanFileError
from . import archive
from .plan import Plan

plan_to_bytes = Plan.to_bytes
save_plan = Plan.save


def plan_from_bytes(content: bytes) -> Plan:
    """Return exactly the plan that `Plan.to_bytes` stored.

    Raises:
        PlanFileError: The content is truncated, altered, inconsistent, too large or too new.
    """
    try:
        return _parse(bytes(content))
    except PlanFileError as error:
        raise PlanFileError(f"cannot read the plan: {error}") from None


def load_plan(path: PathLike) -> Plan:
    """Read a plan that `Plan.save` wrote. This needs NumPy alone, and runs no code from the file.

    Raises:
        PlanFileError: The file is missing, truncated, altered, inconsistent, too large or too new.
    """
    return archive.load(path, _parse)


def _parse(content: bytes) -> Plan:
    plan = archive.unpack(content, {"plan": Plan})
    plan.check_consistency()
    return plan
