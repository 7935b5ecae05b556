"""Build triangle meshes for the surfaces of shapes."""

from functools import lru_cache
from itertools import product

import numpy as np

from ..base.arrays import Array
from ..scene.description import Shape

_SIDES = 32
_RINGS = 6  # per half of a sphere


@lru_cache(maxsize=1024)
def triangles(shape: Shape) -> Array:
    """Return the shape's surface in its own frame, as an array of shape (triangles, 3, 3).

    Each triangle's corners run counter-clockwise when seen from outside. A half-space has no
    triangles, so `Stage` replaces it with a thin slab.
    """
    if shape.kind == "halfspace":
        return np.zeros((0, 3, 3))
    if shape.kind == "polytope":
        return hull(shape.vertices)
    if shape.kind == "box":
        return hull(np.array(list(product((-0.5, 0.5), repeat=3))) * shape.size)
    radius, half = shape.size[0], 0.0 if shape.kind == "sphere" else 0.5 * shape.size[1]
    if shape.kind == "cylinder":
        cap = np.array([[radius, half], [0.0, half]])
    else:
        latitude = np.linspace(0.0, 0.5 * np.pi, _RINGS + 1)
        cap = np.column_stack([radius * np.cos(latitude), half + radius * np.sin(latitude)])
    return _revolved(np.concatenate([cap[::-1] * [1.0, -1.0], cap]))


def transformed(placement: Array, points: Array) -> Array:
    """Return points of shape (..., 3) after moving them by a 4x4 placement."""
    return points @ placement[:3, :3].T + placement[:3, 3]


def normals(faces: Array) -> Array:
    """Return each triangle's outward normal, whose length is twice the triangle's area."""
    return np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])


def hull(vertices: Array) -> Array:
    """Return the triangles of the convex hull of (V, 3) points, which may repeat or be coplanar."""
    vertices = vertices[np.arange(max(len(vertices), 3)) % len(vertices)]
    # A tiny perturbation puts the points in general position, so no face needs a tie broken.
    jitter = np.random.default_rng(0).uniform(-1e-6, 1e-6, vertices.shape)
    points = (vertices - vertices.mean(axis=0)) / (np.ptp(vertices, axis=0).max() or 1.0) + jitter
    faces = np.array([[0, 1, 2], [0, 2, 1]])
    for index in range(3, len(points)):
        corners = points[faces]
        seen = np.einsum("ij,ij->i", normals(corners), points[index] - corners[:, 0]) > 0
        edges = {(face[i - 1], face[i]) for face in faces[seen].tolist() for i in range(3)}
        horizon = [(a, b, index) for a, b in sorted(edges) if (b, a) not in edges]
        faces = np.concatenate([faces[~seen], np.array(horizon, dtype=int).reshape(-1, 3)])
    return vertices[faces]


def _revolved(profile: Array) -> Array:
    """Return the triangles made by revolving a profile about the z axis.

    The profile's rows are (radius, z), ordered from bottom to top.
    """
    angle = np.linspace(0.0, 2.0 * np.pi, _SIDES + 1)
    radius, z = profile[:, :1], profile[:, 1:]
    grid = np.stack([radius * np.cos(angle), radius * np.sin(angle), z + 0.0 * angle], axis=-1)
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    faces = np.stack([np.stack([a, b, c], axis=2), np.stack([a, c, d], axis=2)]).reshape(-1, 3, 3)
    area = np.linalg.norm(normals(faces), axis=1)
    return faces[area > 1e-12 * area.max()]
