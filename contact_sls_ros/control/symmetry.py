"""This module resolves orientations that a pose source cannot tell apart."""

from collections.abc import Sequence

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.exceptions import InputError
from contact_sls_core.scene import rotations

_MAX_GROUP_ORDER = 120


class Symmetry:
    """A symmetry is the group of rotations that leave an object looking the same.

    Args:
        orders: How many times the object looks the same during a full turn about its x, y and z
            axis. Zero means that it looks the same at any angle. A cube has (4, 4, 4), a brick (2,
            2, 2) and a bucket (1, 1, 0).

    Raises:
        InputError: No object has all of these symmetries together.
    """

    def __init__(self, orders: Sequence[int]) -> None:
        self._free_axes = [axis for axis, order in enumerate(orders) if order == 0]
        generators = [
            rotations.exp(2.0 * np.pi / order * np.eye(3)[axis])
            for axis, order in enumerate(orders)
            if order > 1
        ]
        elements = [np.array([0.0, 0.0, 0.0, 1.0])]
        for element in elements:  # The list grows until it is closed under the generators.
            for generator in generators:
                product = rotations.multiply(element, generator)
                if np.abs(np.array(elements) @ product).max() < 1.0 - 1e-9:
                    elements.append(product)
            if len(elements) > _MAX_GROUP_ORDER:
                raise InputError(
                    f"parameter pose.symmetry: no object has the orders {list(orders)}"
                )
        self._elements = np.array(elements)

    @property
    def unseen_axes(self) -> list[int]:
        """The object's axes about which no turn can be measured."""
        return [0, 1, 2] if len(self._free_axes) > 1 else self._free_axes

    def nearest(self, orientation: Array, expected: Array) -> Array:
        """Return the quaternion that looks like ``orientation`` and is nearest to ``expected``."""
        if len(self._free_axes) > 1:
            return expected
        errors = rotations.multiply(
            rotations.multiply(rotations.inverse(expected), orientation), self._elements
        )
        for axis in self._free_axes:
            angle = 2.0 * np.arctan2(errors[:, axis], errors[:, 3])
            errors = rotations.multiply(errors, rotations.exp(-np.outer(angle, np.eye(3)[axis])))
        error = errors[np.abs(errors[:, 3]).argmax()]
        return rotations.multiply(expected, error * np.copysign(1.0, error[3]))

    def least_tilt(self, orientation: Array) -> float:
        """Return the least angle from the vertical of any look of ``orientation``, in rad."""
        if len(self._free_axes) > 1:
            return 0.0
        ups = rotations.matrix(rotations.multiply(orientation, self._elements))[:, 2]
        level = [axis for axis in self._free_axes if axis != 2]  # it can roll upright about this
        cosines = np.sqrt(np.maximum(1.0 - ups[:, level[0]] ** 2, 0.0)) if level else ups[:, 2]
        return float(np.arccos(np.clip(cosines.max(), -1.0, 1.0)))
