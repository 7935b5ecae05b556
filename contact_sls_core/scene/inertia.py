"""The volume, centroid and inertia of solid shapes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial import ConvexHull

from ..base.arrays import Array
from .description import Scene, Shape

_LINK_DENSITY = 1000.0  # kg/m^3, of a link whose URDF gives no mass
_SHAPELESS_LINK = 0.02  # m; a link without shapes counts as a ball of this radius


def mass_properties(shapes: Sequence[Shape]) -> tuple[float, Array, Array]:
    """Return the volume, the centroid, and the inertia about it per kg (m^2), in the body's frame.

    The density is uniform. A region in which several parts overlap counts once for each of them.
    """
    moments = sum((s.placement @ _moments(s) @ s.placement.T for s in shapes), np.zeros((4, 4)))
    volume = float(moments[3, 3])
    centroid = moments[:3, 3] / volume
    spread = moments[:3, :3] / volume - np.outer(centroid, centroid)
    return volume, centroid, np.trace(spread) * np.eye(3) - spread


@lru_cache(maxsize=1024)
def link_inertia(scene: Scene, body: int) -> tuple[float, Array, Array]:
    """Return the mass, the centre of mass and the inertia about it of a joint's body.

    They are the URDF's. What it leaves out is taken from the body's collision shapes.
    """
    joint = scene.bodies[body]
    if joint.mass and joint.inertia.any():
        return joint.mass, joint.center_of_mass, joint.inertia
    return solid_link(scene, body)


def solid_link(scene: Scene, body: int) -> tuple[float, Array, Array]:
    """Do as `link_inertia`, but always with the inertia of uniformly solid collision shapes."""
    joint, shapes = scene.bodies[body], [shape for shape in scene.shapes if shape.body == body]
    ball = Shape("", "sphere", body, size=(_SHAPELESS_LINK,))
    volume, centroid, gyration = mass_properties(shapes or [ball])
    mass = joint.mass or _LINK_DENSITY * volume
    return mass, joint.center_of_mass if joint.mass else centroid, mass * gyration


def _moments(shape: Shape) -> Array:
    """Return the integral of ``p p'`` over the shape in its own frame, for ``p = (x, y, z, 1)``."""
    if shape.kind == "box":
        return np.prod(shape.size) * np.diag([*np.square(shape.size) / 12.0, 1.0])
    if shape.kind == "polytope":
        return _polytope_moments(shape.vertices)
    radius, length = (*shape.size, 0.0)[:2]
    moments = np.pi * radius**2 * length * np.array([*[radius**2 / 4] * 2, length**2 / 12, 1.0])
    if shape.kind != "cylinder":
        along = radius**2 / 5 + length**2 / 4 + 3 * length * radius / 8
        moments += 4 / 3 * np.pi * radius**3 * np.array([*[radius**2 / 5] * 2, along, 1.0])
    return np.diag(moments)


def _polytope_moments(vertices: Array) -> Array:
    points = np.column_stack([vertices, np.ones(len(vertices))])
    moments = np.zeros((4, 4))
    for triangle in ConvexHull(vertices).simplices:
        corners = np.vstack([points[triangle], points.mean(axis=0)])
        total = corners.sum(axis=0)
        moments += (
            abs(np.linalg.det(corners)) / 120 * (corners.T @ corners + np.outer(total, total))
        )
    return moments
