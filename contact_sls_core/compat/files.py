"""Bring the header of a file that an earlier release wrote into today's form."""

from typing import Any


def migrate(content: Any) -> None:
    """Move what the solver found from a stored scenario to its plan and that plan's certificate.

    A stored scenario without a model's error was solved with none.
    ``content`` is the JSON tree of a plan, a run record or a study, and is changed in place.
    Anything malformed is left for the decoder to name.
    """
    owner: Any = content.get("plan", content) if isinstance(content, dict) else None
    if not (isinstance(owner, dict) and isinstance(scenario := owner.get("scenario"), dict)):
        return
    scenario.setdefault("model_error", dict.fromkeys(("turn", "shift", "friction", "center"), 0.0))
    if (horizon := scenario.pop("posed_horizon", None)) is not None:
        owner["task_horizon"] = horizon
    waived = scenario.pop("clearances_on_runs", [])
    if waived != [] and isinstance(certificate := owner.get("certificate"), dict):
        certificate["clearances_on_runs"] = waived
