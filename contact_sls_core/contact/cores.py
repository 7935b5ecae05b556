"""Every shape as a convex core (point, segment, polytope or half-space) grown by a radius."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ..base.arrays import Array
from ..exceptions import ScenarioError
from ..scene.description import Shape

PRISM_SIDES = 32
"""In 3D contact, a cylinder is replaced by a prism with this many sides."""

PRISM_ERROR = 0.0025
"""The prism's surface lies within this fraction of the radius from the cylinder's surface."""

_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Core:
    """A convex core, which gives a shape when it is grown by its radius.

    Attributes:
        vertices: The core's vertices, (V, 3).
        radius: The distance by which the core is grown.
        edges: The vertex indices of each edge, (E, 4). The two ends come first, then one further
            vertex on each adjoining face.
        faces: The planes ``normal . p <= offset``, (F, 4). A flat core has only its side faces.
        has_volume: Whether the faces enclose the core. A flat segment has two faces but no volume.
    """

    vertices: Array
    radius: float = 0.0
    edges: Array = field(default_factory=lambda: np.zeros((0, 4), np.int64))
    faces: Array = field(default_factory=lambda: np.zeros((0, 4)))
    has_volume: bool = False

    @property
    def rank(self) -> int:
        """The rank is 0 for a point, 1 for a segment, 2 for a polytope and 3 for a half-space."""
        return min(len(self.vertices) - 1, 2) if len(self.vertices) else 3

    @property
    def heights(self) -> tuple[float, float]:
        """The lowest and highest z of the grown core."""
        if len(self.vertices):
            return self.vertices[:, 2].min() - self.radius, self.vertices[:, 2].max() + self.radius
        (_, _, slope, offset), level = self.faces[0], abs(self.faces[0, 2]) > 1.0 - 1e-9
        return (
            -offset if level and slope < 0 else -np.inf,
            offset if level and slope > 0 else np.inf,
        )

    def moved(self, placement: Array) -> "Core":
        """Return the core after the rigid motion ``placement``."""
        rotation, position = placement[:3, :3], placement[:3, 3]
        normals = self.faces[:, :3] @ rotation.T
        faces = np.column_stack([normals, self.faces[:, 3] + normals @ position])
        return replace(self, vertices=self.vertices @ rotation.T + position, faces=faces)


@lru_cache(maxsize=1024)
def core_of(shape: Shape) -> Core:
    """Return the core of ``shape`` in the shape's own frame.

    Raises:
        ScenarioError: A polytope has no volume.
    """
    if shape.kind == "sphere":
        return Core(np.zeros((1, 3)), shape.size[0])
    if shape.kind == "capsule":
        return _segment(np.outer([-0.5, 0.5], _UP) * shape.size[1], shape.size[0])
    if shape.kind == "halfspace":
        return Core(np.zeros((0, 3)), faces=np.array([[0.0, 0.0, 1.0, 0.0]]), has_volume=True)
    if shape.kind == "box":
        return _polytope(np.array(list(product((-0.5, 0.5), repeat=3))) * shape.size)
    if shape.kind == "cylinder":
        angles = np.arange(PRISM_SIDES) * 2.0 * np.pi / PRISM_SIDES
        radius = 2.0 * shape.size[0] / (1.0 + np.cos(np.pi / PRISM_SIDES))
        ring = radius * np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles])
        return _polytope(np.vstack([ring + side * shape.size[1] * _UP for side in (-0.5, 0.5)]))
    try:
        return _polytope(np.asarray(shape.vertices, dtype=float))
    except QhullError:
        raise ScenarioError(f"the vertices of shape {shape.name!r} enclose no volume") from None


def outline_heights(shape: Shape, placement: Array) -> tuple[float, float]:
    """Return the range of z over which the shape's cross-section equals its whole shadow.

    The range may be empty.
    """
    core = core_of(shape).moved(placement)
    if core.rank == 3:
        return (-np.inf, np.inf) if abs(core.faces[0, 2]) < 1e-9 else (np.inf, -np.inf)
    corners = (
        core.vertices[ConvexHull(core.vertices[:, :2]).vertices]
        if core.rank == 2
        else core.vertices
    )
    above = np.linalg.norm(corners[:, None, :2] - core.vertices[:, :2], axis=2) < 1e-6
    heights = np.where(above, core.vertices[:, 2], np.nan)
    return np.nanmin(heights, axis=1).max(), np.nanmax(heights, axis=1).min()


def shadow_of(shape: Shape, placement: Array, height: float) -> Core:
    """Return the core of the shape's shadow on the plane ``z = height``, in the world frame."""
    if shape.kind == "cylinder" and abs(placement[2, 2]) > 1.0 - 1e-9:
        shape = replace(shape, kind="sphere")
    core = core_of(shape).moved(placement)
    if core.rank == 3:
        return core
    points = np.column_stack([core.vertices[:, :2], np.full(len(core.vertices), height)])
    if core.rank == 2:
        points = points[ConvexHull(points[:, :2]).vertices]  # counter-clockwise
    elif np.linalg.norm(points[0] - points[-1]) < 1e-9:
        return Core(points[:1], core.radius)
    first = np.arange(len(points))
    second = np.roll(first, -1)
    normals = np.cross(points[second] - points, _UP)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    faces = np.column_stack([normals, (normals * points).sum(axis=1)])
    edges = np.column_stack([first, second, first, first])[: len(points) if core.rank == 2 else 1]
    return Core(points, core.radius, edges, faces, has_volume=core.rank == 2)


def _segment(ends: Array, radius: float) -> Core:
    if np.linalg.norm(ends[0] - ends[1]) < 1e-9:
        return Core(ends[:1], radius)
    return Core(ends, radius, np.array([[0, 1, 0, 0]]))


def _polytope(points: Array) -> Core:
    """Return the convex hull of ``points``, with coplanar triangles merged into single faces."""
    points = points[ConvexHull(points).vertices]
    hull = ConvexHull(points)
    same = np.abs(hull.equations[:, None] - hull.equations).max(axis=2) < 1e-9
    face_of = same.argmax(axis=1)
    own, corner = np.nonzero(face_of[:, None] < face_of[hull.neighbors])
    ends = hull.simplices[own[:, None], (corner[:, None] + [1, 2]) % 3]
    wing = hull.simplices[hull.neighbors[own, corner]].sum(axis=1) - ends.sum(axis=1)
    edges = np.column_stack([ends, hull.simplices[own, corner], wing])
    faces = hull.equations[np.unique(face_of)] * [1.0, 1.0, 1.0, -1.0]
    return Core(points, 0.0, np.array(edges, np.int64), faces, has_volume=True)
