"""Contact points and forces in the world frame, for inspection and drawing."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .step import Engine


@dataclass(frozen=True, eq=False)
class ContactPoints:
    """The contact points at one state, in the world frame.

    Attributes:
        distance: The signed distance at each contact, (points,).
        point: The contact's position on the object's surface, (points, 3).
        normal: The normal, which points into the object, (points, 3).
        force: The force on the object in N, (points, 3).
        shapes: The index of the other shape, then that of the object's shape, (points, 2).
    """

    distance: Array
    point: Array
    normal: Array
    force: Array
    shapes: Array


def contact_points(engine: Engine, count: int, shapes: Array, loaded: bool) -> ContactPoints:
    """Return the ``count`` contact points of the engine's last step.

    ``shapes`` is `Layout.shapes`. The forces are zero unless ``loaded`` is true.
    """
    points, cones = engine.contacts.points[:count], engine.program.cones[:count]
    pairs, solids = engine.contacts.pairs[points["pair"]], engine.geometry.local.table
    a, b = solids[pairs["a"], None], solids[pairs["b"], None]
    object_is_a = a["body"] == len(engine.geometry.tree.order)
    span, normal, on_a = np.split(points["witness"][:, :7], [1, 4], axis=1)
    sign = np.where(object_is_a, 1.0, -1.0)
    shapes = shapes[points["pair"]]
    return ContactPoints(
        distance=cones["gap"].copy(),
        point=on_a + np.where(object_is_a, -a["radius"], b["radius"] - span) * normal,
        normal=sign * normal,
        force=loaded * sign * np.einsum("ca,cax->cx", cones["z"], points["frame"]),
        shapes=np.where(object_is_a, shapes[:, ::-1], shapes),
    )
