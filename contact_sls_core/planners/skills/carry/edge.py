"""Sliding an object that no gripper can take as it lies to an edge, over which one can."""

import math

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import ConvexHull, QhullError

from ....base.arrays import Array
from ....certify.falling import rests_at
from ....contact.system import distances_of
from ....scene.description import WORLD
from ....scene.extents import object_radius
from ....scene.scenario import Scenario, Tolerance
from ...skill import Skill, Start
from ..scripts import script_space
from ..transit import can_let_go
from ..via import ByWayOf, stage_to
from .grasps import free_grasps
from .gripper import grippers_of

_COST = -0.1  # beside the sliding skill's own; nothing else is likely to lift such an object
_DIRECTIONS = 16
_SHIFTS = 0.05 * np.arange(1, 101)  # radii of the object
_INSIDE = 0.15  # radii of the object, by which its centre stays inside what carries it
_TRIED = 3  # of the nearest places at an edge
_ON = 0.02  # radii of the object; it lies on what is this near
_ANGLE = 0.1  # rad, by which it may be turned at the edge


class ToEdge(ByWayOf):
    """Lets a skill slide the object to the nearest edge at which there is a grasp."""

    def __init__(self, skill: Skill) -> None:
        super().__init__(skill, _at_an_edge)

    def cost(self, start: Start, attempt: int) -> float:
        is_needed = self._simplified(start) is not start
        return super().cost(start, attempt) + _COST if is_needed else math.inf


def _at_an_edge(start: Start) -> Start:
    scenario, pose = start.scenario, start.scenario.space.pose_of(start.scenario.x0)
    if start.legs or not (can_let_go(start) and rests_at(scenario, pose)):
        return start
    scene, free = scenario.scene, script_space(start)
    level = scenario.goal.copy()
    level[:3] += ((pose - level)[:3] @ scene.down) * scene.down
    can_slide = scenario.goal_ratio(scenario.space.join(scenario.u0, level)) <= 1.0
    if can_slide or not (grippers := grippers_of(scenario, free)):
        return start

    def has_grasp(place: Array) -> bool:
        return bool(free_grasps(scenario.with_task(object_start=place), grippers, free))

    if has_grasp(pose) or (edge := next(filter(has_grasp, _edges(scenario)), None)) is None:
        return start
    return stage_to(start, edge, Tolerance(0.5 * _INSIDE * object_radius(scene), _ANGLE))


def _edges(scenario: Scenario) -> list[Array]:
    """Return the nearest poses from which a little more sliding would make the object unsteady."""
    scene, radius = scenario.scene, object_radius(scenario.scene)
    level, found = null_space(scene.down[None]), []
    walls = distances_of(scene, scene.fixed_contacts)
    for angle in 2.0 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS:
        states = np.tile(scenario.x0, (len(_SHIFTS), 1))
        way = level @ [np.cos(angle), np.sin(angle)]
        states[:, scenario.space.position] += np.outer(radius * _SHIFTS, way)
        states = states[np.minimum.accumulate(walls.at(states).min(axis=1)) > -_ON * radius]
        beyond = (k for k, x in enumerate(states) if _inside(scenario, x, level) < _INSIDE * radius)
        if steady := next(beyond, 0):
            found.append((steady, scenario.space.pose_of(states[steady - 1])))
    return [pose for _, pose in sorted(found, key=lambda entry: entry[0])[:_TRIED]]


def _inside(scenario: Scenario, x: Array, level: Array) -> float:
    """Return how far the object's centre is inside the outline of the points that carry it."""
    scene, points = scenario.scene, scenario.system.contact_rows(x)
    fixed = np.array([scene.shapes[shape].body == WORLD for shape in points.shape], bool)
    slopes = points.jacobian[fixed & (points.gap < _ON * object_radius(scene)), 0]
    normals, turns = slopes[:, scenario.space.position], slopes[:, scenario.space.turn]
    moments = turns @ scene.object_placement(scenario.space.pose_of(x))[:3, :3].T
    try:
        return float(-ConvexHull(np.cross(normals, moments) @ level).equations[:, 2].max())
    except (QhullError, ValueError):  # it stands on a line at most
        return 0.0
