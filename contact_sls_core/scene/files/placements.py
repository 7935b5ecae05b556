"""Homogeneous transforms from the positions and orientations that files give."""

from typing import Any

import numpy as np

from ...base.arrays import Array
from .. import rotations
from ..space import FULL_POSES


def orientation(rpy: Any = None, quaternion: Any = None) -> Array:
    """Return a unit quaternion from fixed-axis roll, pitch and yaw, or from a rounded quaternion.

    Raises:
        InputError: The quaternion is far from unit length.
    """
    if quaternion is not None:
        return FULL_POSES.checked([0.0, 0.0, 0.0, *quaternion], "a rotation")[3:]
    return rotations.from_rpy(np.zeros(3) if rpy is None else rpy)


def placement(position: Any, rpy: Any = None, quaternion: Any = None) -> Array:
    """Return the 4x4 transform of a position and an `orientation`."""
    transform = np.eye(4)
    transform[:3, :3] = rotations.matrix(orientation(rpy, quaternion))
    transform[:3, 3] = position
    return transform
