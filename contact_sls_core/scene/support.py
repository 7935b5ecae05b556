"""The table under a line or planar object: its friction, and how that resists a turn."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from ..base.arrays import Array
from ..exceptions import InputError
from .description import Scene
from .extents import height_range, widest_heights
from .footprint import footprint, object_bottom, rocks, supporting_shape
from .rocking import Rocking, rocking_of

TABLE_FRICTION = 0.5
"""This is the friction coefficient of a table that the scenario does not describe."""

EARTH_GRAVITY = 9.81
"""This presses a line or planar object on its table if the scene has no gravity, in m/s^2."""

LEAST_SUPPORT = 0.7
"""A base that bulges resists turning with this part of the friction radius of even pressure."""

SUPPORT_OFFSET = 0.01
"""No table rubs evenly, so its friction acts up to this part of the friction radius off centre."""

SHIFT_OFFSET = 0.02
"""A high push shifts the weight forwards, and by up to this part of that shift to the side."""

_LEAST_ROCKING = 0.1  # of the radius of even pressure; even a round base flattens a little


@dataclass(frozen=True, eq=False)
class Support:
    """How a line or planar object stands on its table.

    Attributes:
        friction: The friction coefficient of the table.
        radii: The least, the nominal and the largest friction radius, in m. That radius is the
            table's largest torque over its largest force. Unless the scenario states it, the
            nominal one is the geometric mean of the other two.
        push_height: The mean height above the table at which the robots push, in m.
        highest_push: The greatest such height, for robots that move in a plane.
        offset: The friction acts within this distance of the centre of mass along each axis, in m.
        edges: The outline of the base from the centre of mass, as rows ``(normal, offset)``.
        center: The centre of mass in the object's frame, which a calibration may have moved.
        sway: How far the centre of mass moves as an object with a bulging base rocks, in m.
    """

    friction: float
    radii: tuple[float, float, float]
    push_height: float
    highest_push: float
    offset: float
    edges: Array
    center: Array = field(default_factory=lambda: np.zeros(2))
    sway: float = 0.0

    @property
    def inradius(self) -> float:
        """This is the distance from the centre of mass to the nearest edge of the base, in m."""
        return float(self.edges[:, 2].min(initial=np.inf))


def object_weight(scene: Scene) -> float:
    """Return the weight that presses the object on its table, or that scales its forces, in N."""
    gravity = scene.gravity[2] if scene.object_motion.rests_on_table else scene.gravity
    return scene.object.mass * (float(np.linalg.norm(gravity)) or EARTH_GRAVITY)


def table_friction(scene: Scene) -> float:
    """Return the stated friction, that of the shape beneath the object, or `TABLE_FRICTION`."""
    if scene.object.table_friction is not None:
        return scene.object.table_friction
    table = supporting_shape(scene)
    return table.friction if table else TABLE_FRICTION


@lru_cache(maxsize=16)
def support_of(scene: Scene) -> Support:
    """Return how the scene's object stands. An object that is not planar has no base to speak of.

    Raises:
        InputError: A planar object has no flat base, and the scenario does not state its support.
    """
    stated, edges = scene.object.friction_radii, np.zeros((0, 3))
    if not scene.object_motion.turns_on_table:
        return Support(table_friction(scene), (1.0, 1.0, 1.0), 0.0, 0.0, 0.0, edges)
    if scene.object.feet is not None:
        # Feet in one line have a hull too once each is given a size.
        corners = scene.object.feet[:, None] + 1e-6 * np.vstack([np.eye(2), -np.eye(2)])
        edges = ConvexHull(corners.reshape(-1, 2)).equations * [1.0, 1.0, -1.0]
    elif polygons := footprint(scene):
        edges = ConvexHull(np.concatenate(polygons)).equations * [1.0, 1.0, -1.0]
    heights, center = _push_heights(scene), np.array(scene.object.support_center)
    rocking = Rocking(np.inf, 0.0)
    if scene.object.feet is None and rocks(scene):
        rocking = rocking_of(scene, table_friction(scene) * float(heights.max()))
    if stated is None:
        even, rim = friction_radii(scene)
        # The factor applies to a rocking base too, as the hull of its parts is coarser than a scan.
        least = LEAST_SUPPORT * float(np.clip(rocking.radius, _LEAST_ROCKING * even, even))
        stated = least, (least * rim) ** 0.5, rim
    edges[:, 2] -= edges[:, :2] @ center
    shift = table_friction(scene) * float(heights.mean())
    offset = SUPPORT_OFFSET * stated[2] + SHIFT_OFFSET * max(shift, 0.0)
    return Support(
        table_friction(scene),
        stated,
        float(heights.mean()),
        float(heights.max()),
        max(offset, scene.object.center_error),
        edges,
        center,
        rocking.sway,
    )


def _push_heights(scene: Scene) -> Array:
    """Return the heights above the table at which the links can push the object.

    Where an upright link meets an upright side, the object leans away from it at the top, so the
    force acts at the lowest height that they share. A link that can move up and down is taken to
    push at the height of the centre of mass.
    """
    rest = scene.body_placements(np.zeros(scene.space.state_size))
    table, heights = scene.object.height + object_bottom(scene), []
    for pair in scene.contacts if scene.moves_in_plane else ():
        link, piece = (scene.shapes[index] for index in pair)
        low, high = (bound + scene.object.height for bound in height_range(piece))
        bottom, top = widest_heights(link, rest[link.body])
        if link.body >= 0 and bottom < high and top > low:
            heights.append(max(bottom, low))
    return np.array(heights or [scene.object.height]) - table


def friction_radii(scene: Scene) -> tuple[float, float]:
    """Return the friction radius under even pressure and on the rim, in m.

    The first is the footprint's mean distance from the centre of mass. The
    second is for an object that stands on its outermost points.

    Raises:
        InputError: The object has no flat base.
    """
    polygons = footprint(scene)
    if not polygons:
        raise InputError(
            "the object has no flat base on which it could slide on a table; if it stands on a few "
            "points, give them as 'feet' under 'support'"
        )
    corners = np.concatenate(polygons)
    edges = np.concatenate([np.roll(polygon, -1, axis=0) - polygon for polygon in polygons])
    # Each edge spans a triangle with the origin, over which the mean distance is two thirds of
    # that over the edge. Signed areas make this hold wherever the origin lies.
    areas = corners[:, 0] * edges[:, 1] - corners[:, 1] * edges[:, 0]
    along = corners + np.linspace(0.0, 1.0, 201)[1::2, None, None] * edges
    distances = np.linalg.norm(along, axis=-1).mean(axis=0)
    even = 2.0 / 3.0 * (areas @ distances) / areas.sum()
    return float(even), float(np.linalg.norm(corners, axis=1).max())


def feet_radius(feet: Array) -> float:
    """Return the friction radius of an object on ``feet`` (feet, 2), given from its centre of mass.

    The feet share the weight as evenly as balance allows, which for three is the only way.

    Raises:
        InputError: The centre of mass is not above the area between the feet.
    """
    balance = np.vstack([np.ones(len(feet)), feet.T / max(np.abs(feet).max(), 1e-12)])
    evenness = 1e-4 * np.eye(len(feet))
    loads = nnls(np.vstack([balance, evenness]), np.eye(3 + len(feet))[0])[0]
    radius = float(loads @ np.linalg.norm(feet, axis=1))
    if np.abs(balance @ loads - [1.0, 0.0, 0.0]).max() > 1e-3 or radius < 1e-6:
        raise InputError("the object would fall over: its centre of mass is not between the feet")
    return radius
