"""A group of parameters, each with a description, a type and a range."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from contact_sls_core.exceptions import InputError, UnknownNameError

_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Rule:
    """What one parameter means and which values it takes. For a list, it binds each entry."""

    description: str
    kind: type
    is_list: bool
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    @property
    def constraint(self) -> str:
        """The valid values in words; empty if every value of the type is valid."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if math.isfinite(self.high):
            return f"from {self.low:g} to {self.high:g}"
        return f"at least {self.low:g}" if math.isfinite(self.low) else ""

    def checked(self, name: str, value: Any) -> Any:
        """``value`` in the parameter's type; whole numbers serve for real ones.

        Raises:
            InputError: It has another type, or is out of range.
        """
        if not self.is_list:
            return self._entry(name, value)
        if isinstance(value, str) or not hasattr(value, "__iter__"):
            raise InputError(f"parameter {name} must be a list, got {value!r}")
        return tuple(self._entry(name, entry) for entry in value)

    def _entry(self, name: str, value: Any) -> Any:
        if self.kind is float and type(value) is int:
            value = float(value)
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
    """A field of a `Group`. A list has a tuple as its default and its entries' type as ``of``."""
    rule = Rule(description, of or type(default), isinstance(default, tuple), **limits)
    return field(default=default, metadata={"rule": rule})


@dataclass(frozen=True)
class Group:
    """Parameters that share a prefix.

    Raises:
        InputError: A value is not valid; the message names the parameter.
    """

    PREFIX: ClassVar[str] = ""

    @classmethod
    def rules(cls) -> dict[str, Rule]:
        """By field name."""
        return {entry.name: entry.metadata["rule"] for entry in fields(cls)}

    def __post_init__(self) -> None:
        for name, rule in self.rules().items():
            object.__setattr__(self, name, rule.checked(self.PREFIX + name, getattr(self, name)))
