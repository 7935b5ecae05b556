"""Homogeneous transforms from the positions and orientations that files give."""

from typing import Any

import numpy as np

from ...base.arrays import Array
from .. import rotations
from ..space import StateSpace


def orientation(rpy: Any = None, quaternion: Any = None) -> Array:
    """Return a unit quaternion from fixed-axis roll, pitch and yaw, or from a rounded quaternion.

    Raises:
        InputError: The quaternion is far from unit length.
    """
    if quaternion is not None:
        return StateSpace(0, "spatial").checked([0.0, 0.0, 0.0, *quaternion], "a rotation")[3:]
    roll, pitch, yaw = rotations.exp(np.diag(np.zeros(3) if rpy is None else rpy))
    return rotations.multiply(yaw, rotations.multiply(pitch, roll))


def placement(position: Any, rpy: Any = None, quaternion: Any = None) -> Array:
    """Return the 4x4 transform of a position and an `orientation`."""
    transform = np.eye(4)
    transform[:3, :3] = rotations.matrix(orientation(rpy, quaternion))
    transform[:3, 3] = position
    return transform
