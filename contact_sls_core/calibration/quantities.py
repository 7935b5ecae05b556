"""The quantities that a calibration fits, and the scenario in which they have given values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..contact.lag import joint_lags
from ..scene.description import OBJECT, Scene
from ..scene.extents import object_radius
from ..scene.footprint import object_corners
from ..scene.scenario import Scenario
from ..scene.support import support_of
from ..scene.surface import with_surface_offset

Values = Mapping[str, float]
"""These are changes by name. A factor is given by its logarithm, so that 0 changes nothing."""

CENTER = ("center_x", "center_y", "center_z")

BIAS = "bias_"
"""This starts the names of the camera's bias, and a coordinate's name ends them."""

_USUAL_BIAS = {"m": 4e-3, "rad": 0.02}  # what a hand-eye calibration commonly leaves


class Quantity(NamedTuple):
    """One unknown.

    Attributes:
        name: Its key in `Values`.
        label: Its name for people.
        prior: The standard deviation of its change before any run is seen.
        needs: What a run must hold to determine it.
        most: The largest change that is physically possible.
    """

    name: str
    label: str
    prior: float
    needs: str
    most: float = np.inf


def quantities_of(scenario: Scenario) -> list[Quantity]:
    """Return the unknowns of this kind of scene."""
    motion, radius = scenario.scene.object_motion, object_radius(scenario.scene)
    forces = "setpoints beside the joints, and a load that bends the springs measurably"
    found = [Quantity("friction", "the contacts' friction", 0.7, "contacts that slide")]
    if motion.rests_on_table:
        found.append(Quantity("table_friction", "the table's friction", 0.7, forces))
        found.append(Quantity("surface", "the surface's offset", 1.5e-3, "more pushes"))
    else:
        found.append(Quantity("mass", "the mass", 0.4, forces))
    if motion.turns_on_table:
        # No support resists a turn more than one that lies all on the object's rim.
        rim = np.linalg.norm(np.vstack(object_corners(scenario.scene))[:, :2], axis=1).max()
        most = max(float(np.log(rim / support_of(scenario.scene).radii[1])), 0.0)
        needs = "pushes that turn the object"
        found.append(Quantity("support", "the friction radius", 0.6, needs, most))
    for name in CENTER[: motion.center_axes]:
        needs = "pushes or grips from several sides"
        found.append(Quantity(name, f"the centre of mass along {name[-1]}", 0.2 * radius, needs))
    for name, unit in zip(motion.tangent_names, motion.units, strict=True):
        label, prior = f"the camera's bias in {name}", _USUAL_BIAS[unit]
        found.append(Quantity(BIAS + name, label, prior, "contacts on several sides"))
    return [
        *found,
        Quantity("stiffness", "the stiffness", 0.1, "the joints' measured torques"),
        Quantity("lag", "the joints' lag", 0.7, "setpoints beside the joints, many times a second"),
        Quantity("latency", "the poses' latency", 0.15, "several poses a second in uneven motion"),
    ]


def with_values(scenario: Scenario, values: Values) -> Scenario:
    """Return the scenario with these changes. The latency and the bias are no part of a scene.

    A spatial object's frame moves to its new centre of mass, and its start and goal with it.
    """
    scene, support = scenario.scene, support_of(scenario.scene)
    factor = {name: float(np.exp(value)) for name, value in values.items()}
    body, joints, shapes = scene.object, scene.joints, scene.shapes
    if "friction" in values:
        touching = {link for link, _ in scene.contacts}
        shapes = tuple(
            replace(shape, friction=factor["friction"] * shape.friction) if i in touching else shape
            for i, shape in enumerate(shapes)
        )
    if "stiffness" in values or "lag" in values:
        stiffer, lags = factor.get("stiffness", 1.0), joint_lags(scenario) * factor.get("lag", 1.0)
        joints = tuple(
            replace(
                joint,
                stiffness=stiffer * joint.stiffness,
                damping=stiffer * joint.stiffness * lag if "lag" in values else joint.damping,
            )
            if joint.control in ("impedance", "passive")  # no file states these of the others
            else joint
            for joint, lag in zip(joints, lags.tolist(), strict=True)
        )
    if "mass" in values:
        body = replace(body, mass=factor["mass"] * body.mass, inertia=factor["mass"] * body.inertia)
    if "table_friction" in values:
        body = replace(body, table_friction=factor["table_friction"] * support.friction)
    if "support" in values:
        body = replace(body, friction_radii=(factor["support"] * support.radii[1],) * 3)
    shift = center_shift(values)
    if shift.any() and scene.object_motion.turns_on_table:
        body = replace(body, support_center=tuple((support.center + shift[:2]).tolist()))
    if values.get("surface"):
        shapes = tuple(
            with_surface_offset(shape, values["surface"]) if shape.body == OBJECT else shape
            for shape in shapes
        )
    scenario = replace(scenario, scene=replace(scene, joints=joints, shapes=shapes, object=body))
    moves_frame = shift.any() and not scene.object_motion.rests_on_table
    return _recentered(scenario, shift) if moves_frame else scenario


def center_shift(values: Values) -> np.ndarray:
    """Return the change of the centre of mass, in the object's frame."""
    return np.array([values.get(name, 0.0) for name in CENTER])


def bias_of(scenario: Scenario, values: Values) -> np.ndarray:
    """Return by how much the measured poses are off, as a tangent vector."""
    return np.array([values.get(BIAS + name, 0.0) for name in scenario.space.object_names])


def shifted_pose(scene: Scene, pose: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Return the pose of the point ``shift`` of a spatial object."""
    return np.append(pose[:3] + scene.object_placement(pose)[:3, :3] @ shift, pose[3:])


def _recentered(scenario: Scenario, shift: np.ndarray) -> Scenario:
    scene, move = scenario.scene, np.eye(4)
    move[:3, 3] = -shift
    shapes = tuple(
        replace(shape, placement=move @ shape.placement) if shape.body == OBJECT else shape
        for shape in scene.shapes
    )
    joints, start = scene.space.split(scenario.x0)
    x0 = scene.space.join(joints, shifted_pose(scene, start, shift))
    *via, goal = (shifted_pose(scene, pose, shift) for pose in (*scenario.via, scenario.goal))
    return replace(scenario, scene=replace(scene, shapes=shapes), x0=x0, goal=goal, via=tuple(via))
