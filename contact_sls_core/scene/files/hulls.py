"""Convex hulls of points and meshes, with few enough vertices to plan with."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...arrays import Array
from ...exceptions import InputError
from .. import limits
from ..description import WORLD, Shape
from .meshes import mesh_corners

MESH_VERTICES = 40
"""The most vertices that a mesh's hull keeps."""


@dataclass(frozen=True, eq=False)
class MeshHull(Shape):
    """A mesh's simplified hull. The mesh sticks out of it by at most ``shortfall``, in m."""

    shortfall: float = 0.0

    def plain(self) -> Shape:
        """Return the hull as a plain `Shape`, which is how a scene holds it."""
        return Shape(**{entry.name: getattr(self, entry.name) for entry in fields(Shape)})


def hull_vertices(points: Array) -> Array:
    """Return the corners of the convex hull of ``points`` (P, 3), in their original order.

    Raises:
        InputError: The points span no volume, or too many of them are corners.
    """
    corners = _corners(points)
    limits.check(len(corners), limits.VERTICES, "corners")
    return corners


def mesh_hull(path: Path, scale: Array) -> MeshHull:
    """Return the hull of at most `MESH_VERTICES` vertices of the scaled mesh, in its own frame.

    Raises:
        InputError: The file is not a mesh that Assimp can read, or the mesh is flat.
    """
    corners = _corners(mesh_corners(path) * scale)
    kept = simplified(corners, MESH_VERTICES)
    return MeshHull("", "polytope", WORLD, vertices=kept, shortfall=_farthest(corners, kept))


def simplified(corners: Array, most: int) -> Array:
    """Return at most ``most`` of a hull's corners.

    They are chosen one at a time, each as the corner farthest outside the hull of those before it.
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
    while len(chosen) < most:
        faces = ConvexHull(corners[chosen]).equations
        outside = (corners @ faces[:, :3].T + faces[:, 3]).max(axis=1)
        if outside.max() < 1e-9:
            break
        chosen.append(int(np.argmax(outside)))
    return _corners(corners[sorted(chosen)])


def _farthest(points: Array, vertices: Array) -> float:
    """Return the largest distance of any of ``points`` from the faces of the ``vertices``' hull.

    The nearest point lies within a triangle or on an edge. SciPy's ``nnls`` would find it too, but
    is slower, and wrong for these problems in its release 1.15.
    """
    if len(points) == len(vertices):
        return 0.0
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
    return float(nearest.max())


def _corners(points: Array) -> Array:
    try:
        return points[np.sort(ConvexHull(points).vertices)]
    except (QhullError, ValueError):
        raise InputError("the points span no volume; a polytope needs some thickness") from None
