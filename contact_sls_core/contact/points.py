"""Contact points and forces in the world frame, for inspection and drawing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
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

    @property
    def pressure(self) -> Array:
        """This is the normal part of each force, in N."""
        return np.asarray((self.force * self.normal).sum(axis=1))

    @property
    def friction(self) -> Array:
        """This is the tangential part of each force, in N, (points, 3)."""
        return self.force - self.pressure[:, None] * self.normal

    def carrying(self, share: float) -> Array:
        """Return a mask of the contacts with more than ``share`` of the largest pressure."""
        return self.pressure > max(share * self.pressure.max(initial=0.0), 1e-6)


def contact_points(engine: Engine, count: int, shapes: Array, loaded: bool) -> ContactPoints:
    """Return the ``count`` contact points of the engine's last step.

    ``shapes`` is `Layout.shapes`. The forces are zero unless ``loaded`` is true.
    """
    points, cones = engine.contacts.points[:count], engine.program.cones[:count]
    pairs, solids = engine.contacts.pairs[points["pair"]], engine.geometry.local.table
    a, b = solids[pairs["a"], None], solids[pairs["b"], None]
    object_is_a = a["body"] == engine.geometry.tree.n_joints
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


class ContactRows(NamedTuple):
    """The contact points at one state, as the step sees them.

    Attributes:
        gap: The signed distances, (points,).
        jacobian: How the gap and the slip change with the state, (points, 3, n). The slip's two
            rows are multiplied by the friction coefficient.
        shape: The index of the shape that touches the object, (points,).
        height: The world z of each point, (points,).
    """

    gap: Array
    jacobian: Array
    shape: Array
    height: Array


def contact_rows(engine: Engine, count: int, others: Array) -> ContactRows:
    """Read the points of the engine's last step. ``others`` holds each pair's other shape."""
    program = engine.program
    cones, n = program.cones[:count], len(program.d)
    point, column = np.nonzero(np.arange(n) < cones["width"][:, None])
    jacobian = np.zeros((count, 3, n))
    jacobian[point, :, program.coordinates[point, column]] = program.columns[point, column]
    points = engine.contacts.points[:count]
    radii = engine.geometry.local.table["radius"][engine.contacts.pairs["a"][points["pair"]]]
    heights = points["witness"][:, 6] - radii * points["witness"][:, 3]
    return ContactRows(cones["gap"].copy(), jacobian, others[points["pair"]], heights)
