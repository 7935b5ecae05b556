"""Numbers as people type them: ``1e-3``, ``"0.5"``, ``90 deg``, ``5 mm``, ``20%``."""

import math
import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator, WithJsonSchema

from ...exceptions import InputError, UnknownNameError

LARGEST = 1e12
"""The largest finite number in a file. No size is below its inverse, so products stay finite."""

_DEGREE = math.pi / 180.0
_UNITS = {
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "angle": {"rad": 1.0, "mrad": 1e-3, "deg": _DEGREE, "degrees": _DEGREE, "°": _DEGREE},
    "speed": {"m/s": 1.0, "cm/s": 1e-2, "mm/s": 1e-3},
    "angular speed": {"rad/s": 1.0, "deg/s": _DEGREE},
    "mass": {"kg": 1.0, "g": 1e-3},
    "force": {"N": 1.0},
    "time": {"s": 1.0, "ms": 1e-3},
    "fraction": {"%": 1e-2},
}
_NUMBER = re.compile(r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,]*)")


class Measure(float):
    """A number in SI units that remembers the kind of unit that it was written with, if any."""

    dimension: str | None = None

    def expect(self, dimension: str | None) -> float:
        """Return the plain number, after checking that its unit measures ``dimension``.

        This serves values whose dimension is known only once the robot has been read.

        Raises:
            InputError: The number was written with a unit of another kind.
        """
        if self.dimension not in (None, dimension):
            wanted = f"a unit of {dimension}" if dimension else "no unit"
            raise InputError(f"takes {wanted}, not a unit of {self.dimension}")
        return float(self)


def parse(value: Any, *dimensions: str, infinite: bool = False) -> Measure:
    """Parse a number, which may have a unit of one of the ``dimensions``.

    Raises:
        InputError: The value is not such a number. The message says what to write instead.
    """
    if not isinstance(value, str | int | float):
        found = "nothing" if value is None else "a list" if isinstance(value, list) else "a mapping"
        raise InputError(f"must be a number, got {found}")
    text = str(value).strip().replace("\u2212", "-")
    if re.fullmatch(r"[-+]?\.?(inf|infinity|nan)", text, re.IGNORECASE):
        if not infinite or "nan" in text.lower():
            raise InputError(f"must be a finite number, got {text}")
        return Measure(text.replace(".", ""))
    match = _NUMBER.fullmatch(text) if len(text) < 100 else None
    if not match:
        if re.match(r"[-+]?[\d.]*,\d", text):
            raise InputError(
                f"{text[:40]!r} has a comma; write numbers with a decimal point and no "
                f"grouping, as in {text[:40].replace('.', '').replace(',', '.', 1)}"
            )
        raise InputError(f"must be a number, got {text[:40]!r}")
    number, unit = float(match[1]), match[2]
    if abs(number) > LARGEST:
        raise InputError(f"{text} is too large; the limit is {LARGEST:g}")
    if not unit:
        return Measure(number)
    for dimension in dimensions:
        if unit in _UNITS[dimension]:
            measure = Measure(number * _UNITS[dimension][unit])
            measure.dimension = dimension
            return measure
    if not dimensions:
        raise InputError(f"takes a plain number in SI units, got {text!r}")
    raise UnknownNameError("unit", unit, (unit for kind in dimensions for unit in _UNITS[kind]))


def _reads(*dimensions: str, infinite: bool = False) -> PlainValidator:
    return PlainValidator(
        lambda value: parse(value, *dimensions, infinite=infinite),
        json_schema_input_type=float | str,
    )


def _requires(holds: Callable[[float], bool], wanted: str) -> AfterValidator:
    def check(value: float) -> float:
        if not holds(value):
            raise InputError(f"must be {wanted}, got {value:g}")
        return value

    return AfterValidator(check)


def _whole(value: Any) -> int:
    number = parse(value)
    if not number.is_integer():
        raise InputError(f"must be a whole number, got {value}")
    return int(number)


def count(size: int) -> BeforeValidator:
    """Return a validator that requires a list of exactly ``size`` values."""

    def check(value: Any) -> Any:
        if not isinstance(value, list):
            raise InputError(f"must be a list of {size} values in [ ], separated by commas")
        if len(value) != size:
            raise InputError(f"must have {size} values, got {len(value)}{comma_hint(value, size)}")
        return value

    return BeforeValidator(check)


def comma_hint(values: list[Any], size: int) -> str:
    """Return a hint for an error about the length of ``values``, if commas may be the cause."""
    if len(values) > size and not any("." in str(value) for value in values):
        return " (a decimal comma splits a number in two: write a point)"
    if len(values) < size and any(re.search(r"\d[\s;]+-?\d", str(value)) for value in values):
        return " (separate them with commas)"
    return ""


POSITIVE = _requires(lambda value: value >= 1 / LARGEST, f"above 0 (at least {1 / LARGEST:g})")
NOT_NEGATIVE = _requires(lambda value: value >= 0, "0 or more")

Integer = Annotated[int, BeforeValidator(_whole), WithJsonSchema({"type": ["integer", "string"]})]
Number = Annotated[float, _reads()]
Positive = Annotated[Number, POSITIVE]
NotNegative = Annotated[Number, NOT_NEGATIVE]
Length = Annotated[float, _reads("length")]
Size = Annotated[Length, POSITIVE]
SizeOrFree = Annotated[float, _reads("length", infinite=True), POSITIVE]
Distance = Annotated[Length, NOT_NEGATIVE]
Angle = Annotated[float, _reads("angle")]
Turn = Annotated[Angle, NOT_NEGATIVE]
Mass = Annotated[float, _reads("mass"), POSITIVE]
Force = Annotated[float, _reads("force"), POSITIVE]
Delay = Annotated[float, _reads("time"), NOT_NEGATIVE]
Duration = Annotated[float, _reads("time"), POSITIVE]
Fraction = Annotated[
    float,
    _reads("fraction"),
    _requires(lambda value: 0 <= value < 1, "a fraction from 0 to below 1, such as 0.2 or 20%"),
]
Share = Annotated[
    float,
    _reads("fraction"),
    _requires(lambda value: 0 <= value <= 10, "from 0 to 10, such as 0.2 or 20%"),
]
Coordinate = Annotated[Measure, _reads("length", "angle")]
JointError = Annotated[float, _reads("length", "angle"), NOT_NEGATIVE]
Bound = Annotated[Measure, _reads("length", "angle", infinite=True)]
Speed = Annotated[Measure, _reads("speed", "angular speed", infinite=True), POSITIVE]
LinearSpeed = Annotated[float, _reads("speed"), POSITIVE]
Effort = Annotated[float, _reads(infinite=True), POSITIVE]
Point = Annotated[tuple[Length, Length, Length], count(3)]
Vector = Annotated[tuple[Number, Number, Number], count(3)]
