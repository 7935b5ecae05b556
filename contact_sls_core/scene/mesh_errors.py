"""How far the convex shapes of a scene lie from the meshes that they stand for."""

from collections.abc import Iterable

import numpy as np

from ..base.arrays import Array
from .description import OBJECT, Scene, Shape

MESH_TOLERANCE = 2e-3
"""Convex parts are meant to follow their mesh within this distance, in m."""

_SMALL = 0.03  # a small mesh is followed within this part of its size


def mesh_tolerance(points: Array) -> float:
    """Return the distance within which the mesh with these points (P, 3) is followed, in m."""
    return min(MESH_TOLERANCE, _SMALL * float(np.ptp(points, axis=0).max()))


def covering(error: float) -> str:
    """Return a distance as a scenario states it, which is ``error`` (in m) rounded up."""
    return f"{np.ceil(1e4 * error) / 10:g} mm"


def height_slack(shapes: Iterable[Shape]) -> float:
    """Return how far off its table a line or planar mesh may be stated, in m.

    Its lowest point depends on how the mesh was cut.
    """
    return MESH_TOLERANCE * any(shape.body == OBJECT and shape.mesh_error for shape in shapes)


def mesh_errors(scene: Scene) -> dict[str, float]:
    """Return the largest error of each link, fixed mesh or object that may touch, in m, by name."""
    errors: dict[str, float] = {}
    for shape in (scene.shapes[index] for pair in scene.contacts for index in pair):
        if shape.mesh_error:
            errors[shape.owner] = max(errors.get(shape.owner, 0.0), shape.mesh_error)
    return errors


def mesh_allowance(scene: Scene) -> float:
    """Return what the meshes add to the uncertainty of every gap to the object, in m.

    All of the object's error counts. That of other shapes counts up to `MESH_TOLERANCE`, so that a
    coarse link which touches nothing does not hinder the plan. The certificate checks the rest.
    """
    own = max(shape.mesh_error for shape in scene.shapes if shape.body == OBJECT)
    others = max((scene.shapes[first].mesh_error for first, _ in scene.contacts), default=0.0)
    return own + min(others, MESH_TOLERANCE)
