"""Contact points and forces in the world frame, for inspection and drawing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .step import Engine

LOADED = 0.01
"""A contact with less than this part of the largest force carries nothing."""

_SINGULAR = 0.05  # a link does not creep in a direction in which its joints hardly move it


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


def link_creep(jacobians: Array, forces: Array, friction: Array) -> Array:
    """Return `System.creep` from the joints' columns of the Jacobians and the cones' forces."""
    loaded = forces[:, 0] > max(LOADED * forces[:, 0].max(initial=0.0), 1e-6)
    moving = jacobians.any(axis=(1, 2))
    on_link = loaded & moving & (friction > 0.0)
    if not (on_link.any() and (loaded & ~moving).any()):
        return np.zeros(jacobians.shape[2])
    rows, slips = jacobians[on_link], -forces[on_link] / forces[on_link, :1]
    rows[:, 1:] /= friction[on_link, None, None]
    slips[:, 0] = 0.0
    return np.linalg.lstsq(rows.reshape(slips.size, -1), slips.ravel(), rcond=_SINGULAR)[0]
