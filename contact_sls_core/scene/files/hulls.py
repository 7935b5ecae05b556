"""Convex hulls of points and meshes, with few enough vertices to plan with."""

from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import ConvexHull, QhullError

from ...arrays import Array
from ...exceptions import InputError
from .. import limits
from ..description import WORLD, Shape
from .text import check_file

try:
    import coal
except ImportError:  # its name before Pinocchio 3, which is what NumPy 1 gets
    import hppfcl as coal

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
    check_file(path, limits.MESH_BYTES)
    try:
        points = np.array(coal.MeshLoader().load(str(path)).vertices()).reshape(-1, 3)
    except (ValueError, RuntimeError):
        raise InputError(f"{str(path)!r} is not a readable mesh (STL, OBJ, DAE, PLY)") from None
    corners = _corners(points * scale * _unit(path))
    kept = simplified(corners, MESH_VERTICES)
    return MeshHull("", "polytope", WORLD, vertices=kept, shortfall=_farthest(corners, kept))


def _unit(path: Path) -> float:
    """Return the length in m of a COLLADA file's unit, which the mesh loader leaves out, or 1."""
    if path.suffix.lower() != ".dae":
        return 1.0
    with suppress(ElementTree.ParseError, ValueError), path.open("rb") as file:
        for _, element in ElementTree.iterparse(file):
            if (tag := element.tag.rpartition("}")[2]) == "unit":
                return float(element.get("meter", "1").replace(",", "."))
            if tag == "asset":  # the first is the whole file's
                break
    return 1.0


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
    """Return the largest distance of any of ``points`` from the hull of ``vertices``."""
    if len(points) == len(vertices):
        return 0.0
    # The nearest point is a combination of vertices whose weights a heavy row makes sum to one.
    centre = vertices.mean(axis=0)
    heavy = 1e3 * np.ptp(vertices, axis=0).max()
    matrix = np.vstack([(vertices - centre).T, np.full(len(vertices), heavy)])
    return max(float(nnls(matrix, np.append(point - centre, heavy))[1]) for point in points)


def _corners(points: Array) -> Array:
    try:
        return points[np.sort(ConvexHull(points).vertices)]
    except (QhullError, ValueError):
        raise InputError("the points span no volume; a polytope needs some thickness") from None
