"""The setpoints that close a gripper on the object, and take it to its goal."""

from enum import Enum

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ....base.arrays import Array
from ....certify.falling import rests_at
from ....certify.sampling import LEAST_SURFACE_ERROR
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from ...kinematics.free_motion import STRIDE, FreeSpace
from ...kinematics.surroundings import away_from, touched_normals, way_out
from ..scripts import MOST_STEPS, gradually
from .grip import Grip
from .gripper import Gripper

_SAFETY = 8.0  # times the squeeze that would just carry the weight
_LEAST_SQUEEZE = 3.0  # errors of the object's surface, by which the setpoints lie inside it
_EFFORT = 0.6  # of a finger joint's limit, at most
_FORCE_SHARE = 0.5  # of max_force, at most, in the squeeze and against a fixed shape
_TEST_FRICTION = 0.5  # of the declared; a grip must lift the object with so little
_TEST_STEPS = 4  # in which it is lifted for that test
_SLIP = 0.1  # radii of the object, by which it may move in the grip as it is lifted
_HEIGHTS = 1.2 ** np.arange(18)  # times the least lift; a way over the top is tried at each
_RISES = 4  # free margins above the object are cleared of other limbs
_STRIDE = 0.3  # radii of the object; it is carried this far in a step


class Setback(Enum):
    """Why a grasp does not do the task, in the order in which that is found, and what may help."""

    NO_GRASP = (
        "the open fingers cannot get around the object where it starts; check that the gripper "
        "opens wide enough, reaches there, and has room beside the object within its clearances"
    )
    NOT_AT_GOAL = (
        "no grasp that is possible at the start can take the object to its goal, where the robot "
        "would collide or cannot reach; give the goal more room, or turn it less"
    )
    SLIPS = (
        "the object slips out of every grasp that serves both ends; allow the fingers more effort "
        "or force, or state a higher friction if their pads have it"
    )
    NO_WAY = (
        "no way was found on which the gripper and the object keep clear of the obstacles; lower "
        "those, or ask for smaller clearances"
    )
    FAILS = "each grasp that has a way breaks a constraint or misses the goal, even undisturbed"


def picking(
    scenario: Scenario, gripper: Gripper, free: FreeSpace, around: Array, rng: np.random.Generator
) -> Array | Setback:
    """Return the commands that grip from the open posture ``around``, and carry the object."""
    joints, pose = scenario.space.split(scenario.x0)
    around = _with_other_limbs_clear(scenario, gripper, free, around)
    if (touching := gripper.closed(around, pose)) is None:
        return Setback.NO_GRASP
    if isinstance(carried := carrying(scenario, gripper, free, touching, rng), Setback):
        return carried
    # A gripper that an action commands opens before the approach, and closes in one step.
    by_action = scenario.scene.controlled("gripper") & (gripper.closing != 0.0)
    opened = np.where(by_action, around, joints)
    approach = free.path(opened, around, pose, STRIDE * object_radius(scenario.scene), rng)
    if approach is None:
        return Setback.NO_WAY
    if not by_action.any():
        return np.vstack([approach[1:], 0.5 * (around + touching), touching, carried])
    approach = approach[int((opened == joints).all()) :]
    return np.vstack([approach, np.where(by_action, carried[0], around), carried[1:]])


def carrying(
    scenario: Scenario, gripper: Gripper, free: FreeSpace, touching: Array, rng: np.random.Generator
) -> Array | Setback:
    """Return the commands that squeeze in the posture ``touching``, and take the object along."""
    scene, pose = scenario.scene, scenario.space.pose_of(scenario.x0)
    radius = object_radius(scene)
    squeeze, margin = _squeeze(scenario, gripper, touching), 2.0 * free.margins.max()
    rests, lands = rests_at(scenario, pose), rests_at(scenario, scenario.goal)
    # The fingers may turn the object as they close, so the model says how it then lies in them.
    closed = scenario.system.step(scenario.space.join(touching, pose), touching + squeeze)
    grip, least = Grip.at(gripper, closed), margin + 0.25 * radius
    rises, held = np.outer(least * (1.0 - _HEIGHTS), scene.down), grip.space(free, touching, margin)
    start = grip.poses(touching[None])[0]
    lifted = grip.postures(free, touching, start, way_out(scenario, pose, least, margin) + rises)
    placed = grip.postures(free, lifted[0], scenario.goal, np.zeros((1, 3)))[0]
    end = scenario.space.join(placed, grip.poses(placed[None])[0])
    collides = (held.distances.at(end) - held.required < -_SLIP * radius).any()
    collides |= (
        held.other_gaps(placed[None], scenario.goal, scenario.space.joints_of(scenario.x0))[0] < 0.0
    )
    if collides or scenario.goal_ratio(end) > 1.0:
        return Setback.NOT_AT_GOAL
    if not _holds(scenario, grip, closed, lifted[0] + squeeze):
        return Setback.SLIPS
    shifts = [
        _pressing(scenario, grip, placed),
        way_out(scenario, scenario.goal, least, margin) + rises,
    ]
    placed, *over = grip.postures(free, placed, scenario.goal, np.vstack(shifts))
    ways = [*np.stack([lifted, over], axis=1)[1:]]
    if (way := held.path(lifted[0], over[0], pose, np.inf, rng, ways)) is None:
        return Setback.NO_WAY
    postures = _eased(grip, held, np.vstack([touching, way, placed]))
    sag = grip.sag(postures)
    sag[[0, -1]] *= np.array([[not rests], [not lands]])
    return postures + squeeze - sag


def _with_other_limbs_clear(
    scenario: Scenario, gripper: Gripper, free: FreeSpace, joints: Array
) -> Array:
    """Return the posture in which the other limbs are out of the way of the object as it rises."""
    scene, pose = scenario.scene, scenario.space.pose_of(scenario.x0).copy()
    others = [scene.limb(joint) != scene.limb(gripper.palm) for joint in range(len(joints))]
    for _ in range(_RISES * any(others)):
        joints = np.where(others, free.pushed_out(joints[None], pose)[0], joints)
        pose[scenario.space.of_object.position] -= free.margins.max() * scene.down
    return joints


def _pressing(scenario: Scenario, grip: Grip, placed: Array) -> Array:
    """Return how far beyond its goal the object is taken, so that it meets what it touches there.

    It starts on the table, so its height in the grip is known. A wall's distance is not.
    """
    scene, declared = scenario.scene, scenario.uncertainty
    normals = touched_normals(scenario, scenario.goal)
    unknown = declared.surface_seen(object_radius(scene)) + declared.fixture_position
    depths = 2.0 * LEAST_SURFACE_ERROR + unknown * np.linalg.norm(
        np.cross(normals, scene.down), axis=1
    )
    slopes = normals @ grip.slopes(placed[None])[0]
    gives = (slopes**2 / scene.joint_values("stiffness")).sum(axis=1) + 1e-12
    return -away_from(normals, np.minimum(depths, _FORCE_SHARE * scenario.max_force * gives))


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
    most = min(most, _FORCE_SHARE * scenario.max_force)
    # A grip that the task begins with is not loosened.
    given = (scenario.u0 - scenario.space.joints_of(scenario.x0)) @ torques / (2.0 * give)
    if (beyond := np.sign(gripper.closing) * scene.overshoots).any():
        return beyond
    return max(min(force, most), given) * torques / stiffness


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
