"""The array type of the library, and checks on the numbers that users pass."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..exceptions import InputError

Array = np.ndarray[Any, np.dtype[Any]]


def as_vector(values: Any, size: int, what: str) -> Array:
    """Copy ``values`` into a float vector.

    Raises:
        InputError: The values are not ``size`` finite numbers. The message calls them ``what``.
    """
    try:
        vector = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be {size} numbers, got {values!r}") from None
    if vector.shape != (size,):
        found = vector.size if vector.ndim == 1 else f"shape {vector.shape}"
        raise InputError(f"{what} must have {size} values, got {found}")
    if not all(map(math.isfinite, vector.tolist())):  # quicker than NumPy at this size
        raise InputError(f"{what} must be finite, got {vector.tolist()}")
    return vector


def check_amount(value: object, what: str) -> None:
    """Raise `InputError` unless ``value`` is a finite number that is not negative."""
    if not (isinstance(value, Real) and math.isfinite(value) and float(value) >= 0):
        raise InputError(f"{what} must be a finite number >= 0, got {value!r}")


def check_count(value: object, what: str, least: int) -> None:
    """Raise `InputError` unless ``value`` is a whole number of at least ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number of at least {least}, got {value!r}")
