"""Planning for an object that slides on a table with dry friction. ``docs/physics.md`` says why."""

from dataclasses import replace

import numpy as np

from ..exceptions import InputError
from .description import Scene
from .footprint import footprint
from .scenario import Scenario

RATE_FACTOR = 10.0
"""On the weight of command changes. The model lifts a sliding contact by the friction coefficient
times its slip in one step, so it is true to a real one only where steps are short."""

SURFACE = 0.02
"""What remains of that lift, as a fraction of the rim radius."""

POSITION_DRIFT = 0.004
"""Unmodelled motion per step, as a fraction of the rim radius."""

ANGLE_DRIFT = 0.003
"""Unmodelled turn per step, rad."""

JOINT_DRIFT = 0.002
"""By how much a stiff joint has not yet arrived when a step is measured, rad or m."""

INERTIA = 0.6
"""How far the resistance to turning varies with where the weight rests, and with the motion."""

MASS = 0.5
"""How far the resistance varies because the model's grows with speed and dry friction does not."""


def friction_radii(scene: Scene) -> tuple[float, float]:
    """The table's largest torque over its largest force, m, under two extremes of support.

    The first is for even pressure: the footprint's mean distance from the centre of mass. The
    second, the rim radius, is for an object that stands on its outermost points.

    Raises:
        InputError: The object has no flat base.
    """
    polygons = footprint(scene)
    if not polygons:
        raise InputError("the object has no flat base on which it could slide on a table")
    corners = np.concatenate(polygons)
    edges = np.concatenate([np.roll(polygon, -1, axis=0) - polygon for polygon in polygons])
    # Each edge spans a triangle with the origin, over which the mean distance is two thirds of
    # that over the edge. Signed areas make this hold wherever the origin lies.
    areas = corners[:, 0] * edges[:, 1] - corners[:, 1] * edges[:, 0]
    along = corners + np.linspace(0.0, 1.0, 201)[1::2, None, None] * edges
    distances = np.linalg.norm(along, axis=-1).mean(axis=0)
    even = 2.0 / 3.0 * (areas @ distances) / areas.sum()
    return float(even), float(np.linalg.norm(corners, axis=1).max())


def on_table(scenario: Scenario) -> Scenario:
    """The scenario as it should be planned when its planar object slides on a real table.

    The inertia becomes the resistance to turning that the footprint gives, the plan moves more
    evenly, and the declared uncertainty grows to cover what the model still misses. The task and
    the constraints stay. Other scenarios come back as they are.

    Raises:
        InputError: The planar object has no flat base.
    """
    scene, declared = scenario.scene, scenario.uncertainty
    if scene.object.motion != "planar":
        return scenario
    even, rim = friction_radii(scene)
    inertia = scene.object.mass * 0.5 * (even**2 + rim**2) * np.eye(3)
    least = {
        "inertia": INERTIA,
        "mass": MASS,
        "surface": SURFACE * rim,
        "position_drift": POSITION_DRIFT * rim,
        "angle_drift": ANGLE_DRIFT,
        "joint_drift": JOINT_DRIFT,
    }
    widened = {name: max(value, getattr(declared, name)) for name, value in least.items()}
    weights = replace(scenario.weights, rate=RATE_FACTOR * scenario.weights.rate)
    if np.isinf(scenario.goal_tolerance.position):
        # Nothing else then keeps dearer motion from being traded against the goal.
        weights = replace(weights, terminal=RATE_FACTOR * weights.terminal)
    return replace(
        scenario,
        scene=replace(scene, object=replace(scene.object, inertia=inertia)),
        weights=weights,
        uncertainty=replace(declared, **widened),
    )
