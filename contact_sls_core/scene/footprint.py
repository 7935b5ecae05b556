"""The area in which an object that stands on a table touches it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..base.arrays import Array
from .description import OBJECT, WORLD, Scene, Shape
from .extents import height_range, reach
from .mesh_errors import height_slack

_FLAT = 1e-3
"""Points within this height of the lowest point carry weight. The height is in m."""

_EXACT = 5e-5  # m; only a face that was drawn, and not scanned, is as flat as this
_MOSTLY = 0.9  # such faces that span this part of the area between the lowest points are the base
_TURNS = np.linspace(0.0, 2.0 * np.pi, 32, endpoint=False)
_CORNERS = np.array([[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])


def object_bottom(scene: Scene) -> float:
    """Return the z of the object's lowest point in its own frame."""
    return min(height_range(shape)[0] for shape in scene.shapes if shape.body == OBJECT)


def footprint(scene: Scene) -> list[Array]:
    """Return the flat faces on which the object stands, as convex polygons (V, 2) in its frame.

    A ball or a lying cylinder has none. A scan has no exactly flat faces, and rocks on its lowest
    points, so the outline of those stands for its base.
    """
    top, corners = object_bottom(scene) + _FLAT, object_corners(scene)
    if rocks(scene):
        return _outline(np.vstack(corners), top + height_slack(scene.shapes))
    return [one for points in corners for one in _outline(points, top)]


@lru_cache(maxsize=16)
def rocks(scene: Scene) -> bool:
    """Return whether the object is a mesh whose base is not mostly made of exactly flat faces."""
    if not height_slack(scene.shapes):
        return False
    bottom, corners = object_bottom(scene), object_corners(scene)
    faces = [one for part in corners for one in _outline(part, bottom + _EXACT)]
    lowest = _outline(np.vstack(corners), bottom + _FLAT)
    return not (faces and _spanned(faces) > _MOSTLY * _spanned(lowest))


def object_corners(scene: Scene) -> list[Array]:
    """Return the corners (V, 3) of each of the object's shapes, in its frame."""
    shapes = [shape for shape in scene.shapes if shape.body == OBJECT]
    return [_corners(one) @ one.placement[:3, :3].T + one.placement[:3, 3] for one in shapes]


def _outline(points: Array, height: float) -> list[Array]:
    """Return the convex polygon about the points below ``height``, in a list, or an empty list."""
    low = points[points[:, 2] < height, :2]
    try:
        return [low[ConvexHull(low).vertices]]
    except (QhullError, ValueError):
        return []


def _spanned(polygons: list[Array]) -> float:
    return float(ConvexHull(np.vstack(polygons)).volume)


def supporting_shape(scene: Scene) -> Shape | None:
    """Return the fixed shape on which a line or planar object stands, or None if there is none.

    That is a shape whose top is level with the object's bottom.
    """
    if scene.object.table is not None:
        return scene.shapes[scene.object.table]
    return next((scene.shapes[index] for index in level_shapes(scene)), None)


def level_shapes(scene: Scene, within: float = _FLAT) -> list[int]:
    """Return the indices of the fixed shapes whose top is this near the object's bottom, in m."""
    level = scene.object.height + object_bottom(scene)
    level += rise_of_table(scene.shapes, scene.object.height)
    return [
        index
        for index, shape in enumerate(scene.shapes)
        if shape.body == WORLD and abs(height_range(shape)[1] - level) < within
    ]


def rise_of_table(shapes: Sequence[Shape], height: float) -> float:
    """Return how far above a mesh's lowest point its table is, in m, or 0 for any other object.

    That point depends on how the mesh was cut, so the nearest top of a fixed shape counts as level.
    """
    if not (slack := height_slack(shapes)):
        return 0.0
    bottom = height + min(height_range(shape)[0] for shape in shapes if shape.body == OBJECT)
    rises = (height_range(one)[1] - bottom for one in shapes if one.body == WORLD and not one.robot)
    return min((rise for rise in rises if abs(rise) < slack + _FLAT), key=abs, default=0.0)


def lies_beneath(shape: Shape, x: float, y: float) -> bool:
    """Return whether the box about a fixed shape, in its own axes, has its top under this point."""
    axes, point = shape.placement[:3, :3].T, (x, y, height_range(shape)[1] - 1e-5)
    return all(axis @ point < reach(shape, axis) for axis in (*axes, *-axes))


def _corners(shape: Shape) -> Array:
    if shape.kind == "box":
        return _CORNERS * shape.size
    if shape.kind == "cylinder" and abs(shape.placement[2, 2]) > 0.99:
        radius, length = shape.size
        rim = radius * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
        return np.array([[*point, side * length] for point in rim for side in (-0.5, 0.5)])
    return shape.vertices
