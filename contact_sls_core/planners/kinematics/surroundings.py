"""The fixed shapes that the object touches at a pose, which can give it its place exactly."""

import numpy as np

from ...base.arrays import Array
from ...certify.sampling import LEAST_SURFACE_ERROR
from ...contact.fits import FACING, fixed_sides
from ...contact.system import distances_of
from ...scene.extents import object_radius
from ...scene.scenario import Scenario

_NEAR = 0.05  # radii of the object; a shape that is farther away is not touched
_TOLERANCE_SHARE = 0.5  # nor is one that is farther than this part of the goal tolerance
_LENGTHS = 1.15 ** np.arange(25)  # times the shortest; a way out is measured at each


def touched_normals(scenario: Scenario, pose: Array) -> Array:
    """Return the directions in which fixed shapes push the object at ``pose``, one per side.

    They have the axes of the object's position. Sides that face each other, as those of a slot do,
    guide the object but cannot be pressed against, and are left out.
    """
    (gaps, normals), space = fixed_sides(scenario, pose), scenario.space.of_object
    allowed = _TOLERANCE_SHARE * np.abs(normals) @ scenario.error_scales[space.position]
    sides = normals[:0]
    for normal in normals[gaps < np.minimum(allowed, _NEAR * object_radius(scenario.scene))]:
        if (sides @ normal < FACING).all():
            sides = np.vstack([sides, normal])
    return sides[(sides @ sides.T > -FACING).all(axis=1)]


def away_from(normals: Array, distances: Array | float) -> Array:
    """Return the shortest shift that takes the object these ``distances`` from each side."""
    return np.asarray(np.linalg.pinv(normals) @ np.broadcast_to(distances, len(normals)))


def way_out(scenario: Scenario, pose: Array, shortest: float, margin: float) -> Array:
    """Return a straight shift that frees a spatial object at ``pose`` from the fixed shapes.

    It leads away from all that the object touches, or else upwards, by at least ``shortest``, and
    on to where the object has ``margin`` if the shapes allow that. A free object needs none.
    """
    scene, space, normals = scenario.scene, scenario.space, touched_normals(scenario, pose)
    distances, x = distances_of(scene, scene.fixed_contacts), space.join(scenario.u0, pose)
    here = distances.at(x).min(initial=np.inf)
    if here > _NEAR * object_radius(scene):
        return np.zeros(3)
    ways = [away_from(normals, 1.0)] * bool(len(normals)) + [-scene.down]
    for shifts in (np.outer(shortest * _LENGTHS, way) for way in ways):
        states = np.tile(x, (len(shifts), 1))
        states[:, space.position] += shifts
        gaps = distances.at(states).min(axis=1)
        is_open = np.minimum.accumulate(gaps) > min(here, 0.0) - LEAST_SURFACE_ERROR
        if (is_free := is_open & (gaps >= margin)).any():
            return np.asarray(shifts[is_free.argmax()])
    return np.asarray(-shortest * scene.down)
