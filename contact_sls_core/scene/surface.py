"""A line or planar object's shapes with their sides moved, as a calibration finds them."""

from dataclasses import replace

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection

from .description import Shape

_THINNEST = 0.2  # no shape shrinks below about this part of its size


def with_surface_offset(shape: Shape, offset: float) -> Shape:
    """Return the shape with its sides ``offset`` further out, in m. Its base and top stay."""
    up = shape.placement[2, :3]
    if shape.kind == "polytope":
        center = shape.vertices.mean(axis=0)
        faces = ConvexHull(shape.vertices - center).equations
        level = np.sqrt(np.maximum(1.0 - (faces[:, :3] @ up) ** 2, 0.0))
        faces[:, 3] = np.minimum(faces[:, 3] - offset * level, _THINNEST * faces[:, 3])
        corners = HalfspaceIntersection(faces, np.zeros(3)).intersections.round(9)
        corners = np.unique(corners, axis=0)
        return replace(shape, vertices=center + corners[ConvexHull(corners).vertices])
    level = np.sqrt(np.maximum(1.0 - up**2, 0.0))
    growth = {"box": 2.0 * level, "cylinder": (1.0, 2.0 * level[2])}.get(shape.kind, (1.0, 0.0))
    sizes = np.array(shape.size)
    sizes = np.maximum(sizes + offset * np.array(growth)[: len(sizes)], _THINNEST * sizes)
    return replace(shape, size=tuple(sizes.tolist()))
