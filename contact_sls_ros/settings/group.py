"""This module defines groups of parameters, each with a description, a type and a range."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from contact_sls_core.exceptions import InputError, UnknownNameError

_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Rule:
    """A rule describes a parameter and its valid values. For a list, it applies to each entry."""

    description: str
    kind: type
    is_list: bool
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    @property
    def constraint(self) -> str:
        """This describes the valid values. It is empty if every value of the type is valid."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if math.isfinite(self.high):
            return f"from {self.low:g} to {self.high:g}"
        return f"at least {self.low:g}" if math.isfinite(self.low) else ""

    def checked(self, name: str, value: Any) -> Any:
        """Return ``value`` in the parameter's type. A whole number may be written either way.

        Raises:
            InputError: The value has another type, or is out of range.
        """
        if not self.is_list:
            return self._entry(name, value)
        if isinstance(value, str) or not hasattr(value, "__iter__"):
            raise InputError(f"parameter {name} must be a list, got {value!r}")
        return tuple(self._entry(name, entry) for entry in value)

    def _entry(self, name: str, value: Any) -> Any:
        if self.kind is float and type(value) is int:
            value = float(value)
        if self.kind is int and type(value) is float and value.is_integer():
            value = int(value)
        found: type = type(value)
        if found is not self.kind:
            raise InputError(f"parameter {name} must be {_TYPE_NAMES[self.kind]}, got {value!r}")
        if self.choices and value not in self.choices:
            raise UnknownNameError(f"value of {name}", value, self.choices)
        if self.kind in (int, float) and not (
            math.isfinite(value) and self.low <= value <= self.high
        ):
            wanted = self.constraint or "finite"
            raise InputError(f"parameter {name} must be {wanted}, got {value!r}")
        return value


def setting(default: Any, description: str, *, of: type | None = None, **limits: Any) -> Any:
    """Declare a parameter as a field of a `Group`.

    For a list, give a tuple as the default and the type of its entries as ``of``.
    """
    rule = Rule(description, of or type(default), isinstance(default, tuple), **limits)
    return field(default=default, metadata={"rule": rule})


@dataclass(frozen=True)
class Group:
    """A group is a set of parameters whose names share a prefix.

    Raises:
        InputError: A value is not valid. The message names the parameter.
    """

    PREFIX: ClassVar[str] = ""

    @classmethod
    def rules(cls) -> dict[str, Rule]:
        """Return the rule of each parameter, keyed by its field name."""
        return {entry.name: entry.metadata["rule"] for entry in fields(cls)}

    def __post_init__(self) -> None:
        for name, rule in self.rules().items():
            object.__setattr__(self, name, rule.checked(self.PREFIX + name, getattr(self, name)))
