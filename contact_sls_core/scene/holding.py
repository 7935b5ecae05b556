"""The first command of a task that begins with the object in a grip."""

import numpy as np
from scipy.optimize import nnls

from ..base.arrays import Array
from ..exceptions import InputError
from .extents import object_radius
from .scenario import Scenario

_TOUCHING = 1e-3  # m, either way
_DEPTH = 1e-3  # m; the setpoints lie this much further in, since no surface is known exactly
_FRICTION_SHARES = (0.125, 0.25, 0.5, 0.8)  # the first is used that the efforts allow
_EFFORT = 0.8  # of each joint's limit
_FORCE_PRICE = 1e-3  # a force counts like a missing force of this part of its size
_LACKING = 0.05  # of the weight
_SLIPS = np.array([[0.0, 1.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, -1.0]])


def cone_edges(share: float) -> Array:
    """Return four forces, in the rows of `ContactRows`, that use this part of the friction."""
    return np.eye(3)[0] + share * _SLIPS


def holding_command(scenario: Scenario) -> Array:
    """Return setpoints with which the links that touch the object at its start carry it.

    Raises:
        InputError: The object cannot fall, no link touches it, or those that do cannot hold it.
    """
    scene, space = scenario.scene, scenario.space
    if space.object_motion.rests_on_table:
        raise InputError("only a spatial object can be held")
    rows, joints = scenario.system.contact_rows(scenario.x0), space.joints_of(scenario.x0)
    on_link = np.array([scene.shapes[shape].body >= 0 for shape in rows.shape], bool)
    if abs(nearest := rows.gap[on_link].min(initial=np.inf)) > _TOUCHING:
        where = (
            f"is {1e3 * nearest:.1f} mm away"
            if nearest > 0
            else f"is {-1e3 * nearest:.1f} mm inside"
        )
        where = where if np.isfinite(nearest) else "is far away"
        raise InputError(
            f"the links must touch the object at the joints' start, and the nearest {where}"
        )
    touching = on_link & (rows.gap <= _TOUCHING)
    slopes, stiffness = rows.jacobian[touching], scene.joint_values("stiffness")
    inwards = np.linalg.lstsq(slopes[:, 0, space.joints], -rows.gap[touching] - _DEPTH, 1e-2)[0]
    scale = space.of_object.tangent(0.0, 1.0, 1.0 / object_radius(scene))
    needed = space.of_object.tangent(0.0, -scene.object.mass * scene.gravity, 0.0)
    if scene.controlled("position").all():
        raise InputError(
            "position-controlled links cannot squeeze it; describe them as a 'gripper'"
        )
    springs = scene.controlled("impedance")
    for share in _FRICTION_SHARES:
        edges = (cone_edges(share) @ slopes).reshape(-1, space.size)
        wrenches = (space.pose_of(edges) * scale).T
        prices = _FORCE_PRICE * np.eye(len(edges))
        forces = nnls(np.vstack([wrenches, prices]), np.append(needed, np.zeros(len(edges))))[0]
        stretch = inwards - forces @ space.joints_of(edges) / stiffness
        carries = np.linalg.norm(wrenches @ forces - needed) <= _LACKING * np.linalg.norm(needed)
        efforts = (stretch - inwards * ~springs) * stiffness
        if carries and (np.abs(efforts) <= _EFFORT * scene.joint_values("effort")).all():
            stretch = np.where(springs, stretch, np.sign(stretch) * scene.overshoots)
            return np.clip(
                joints + stretch, scene.joint_values("lower"), scene.joint_values("upper")
            )
    raise InputError(
        "the links that touch the object cannot carry it, within their friction and their efforts"
    )
