"""Bounds on the true state and on the commands, step by step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError
from ..scene.space import StateSpace


@dataclass(frozen=True, eq=False)
class Tube:
    """A box around the plan at each step.

    Joints, positions and a planar angle are bounded directly by their values in the state. A
    spatial orientation is bounded as the rotation vector from ``reference[k]``, expressed in that
    reference's frame. A symmetric object is inside if any of its looks is.

    Attributes:
        space: The layout of states.
        reference: The nominal states, (horizon + 1, state size).
        lower: The lowest coordinates of the true state, (horizon + 1, tangent size).
        upper: The highest coordinates of the true state, in the same shape.
        command_lower: The lowest commands, (horizon, joints).
        command_upper: The highest commands, in the same shape.
    """

    space: StateSpace
    reference: Array
    lower: Array
    upper: Array
    command_lower: Array
    command_upper: Array

    @property
    def width(self) -> Array:
        """The width ``upper - lower`` of the box in each coordinate at each step."""
        return self.upper - self.lower

    def joined(self, other: "Tube") -> "Tube":
        """Return the least tube that holds this one and ``other``, which has the same reference."""
        return replace(
            self,
            lower=np.minimum(self.lower, other.lower),
            upper=np.maximum(self.upper, other.upper),
            command_lower=np.minimum(self.command_lower, other.command_lower),
            command_upper=np.maximum(self.command_upper, other.command_upper),
        )

    def coordinates(self, k: int | slice | Array, x: Array) -> Array:
        """Return the state ``x`` in the coordinates of ``lower[k]`` and ``upper[k]``."""
        reference = self.reference[k]
        return self.space.flat(reference) + self.space.seen_difference(x, reference)

    def margins(self, k: int | slice | Array, x: Array) -> Array:
        """Return the distance of each coordinate of ``x`` to its nearer bound.

        The distance is negative outside the tube. If ``k`` is a slice or an array, ``x`` holds one
        state per step, after any leading axes.
        """
        coordinates = self.coordinates(k, x)
        return np.minimum(coordinates - self.lower[k], self.upper[k] - coordinates)

    def contains(self, k: int, x: Any) -> bool:
        """Return whether the state ``x`` lies in the tube at step ``k``.

        Raises:
            InputError: ``k`` is not a step of the plan, or ``x`` is not a finite state.
        """
        if not -len(self.lower) <= k < len(self.lower):
            raise InputError(f"step {k} is outside the plan's 0 to {len(self.lower) - 1}")
        state = self.space.checked(x)
        return bool((self.margins(k, state) >= 0.0).all())
