"""Where an object hangs in a pinch. It can then swing, which no quasistatic model sees."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..exceptions import SolveError
from ..policy.path import Trajectory
from ..scene.description import WORLD, Scene
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from .system import distances_of

_TOUCHING = 1e-3  # radii of the object


def hangs(scene: Scene, states: Array) -> Array:
    """Return for each state whether a spatial object touches nothing but one or two links."""
    if scene.object_motion.rests_on_table:
        return np.zeros(len(states), bool)
    touching = distances_of(scene, scene.contacts).at(states) < _TOUCHING * object_radius(scene)
    fixed = [scene.shapes[shape].body == WORLD for shape, _ in scene.contacts]
    return (touching.sum(axis=1) <= 2) & ~touching[:, fixed].any(axis=1)


class Pendulum(NamedTuple):
    """An object that hangs between two points.

    Attributes:
        axis: The direction from one point to the other, in the object's frame.
        across: The level direction in which its centre swings, in the world.
        lever: How far its centre is below the points, in m.
        period: The time of one swing, in s.
    """

    axis: Array
    across: Array
    lever: float
    period: float


def pendulum_of(scenario: Scenario, path: Trajectory, hanging: Array) -> Pendulum | None:
    """Return the pendulum of the last state that is ``hanging``. Flat pads make none."""
    scene = scenario.scene
    if not (hanging[1:].any() and scene.gravity.any()):
        return None
    x = path.states[last := np.flatnonzero(hanging)[-1]]
    try:
        found = scenario.system.contacts(x, path.commands[last - 1])
    except SolveError:
        return None
    points = found.point[found.distance < _TOUCHING * object_radius(scene)]
    if len(points) != 2 or not (width := np.linalg.norm(points[1] - points[0])):
        return None
    placement, line = (
        scene.object_placement(scenario.space.pose_of(x)),
        (points[1] - points[0]) / width,
    )
    axis = line @ placement[:3, :3]
    lever = max(float((placement[:3, 3] - points.mean(axis=0)) @ scene.down), 1e-6)
    gyration = axis @ scene.object.inertia @ axis / scene.object.mass + lever**2
    period = 2.0 * np.pi * np.sqrt(gyration / (lever * np.linalg.norm(scene.gravity)))
    return Pendulum(axis, np.cross(line, scene.down), lever, float(period))
