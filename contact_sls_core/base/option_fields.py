"""The base of the solver's typed options, which checks every value when it is set."""

import math
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from ..exceptions import InputError

Value = TypeVar("Value")
Options = TypeVar("Options", bound="OptionGroup")


class _Unset:
    """A default that depends on the model. It behaves as the paper model's value."""


class _UnsetFloat(_Unset, float): ...


class _UnsetInt(_Unset, int): ...


class _UnsetTuple(_Unset, tuple[Any, ...]): ...


_UNSET: dict[type, Any] = {float: _UnsetFloat, int: _UnsetInt, tuple: _UnsetTuple}


def option(
    default: Value,
    least: float | None = None,
    most: float = math.inf,
    physical: Value | None = None,
) -> Value:
    """Declare an option whose numbers lie from ``least`` to ``most``.

    Without ``least`` they must be above zero, as must those of a field with a plain default.
    ``physical`` is the default for the physical model, if that is another.
    """
    if physical is not None and type(default) in _UNSET:
        default = _UNSET[type(default)](default)
    return field(default=default, metadata={"range": (least, most), "physical": physical})


@dataclass(frozen=True)
class OptionGroup:
    """A frozen group of options. Use `dataclasses.replace` to change one of them.

    Raises:
        InputError: A value has the wrong type or is out of its range.
    """

    def __post_init__(self) -> None:
        hints = get_type_hints(type(self))
        for entry in fields(self):
            name = f"{type(self).__name__}.{entry.name}"
            _check(
                getattr(self, entry.name), hints[entry.name], name, *entry.metadata.get("range", ())
            )

    def with_defaults(self: Options, **defaults: Any) -> Options:
        """Return the options with these values in place of those that are None."""
        return replace(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})

    def for_model(self: Options, model: str) -> Options:
        """Return the options with the defaults of this contact model, where none was given."""
        changes = {}
        for entry in fields(self):
            value, physical = getattr(self, entry.name), entry.metadata.get("physical")
            marked = isinstance(entry.default, _Unset)
            unset = isinstance(value, _Unset) if marked else value == entry.default
            if model == "physical" and physical is not None and unset:
                changes[entry.name] = physical
            elif isinstance(value, OptionGroup):
                changes[entry.name] = value.for_model(model)
        return replace(self, **changes)


def _check(
    value: Any, kind: Any, name: str, least: float | None = None, most: float = math.inf
) -> None:
    if get_origin(kind) is UnionType:  # with None, for a default that the contact model gives
        if value is not None:
            _check(value, get_args(kind)[0], name, least, most)
    elif get_origin(kind) is tuple:
        if not isinstance(value, tuple) or not value:
            raise InputError(f"{name} must be a tuple with at least one entry, got {value!r}")
        for entry in value:
            _check(entry, get_args(kind)[0], f"each of {name}", least, most)
    elif kind in (int, float):
        number: Any = value
        fits = isinstance(value, Integral if kind is int else Real) and math.isfinite(number)
        if not (fits and (number > 0 if least is None else number >= least) and number <= most):
            wanted = "a whole number" if kind is int else "a finite number"
            wanted += " above 0" if least is None else f" of at least {least:g}"
            wanted += f" and at most {most:g}" if math.isfinite(most) else ""
            raise InputError(f"{name} must be {wanted}, got {value!r}")
    elif not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, got {value!r}")
