"""Solver options that an earlier release had. They are accepted, and ignored with a warning.

``released_options.json`` lists every group of options with its defaults. What a group of today
lacks of its entry there is retired, and so is a group that no longer exists. This module also
stands in for the modules in which groups were declared.
"""

import json
import warnings
from dataclasses import field, make_dataclass
from functools import cache
from importlib import import_module
from importlib.resources import files
from typing import Any

_RELEASED: dict[str, dict[str, Any]] = json.loads(
    files(__package__).joinpath("released_options.json").read_bytes()
)
_CONSTANTS = _RELEASED.pop("constants")
_HOMES = ("planners.options", "problem.regularization")


def without_retired(group: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of a group's class without the retired ones, and warn of those."""
    retired = (
        given.keys() & _RELEASED.get(group.__name__, {}).keys() - group.__dataclass_fields__.keys()
    )
    for name in sorted(retired):
        _warn(f"{group.__name__}.{name}")
    return {name: value for name, value in given.items() if name not in retired}


def retired_default(group: type, name: str) -> Any:
    """Return what a retired option's default was, or raise `AttributeError` if it is none."""
    if name not in (released := _RELEASED.get(group.__name__, {})):
        raise AttributeError(f"{group.__name__} has no option {name!r}")
    _warn(f"{group.__name__}.{name}")
    return _built(released[name])


def __getattr__(name: str) -> Any:
    if name in _CONSTANTS:
        return _built(_CONSTANTS[name])
    if name not in _RELEASED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _group(name)


@cache
def _group(name: str) -> Any:
    """Return the class of this name. That of a retired group holds its values, and no more."""
    for home in _HOMES:
        if group := getattr(import_module(f"contact_sls_core.{home}"), name, None):
            return group
    entries = [(key, Any, field(default=_built(value))) for key, value in _RELEASED[name].items()]
    namespace = {"for_model": lambda self, model: self}
    group = make_dataclass(name, entries, frozen=True, namespace=namespace)
    group.__module__ = __name__
    return group


def _built(value: Any) -> Any:
    if isinstance(value, dict):
        given = {key: _built(part) for key, part in value.items() if key != "group"}
        return _group(value["group"])(**given)
    return tuple(map(_built, value)) if isinstance(value, list) else value


def _warn(option: str) -> None:
    message = f"the option {option} is retired and has no effect; the solver chooses that itself"
    warnings.warn(message, DeprecationWarning, stacklevel=4)
