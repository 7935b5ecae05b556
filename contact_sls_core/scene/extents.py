"""Measures of how far shapes extend."""

from functools import lru_cache
from itertools import product

import numpy as np

from ..arrays import Array
from .description import OBJECT, Scene, Shape


def reach(shape: Shape, direction: Array) -> float:
    """Return the largest ``direction . p`` over the points ``p`` of the shape.

    ``direction`` is a unit vector in the frame of the shape's body.
    """
    local = direction @ shape.placement[:3, :3]
    across = float(np.hypot(local[0], local[1]))
    if shape.kind == "halfspace":
        extent = 0.0 if across < 1e-9 and local[2] > 0 else np.inf
    elif shape.kind == "polytope":
        extent = (shape.vertices @ local).max()
    elif shape.kind == "box":
        extent = 0.5 * np.abs(local) @ shape.size
    else:
        radius, length = (*shape.size, 0.0)[:2]
        extent = radius * (across if shape.kind == "cylinder" else 1.0) + 0.5 * length * abs(
            local[2]
        )
    return float(direction @ shape.placement[:3, 3] + extent)


def height_range(shape: Shape) -> tuple[float, float]:
    """Return the lowest and the highest z of the shape in its body's frame."""
    up = np.array([0.0, 0.0, 1.0])
    return -reach(shape, -up), reach(shape, up)


def bounding_radius(shape: Shape) -> float:
    """Return the radius of a ball about the body's origin that holds the shape, in m."""
    rotation, center = shape.placement[:3, :3], shape.placement[:3, 3]
    if shape.kind == "halfspace":
        return np.inf
    if shape.kind in ("polytope", "box"):
        corners = shape.vertices
        if shape.kind == "box":
            corners = np.array(list(product((-0.5, 0.5), repeat=3))) * shape.size
        return float(np.linalg.norm(corners @ rotation.T + center, axis=1).max())
    radius, length = (*shape.size, 0.0)[:2]
    local = center @ rotation
    across, along = np.hypot(local[0], local[1]), abs(local[2]) + 0.5 * length
    if shape.kind == "cylinder":
        return float(np.hypot(across + radius, along))
    return float(np.hypot(across, along) + radius)


@lru_cache(maxsize=16)
def object_radius(scene: Scene) -> float:
    """Return the radius of a ball about the object's frame that holds the object, in m."""
    return max(bounding_radius(shape) for shape in scene.shapes if shape.body == OBJECT)
