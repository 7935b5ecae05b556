"""The base of the solver's typed options, which checks every value when it is set."""

import math
from dataclasses import dataclass, field, fields, replace
from inspect import Signature, signature
from numbers import Integral, Real
from types import UnionType
from typing import TYPE_CHECKING, Any, TypeVar, get_args, get_origin, get_type_hints

from ..compat.options import retired_default, without_retired
from ..exceptions import InputError

Value = TypeVar("Value")
Options = TypeVar("Options", bound="OptionGroup")


def option(default: Value, least: float | None = None, most: float = math.inf) -> Value:
    """Declare an option whose numbers lie from ``least`` to ``most``.

    Without ``least`` they must be above zero, as must those of a field with a plain default.
    """
    return field(default=default, metadata={"range": (least, most)})


class _AcceptsRetired(type):
    def __call__(cls, *values: Any, **given: Any) -> Any:
        return super().__call__(*values, **without_retired(cls, given))

    @property
    def __signature__(cls) -> Signature:
        whole = signature(cls.__init__)  # type: ignore[misc]
        return whole.replace(parameters=[*whole.parameters.values()][1:])


@dataclass(frozen=True)
class OptionGroup(metaclass=_AcceptsRetired):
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

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            return retired_default(type(self), name)

    def with_defaults(self: Options, **defaults: Any) -> Options:
        """Return the options with these values in place of those that are None."""
        return replace(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})

    def for_model(self: Options, model: str) -> Options:
        """Return the options with the defaults of this contact model, where none was given."""
        return self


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
