"""How an object with a bulging base, such as a scanned fruit, rocks on its table.

It stands on the three corners of one facet of its hull. A push shifts its weight, which rocks it
onto other facets, and their corners can be much closer together than the base's outline suggests.
Facets that only a push in another direction would reach count too.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from .description import Scene
from .footprint import object_corners

_LEVEL = 0.9  # the cosine of the largest tilt of a facet on which the object may stand
_SHIFTS = np.outer([0.0, 0.5, 1.0], np.exp(2j * np.pi * np.arange(16) / 16)).ravel()


class Rocking(NamedTuple):
    """The extremes over the facets on which the object can come to stand.

    Attributes:
        radius: The least friction radius, in m. It is infinite if there is no such facet.
        sway: The farthest that the tilt moves the centre of mass from above the base, in m.
    """

    radius: float
    sway: float


def rocking_of(scene: Scene, shift: float) -> Rocking:
    """Return how the object rocks while its weight rests within ``shift`` m of its centre."""
    points = np.vstack(object_corners(scene)) - [*scene.object.support_center, 0.0]
    hull = ConvexHull(points, qhull_options="QJ")
    level = hull.equations[:, 2] < -_LEVEL
    normals, corners = hull.equations[level, :3], points[hull.simplices[level]]
    beneath = (
        -hull.equations[level, 3:] * normals
    )  # the point of each facet's plane under the centre
    corners = corners - beneath[:, None]
    feet = (corners[..., 0] + 1j * corners[..., 1])[:, None] - shift * _SHIFTS[:, None]
    # Each foot bears weight in proportion to the area of the triangle opposite it.
    areas = (np.roll(feet, 1, axis=-1).conj() * np.roll(feet, 2, axis=-1)).imag
    standing = (areas > 0.0).all(axis=-1) | (areas < 0.0).all(axis=-1)
    radii = np.abs(feet * areas)[standing].sum(axis=-1) / np.abs(areas[standing]).sum(axis=-1)
    sways = np.linalg.norm(beneath[standing.any(axis=1), :2], axis=1)
    return Rocking(float(radii.min(initial=np.inf)), float(sways.max(initial=0.0)))
