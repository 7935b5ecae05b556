"""Loading a `Scenario` from a bundled name or a YAML file."""

import os
from pathlib import Path

from ..exceptions import InputError, UnknownNameError
from .scenario import Scenario

BUNDLED = Path(__file__).with_name("scenarios")
"""The folder of the bundled scenarios."""


def bundled_scenarios() -> tuple[str, ...]:
    """Return the sorted names of the scenarios that come with the package."""
    return tuple(sorted(path.stem for path in BUNDLED.glob("*.yaml")))


def scenario_path(name_or_path: str | os.PathLike[str]) -> Path:
    """Return the file of a bundled scenario, or the given path itself.

    A bundled name takes precedence, so write ``./bucket`` for a file that is called ``bucket``.

    Raises:
        UnknownNameError: The argument is a bare word, and neither a bundled name nor a file.
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise InputError(f"a scenario is a bundled name or a path, got {name_or_path!r}")
    name = os.fspath(name_or_path)
    if isinstance(name_or_path, str) and name in bundled_scenarios():
        return BUNDLED / f"{name}.yaml"
    path = Path(os.path.expanduser(name))
    if not (os.path.dirname(name) or path.suffix or os.path.isfile(path)):
        raise UnknownNameError("scenario", name, bundled_scenarios())
    return path


def load_scenario(name_or_path: str | os.PathLike[str]) -> Scenario:
    """Read a bundled scenario by name, or a YAML file with the URDFs that it names.

    Raises:
        UnknownNameError: No bundled scenario has this name.
        ScenarioError: A file is missing or wrong; the error has the file, the line and the cause.
    """
    path = scenario_path(name_or_path)
    # Pinocchio, Coal and pydantic take a second to import, which listing names should not cost.
    from .files.document import read_document
    from .files.task import scenario_of
    from .files.validation import validated

    top = read_document(path)
    return scenario_of(validated(top), top)
