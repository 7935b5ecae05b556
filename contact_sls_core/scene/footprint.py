"""The area in which an object that stands on a table touches it."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..arrays import Array
from .description import OBJECT, WORLD, Scene, Shape
from .extents import height_range

_FLAT = 1e-3
"""Points within this height of the lowest point carry weight. The height is in m."""

_TURNS = np.linspace(0.0, 2.0 * np.pi, 32, endpoint=False)
_CORNERS = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])


def object_bottom(scene: Scene) -> float:
    """Return the z of the object's lowest point in its own frame."""
    return min(height_range(shape)[0] for shape in scene.shapes if shape.body == OBJECT)


def footprint(scene: Scene) -> list[Array]:
    """Return the flat faces on which the object stands, as convex polygons (V, 2) in its frame.

    A ball or a lying cylinder has none.
    """
    bottom, polygons = object_bottom(scene), []
    for shape in scene.shapes:
        if shape.body == OBJECT:
            points = _corners(shape) @ shape.placement[:3, :3].T + shape.placement[:3, 3]
            low = points[points[:, 2] < bottom + _FLAT, :2]
            try:
                polygons.append(low[ConvexHull(low).vertices])
            except (QhullError, ValueError):
                continue
    return polygons


def supporting_shape(scene: Scene) -> Shape | None:
    """Return the fixed shape on which a line or planar object stands, or None if there is none.

    That is the shape whose top is level with the object's bottom.
    """
    level = scene.object.height + object_bottom(scene)
    fixed = (shape for shape in scene.shapes if shape.body == WORLD)
    return next((shape for shape in fixed if abs(height_range(shape)[1] - level) < _FLAT), None)


def _corners(shape: Shape) -> Array:
    if shape.kind == "box":
        return _CORNERS * shape.size
    if shape.kind == "cylinder" and abs(shape.placement[2, 2]) > 0.99:
        radius, length = shape.size
        rim = radius * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
        return np.array([[*point, side * length] for point in rim for side in (-0.5, 0.5)])
    return shape.vertices
