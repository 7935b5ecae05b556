"""Measures of how far shapes extend."""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from ..base.arrays import Array
from .description import OBJECT, Scene, Shape

_LONGEST_SLIDE = 100.0  # m; stands in for the range of a prismatic joint that has no limits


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


def levers(scene: Scene, shape: Shape) -> Array:
    """Bound the speed of the shape's points per unit of each tangent coordinate, in any posture."""
    reach = bounding_radius(shape)
    if shape.body == OBJECT:
        return scene.space.tangent(0.0, 1.0, reach)
    speeds = np.zeros(scene.space.size)
    for index in reversed(scene.chain(shape.body)):
        joint, (leader, multiplier, _) = scene.bodies[index], scene.coupling(index)
        speeds[leader] += abs(multiplier) * (reach if joint.kind == "revolute" else 1.0)
        reach += float(np.linalg.norm(joint.placement[:3, 3]))
        if joint.kind == "prismatic":
            reach += min(max(map(abs, scene.travel(index))), _LONGEST_SLIDE)
    return speeds


def widest_heights(shape: Shape, body: Array) -> tuple[float, float]:
    """Return the range of world z over which a shape on a body at ``body`` can touch a wall."""
    low, high = height_range(replace(shape, placement=body @ shape.placement))
    rounding = shape.size[0] if shape.kind in ("sphere", "capsule") else 0.0
    if shape.kind == "cylinder" and abs((body @ shape.placement)[2, 2]) < 0.5:
        rounding = shape.size[0]
    return low + rounding, high - rounding
