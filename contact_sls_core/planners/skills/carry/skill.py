"""Legs that grip the object, lift it, take it around obstacles and put it down."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ....base.arrays import Array
from ....certify.falling import rests_at
from ....certify.sampling import LEAST_SURFACE_ERROR, Stream
from ....exceptions import SolveError
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from ...kinematics.free_motion import STRIDE, FreeSpace
from ...leg import Leg
from ...skill import Skill, Start
from ..scripts import MOST_STEPS, does_the_task, gradually, script_space
from ..transit import can_let_go
from .grip import Grip
from .gripper import Gripper, grippers_of

_PLACING, _LIFTING = -0.25, 0.9  # costs; the optimiser lifts well, but it drags what it can
_RETRY = 0.7  # is added for each attempt, which tries further grasps
_GRASPS = 2  # that serve both ends, in each attempt
_SAFETY = 8.0  # times the squeeze that would just carry the weight
_LEAST_SQUEEZE = 3.0  # errors of the object's surface, by which the setpoints lie inside it
_EFFORT = 0.6  # of a finger joint's limit, at most
_TEST_FRICTION = 0.5  # of the declared; a grip must lift the object with so little
_TEST_STEPS = 4  # in which it is lifted for that test
_SLIP = 0.1  # radii of the object, by which it may move in the grip as it is lifted
_HEIGHTS = 1.2 ** np.arange(18)  # times the least lift; a way over the top is tried at each
_STRIDE = 0.3  # radii of the object; it is carried this far in a step
_LEVER_WEIGHT = 4.0  # in a grasp's score, of its distance from the object's centre, against travel
_ROOM_WEIGHT = 10.0  # and of the free margin that the open hand lacks


class Carry(Skill):
    """Picks and places a spatial object with a two-fingered gripper, in one grasp."""

    def __init__(self) -> None:
        self._scripts = cache(_scripts)  # each attempt goes on where the last one stopped
        self._first_cost, self._spent = cache(_first_cost), set[Start]()

    def cost(self, start: Start, attempt: int) -> float:
        return math.inf if start in self._spent else self._first_cost(start) + _RETRY * attempt

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        self._spent.add(start)
        for commands in islice(self._scripts(start), _GRASPS):
            self._spent.discard(start)
            with suppress(SolveError):
                yield start.leg(commands)


def _first_cost(start: Start) -> float:
    scenario = start.scenario
    is_there = start.legs and not start.is_moved  # a carry has free motion of its own
    if is_there or not (
        can_let_go(start) and rests_at(scenario, scenario.space.pose_of(scenario.x0))
    ):
        return math.inf
    if not grippers_of(scenario, script_space(start)):
        return math.inf
    return _PLACING if rests_at(scenario, scenario.goal) else _LIFTING


def _scripts(start: Start) -> Iterator[Array]:
    """Yield the commands of each grasp with which an undisturbed run does the task."""
    scenario, free = start.scenario, script_space(start)
    rng = np.random.default_rng([start.request.seed, Stream.SEQUENCES, len(start.legs)])
    grasps = [
        (score, gripper, joints)
        for gripper in grippers_of(scenario, free)
        for score, joints in zip(*_grasps(scenario, gripper, free), strict=True)
    ]
    for _, gripper, joints in sorted(grasps, key=lambda grasp: grasp[0]):
        start.request.context.check()
        with suppress(SolveError):
            commands = _script(scenario, gripper, free, joints, rng)
            if commands is not None and does_the_task(start, commands):
                yield commands


def _grasps(scenario: Scenario, gripper: Gripper, free: FreeSpace) -> tuple[Array, Array]:
    """Return scores, and the postures that have the open fingers around the object and are free."""
    joints, pose = scenario.space.split(scenario.x0)
    if not len(postures := gripper.around(free, pose)):
        return np.zeros(0), postures
    states = scenario.space.join(postures, pose)
    room = free.distances.at(states) - free.required
    lack = np.maximum(free.margins - room, 0.0).max(axis=1)
    levers = [np.linalg.norm(Grip.at(gripper, x).placement[:3, 3] - gripper.center) for x in states]
    scores = free.length(postures - joints) + _LEVER_WEIGHT * np.array(levers) + _ROOM_WEIGHT * lack
    is_free = room.min(axis=1) > 0.0
    return scores[is_free], postures[is_free]


def _script(
    scenario: Scenario, gripper: Gripper, free: FreeSpace, around: Array, rng: np.random.Generator
) -> Array | None:
    """Return the commands of the whole motion, or None if the grasp does not serve both ends."""
    scene, (joints, pose) = scenario.scene, scenario.space.split(scenario.x0)
    if (touching := gripper.closed(around, pose)) is None:
        return None
    radius, margin = object_radius(scene), 2.0 * free.margins.max()
    squeeze, heights = _squeeze(scenario, gripper, touching), (margin + 0.25 * radius) * _HEIGHTS
    # The fingers may turn the object as they close, so the model says how it then lies in them.
    closed = scenario.system.step(scenario.space.join(touching, pose), touching + squeeze)
    grip, lands = Grip.at(gripper, closed), rests_at(scenario, scenario.goal)
    lifted = grip.postures(free, touching, scenario.space.pose_of(closed), heights)
    pressed = np.array([-2.0 * LEAST_SURFACE_ERROR * lands])
    placed = grip.postures(free, lifted[0], scenario.goal, pressed)[0]
    x, held = (
        scenario.space.join(placed, grip.poses(placed[None])[0]),
        grip.space(free, touching, margin),
    )
    if (
        scenario.goal_ratio(x) > 1.0
        or (held.distances.at(x) - held.required < -_SLIP * radius).any()
    ):
        return None
    if not _holds(scenario, grip, closed, lifted[0] + squeeze):
        return None
    over = grip.postures(free, placed, scenario.goal, heights - heights[0] * (not lands))
    way = held.path(lifted[0], over[0], pose, np.inf, rng, [*np.stack([lifted, over], axis=1)[1:]])
    approach = None if way is None else free.path(joints, around, pose, STRIDE * radius, rng)
    if way is None or approach is None:
        return None
    carrying = _eased(grip, held, np.vstack([touching, way, placed]))
    sag = grip.sag(carrying)
    sag[0], sag[-1] = 0.0, sag[-1] * (not lands)
    closing = [0.5 * (around + touching), touching]
    return np.vstack([approach[1:], closing, carrying + squeeze - sag])


def _squeeze(scenario: Scenario, gripper: Gripper, touching: Array) -> Array:
    """Return how far the setpoints of the fingers lie beyond the posture ``touching``."""
    scene, stiffness = scenario.scene, scenario.scene.joint_values("stiffness")
    slopes = gripper.gaps(touching[None], scenario.space.pose_of(scenario.x0))[1][0]
    torques = -slopes.sum(axis=0) * (gripper.closing != 0.0)  # of a unit force on each finger
    friction = min(scene.shapes[link].friction for own in gripper.fingers for link, _ in own)
    weight = scene.object.mass * np.linalg.norm(scene.gravity)
    give = 0.5 * torques @ (torques / stiffness) + 1e-12  # of each finger, under that force
    error = max(scenario.uncertainty.surface, LEAST_SURFACE_ERROR)
    force = max(_SAFETY * weight / (2.0 * friction + 1e-9), _LEAST_SQUEEZE * error / give)
    most = _EFFORT * (scene.joint_values("effort") / (np.abs(torques) + 1e-12)).min()
    return min(force, most) * torques / stiffness


def _holds(scenario: Scenario, grip: Grip, closed: Array, lifted: Array) -> bool:
    """Return whether the object stays in the grip, on little friction, as the command lifts it."""
    x, first = closed, np.where(grip.gripper.closing, lifted, scenario.space.joints_of(closed))
    for u in np.linspace(first, lifted, _TEST_STEPS + 1):
        x = scenario.system.step(x, u, friction=_TEST_FRICTION)
    (joints, pose), radius = scenario.space.split(x), object_radius(scenario.scene)
    shift, turn = scenario.space.object_motion.errors(pose, grip.poses(joints[None])[0])
    return bool(shift / radius + turn < _SLIP)


def _eased(grip: Grip, held: FreeSpace, corners: Array) -> Array:
    """Return steps along a path with rounded corners, which gain and lose speed gradually."""
    radius, motion = object_radius(held.scene), held.scene.object_motion

    def along(path: Array, distances: Array, at: Array) -> Array:
        return np.transpose([np.interp(at, distances, joint) for joint in path.T])

    def travel(path: Array) -> Array:
        poses = grip.poses(path)
        shifts, turns = motion.errors(poses[1:], poses[:-1])
        return np.append(0.0, np.cumsum(np.hypot(shifts, 2.0 * radius * turns) + 1e-9))

    order, count = np.arange(len(corners)), 8 * MOST_STEPS
    path = along(corners, order, np.linspace(0, order[-1], count * order[-1] + 1))
    distances = travel(path)
    path = along(path, distances, np.linspace(0.0, distances[-1], count))
    # A path that is mirrored through its ends keeps them as it is smoothed.
    mirrored = np.pad(path, ((count - 1, count - 1), (0, 0)), "reflect", reflect_type="odd")
    rounding = 0.4 * held.margins.max(initial=0.0) * count / distances[-1] + 1e-9
    path = gaussian_filter1d(mirrored, rounding, axis=0)[count - 1 : 1 - count]
    distances = travel(path)
    return along(path, distances, gradually(distances[-1], _STRIDE * radius))
