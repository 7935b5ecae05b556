"""Convex hulls of points, with few enough vertices to plan with."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...base.arrays import Array
from ...exceptions import InputError
from .. import limits

MESH_VERTICES = 40
"""The hull of a mesh keeps this many vertices, unless it must be exact enough to touch with."""

NO_VOLUME = "the points span no volume; a polytope needs some thickness"


def hull_vertices(points: Array) -> Array:
    """Return the corners of the convex hull of ``points`` (P, 3), in their original order.

    Raises:
        InputError: The points span no volume, or too many of them are corners.
    """
    corners = corners_of(points)
    limits.check(len(corners), limits.VERTICES, "corners")
    return corners


def simplified(corners: Array, most: int, within: float = np.inf) -> Array:
    """Return at most ``most`` of a hull's corners.

    They are chosen one at a time, each as the corner farthest outside the hull of those before it.
    While one lies further out than ``within``, up to three times as many are chosen.
    """
    if len(corners) <= most:
        return corners
    # Begin with a large tetrahedron: each point is the farthest from the span of those before.
    chosen = [int(np.argmax(np.linalg.norm(corners - corners.mean(axis=0), axis=1)))]
    rest = corners - corners[chosen[0]]
    for _ in range(3):
        chosen.append(int(np.argmax(np.linalg.norm(rest, axis=1))))
        direction = rest[chosen[-1]] / np.linalg.norm(rest[chosen[-1]])
        rest = rest - np.outer(rest @ direction, direction)
    while len(chosen) < 3 * most:
        faces = ConvexHull(corners[chosen]).equations
        outside = (corners @ faces[:, :3].T + faces[:, 3]).max(axis=1)
        if outside.max() < (1e-9 if len(chosen) < most else within):
            break
        chosen.append(int(np.argmax(outside)))
    return corners_of(corners[sorted(chosen)])


def farthest(points: Array, vertices: Array) -> float:
    """Return the largest distance of any of ``points`` from the faces of the ``vertices``' hull.

    The nearest point lies within a triangle or on an edge. SciPy's ``nnls`` would find it too, but
    is slower, and wrong for these problems in its release 1.15.
    """
    nearest = np.full(len(points), np.inf)
    for a, b, c in vertices[ConvexHull(vertices).simplices]:
        normal, over = np.cross(b - a, c - a), np.ones(len(points), bool)
        for start, edge in ((a, b - a), (b, c - b), (c, a - c)):
            offsets = points - start
            over &= offsets @ np.cross(normal, edge) > 0.0
            offsets -= np.outer(np.clip(offsets @ edge / (edge @ edge), 0.0, 1.0), edge)
            nearest = np.minimum(nearest, np.linalg.norm(offsets, axis=1))
        heights = np.abs((points[over] - a) @ normal) / np.linalg.norm(normal)
        nearest[over] = np.minimum(nearest[over], heights)
    return float(nearest.max(initial=0.0))


def corners_of(points: Array) -> Array:
    """Do as `hull_vertices`, without a limit on their number."""
    try:
        return points[np.sort(ConvexHull(points).vertices)]
    except (QhullError, ValueError):
        raise InputError(NO_VOLUME) from None
