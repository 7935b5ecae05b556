"""Checking a document against the schema, with errors worded in the file's own terms."""

from typing import Any

from pydantic import ValidationError

from ...exceptions import UnknownNameError
from . import quantities
from .document import Place
from .schema import VERSION, ScenarioSpec

_MAPPING = "must be a mapping of keys to values"
_CAUSES = {
    "model_type": _MAPPING,
    "dict_type": _MAPPING,
    "list_type": "must be a list",
    "string_type": "must be text",
    "string_too_short": "must not be empty",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false, got {input!r}",
    "too_short": "has too few entries: {actual_length}, and needs at least {min_length}",
    "too_long": "has too many entries; the limit is {max_length}",
    "greater_than_equal": "must be at least {ge}, got {input}",
    "less_than_equal": "{input} is too many; the limit is {le}",
}


def validated(top: Place) -> ScenarioSpec:
    """Return the validated content of the scenario file at ``top``, with numbers in SI units.

    Raises:
        ScenarioError: The file has a fault. The error reports the first one, with its line.
    """
    if not isinstance(top.value, dict):
        raise top.error("not a scenario: the file must be a mapping with 'robots' and 'object'")
    _check_version(top["version"])
    try:
        return ScenarioSpec.model_validate(top.value)
    except ValidationError as failure:
        faults = [_explained(top, fault) for fault in failure.errors()[:20]]
    place, cause = min(faults, key=lambda fault: fault[0].node.line)
    raise place.error(cause)


def _check_version(place: Place) -> None:
    """Refuse a format version that this release cannot read.

    This check comes first, because a newer file would otherwise be blamed for its new keys.
    """
    if place.value is None:
        return
    with place.blamed():
        version = quantities.parse(place.value)
    if version > VERSION:
        raise place.error(
            f"the file has version {version:g}, newer than the version {VERSION} that this "
            "release reads; upgrade contact_sls"
        )
    if version not in range(1, VERSION + 1):
        raise place.error(f"must be 1 or {VERSION}, got {version:g}")


def _explained(top: Place, fault: Any) -> tuple[Place, str]:
    # Tags in brackets name the branch of a union, not a key of the file.
    keys = [key for key in fault["loc"] if key not in ("(list)", "(frame)", "(number)")]
    kind, context = fault["type"], fault.get("ctx", {})
    place = top
    for key in keys[:-1] if kind == "missing" else keys:
        place = place[key]
    if kind == "missing":
        return place, f"the key {keys[-1]!r} is missing"
    if kind == "literal_error":
        valid = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return place, str(UnknownNameError(keys[-1], fault["input"], valid))
    if kind == "value_error":
        error = context["error"]
        if isinstance(error, UnknownNameError) and error.what == "key":
            return Place(place.file, place[error.name].node, place.label), str(error)
        return place, str(error)
    if kind == "model_type" and "(frame)" in fault["loc"]:
        return place, "must be a list of numbers in [ ], or a mapping with a position"
    if kind in _CAUSES:
        return place, _CAUSES[kind].format(input=fault["input"], **context)
    return place, fault["msg"]
