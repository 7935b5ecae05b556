"""Orientations in which an object looks the same, which are called its looks."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError
from . import rotations

ASYMMETRIC = (1, 1, 1)
"""The orders of an object that has one look."""

_MAX_GROUP_ORDER = 120


class Symmetry:
    """The group of rotations that leave an object looking the same.

    Args:
        orders: How many times the object looks the same during a full turn about its x, y and z
            axis. Zero means that it looks the same at any angle. A cube has (4, 4, 4), a brick (2,
            2, 2) and a bucket (1, 1, 0).

    Attributes:
        unseen_axes: The object's axes about which no turn can be measured.
        turns: The quaternions of the group, apart from the turns about those axes.

    Raises:
        InputError: No object has all of these symmetries together.
    """

    def __init__(self, orders: Sequence[int]) -> None:
        free = [axis for axis, order in enumerate(orders) if order == 0]
        self.unseen_axes = [0, 1, 2] if len(free) > 1 else free
        generators = [
            rotations.exp(2.0 * np.pi / order * np.eye(3)[axis])
            for axis, order in enumerate(orders)
            if 1 < order <= _MAX_GROUP_ORDER
        ]
        turns = [np.array([0.0, 0.0, 0.0, 1.0])]
        for turn in turns:  # The list grows until it is closed under the generators.
            for generator in generators:
                product = rotations.multiply(turn, generator)
                if np.abs(np.array(turns) @ product).max() < 1.0 - 1e-9:
                    turns.append(product)
            if max(len(turns), *orders) > _MAX_GROUP_ORDER or min(orders) < 0:
                raise InputError(f"no object has the orders {list(orders)}")
        self.turns = np.array(turns)

    def nearest(self, orientation: Array, expected: Array) -> Array:
        """Return the quaternion that looks like ``orientation`` and is nearest to ``expected``.

        Both may have leading axes.
        """
        errors = rotations.multiply(rotations.inverse(expected), orientation)
        if len(self.unseen_axes) > 1:
            return expected + 0.0 * errors
        # The part of each look's error that lies along the unseen axis can be turned away.
        parts = rotations.multiply(np.eye(4)[:, None], self.turns)[..., [*self.unseen_axes, 3]]
        nearness = (np.tensordot(errors, parts, 1) ** 2).sum(axis=-1)
        error = rotations.multiply(errors, self.turns[nearness.argmax(axis=-1)])
        for axis in self.unseen_axes:
            angle = 2.0 * np.arctan2(error[..., axis, None], error[..., 3:])
            error = rotations.multiply(error, rotations.exp(-angle * np.eye(3)[axis]))
        return rotations.multiply(expected, error * np.copysign(1.0, error[..., 3:]))

    def any_look(self, orientation: Array, rng: np.random.Generator) -> Array:
        """Return a random look of one ``orientation``, as a tracker may report it."""
        look = rotations.multiply(orientation, self.turns[rng.integers(len(self.turns))])
        for axis in self.unseen_axes:
            look = rotations.multiply(
                look, rotations.exp(rng.uniform(-np.pi, np.pi) * np.eye(3)[axis])
            )
        return look

    def least_tilt(self, orientation: Array) -> float:
        """Return the least angle from the vertical of any look of ``orientation``, in rad."""
        if len(self.unseen_axes) > 1:
            return 0.0
        ups = rotations.matrix(rotations.multiply(orientation, self.turns))[:, 2]
        level = [axis for axis in self.unseen_axes if axis != 2]  # it can roll upright about this
        cosines = np.sqrt(np.maximum(1.0 - ups[:, level[0]] ** 2, 0.0)) if level else ups[:, 2]
        return float(np.arccos(np.clip(cosines.max(), -1.0, 1.0)))
