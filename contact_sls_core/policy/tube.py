"""Bounds on the true state and on the commands, step by step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..exceptions import InputError
from ..scene.space import StateSpace


@dataclass(frozen=True, eq=False)
class Tube:
    """A box per step around the plan.

    Joints, positions and a planar angle are bounded as they stand in the state. A spatial
    orientation is bounded as the rotation vector from ``reference[k]``, in that frame.

    Attributes:
        space: The layout of states.
        reference: The nominal states, (horizon + 1, state size).
        lower: Lowest coordinates of the true state, (horizon + 1, tangent size).
        upper: Highest coordinates.
        command_lower: Lowest commands, (horizon, joints).
        command_upper: Highest commands.
    """

    space: StateSpace
    reference: Array
    lower: Array
    upper: Array
    command_lower: Array
    command_upper: Array

    @property
    def width(self) -> Array:
        """``upper - lower``."""
        return self.upper - self.lower

    def coordinates(self, k: int | slice | Array, x: Array) -> Array:
        """The state ``x`` in the coordinates of ``lower[k]`` and ``upper[k]``."""
        reference = self.reference[k]
        return self.space.flat(reference) + self.space.difference(x, reference)

    def margins(self, k: int | slice | Array, x: Array) -> Array:
        """Distance of each coordinate of ``x`` to its nearer bound; negative outside.

        With a slice or array for ``k``, ``x`` holds one state per step, after any leading axes.
        """
        coordinates = self.coordinates(k, x)
        return np.minimum(coordinates - self.lower[k], self.upper[k] - coordinates)

    def contains(self, k: int, x: Any) -> bool:
        """Whether the state ``x`` lies in the tube at step ``k``.

        Raises:
            InputError: ``k`` is no step of the plan, or ``x`` is not a finite state.
        """
        if not -len(self.lower) <= k < len(self.lower):
            raise InputError(f"step {k} is outside the plan's 0 to {len(self.lower) - 1}")
        state = self.space.checked(x)
        return bool((self.margins(k, state) >= 0.0).all())
