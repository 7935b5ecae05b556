"""Poses in which a spatial object can rest on its way to the goal, from its geometry alone.

Between two of them it either tumbles onto another face, or spins about the vertical.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ....base.arrays import Array
from ....contact.cores import core_of
from ....contact.system import distances_of
from ....scene import rotations
from ....scene.description import OBJECT, WORLD, Scene
from ....scene.extents import object_radius, reach
from ....scene.scenario import Scenario
from ...options import RegraspOptions

_LEAST_TURN = 0.35  # rad; a smaller turn is left to the leg beside it
_FLAT = 0.02  # radii of the object; points this near a plane count as lying in it
_SAME_FACE = 0.1  # rad
_ROOM = 2.0  # radii of the object; a hand needs this much beside it
_MOST_FACES = 12


def resting_faces(scene: Scene, least_stability: float) -> list[Array]:
    """Return the directions in the object's frame that can point down, the most stable first."""
    shapes = [shape for shape in scene.shapes if shape.body == OBJECT]
    points = np.vstack([core_of(shape).moved(shape.placement).vertices for shape in shapes])
    try:
        hull = ConvexHull(points)
    except (QhullError, ValueError):  # it is round
        return []
    points, band = points[hull.vertices], _FLAT * object_radius(scene)
    normals = hull.equations[np.unique(hull.equations.round(6), axis=0, return_index=True)[1], :3]
    tilts = np.array([_stability(points, normal, band) for normal in normals])
    faces: list[Array] = []
    for index in np.argsort(-tilts.round(6), kind="stable"):
        if tilts[index] >= least_stability and not _is_among(normals[index], faces):
            faces.append(normals[index])
    return faces[:_MOST_FACES]


def routes_to_goal(scenario: Scenario, options: RegraspOptions) -> list[Array]:
    """Return ways to the goal as the poses (legs, 7) in which their legs end, the shortest first.

    The last pose is the goal. In the others, the object rests at the level at which it began,
    on its way to the goal, or at its start if an obstacle is near there.
    """
    scene, start = scenario.scene, scenario.space.pose_of(scenario.x0)
    down = scene.down
    faces = [down @ rotations.matrix(start[3:]), *resting_faces(scene, options.least_stability)]
    floor = start[:3] @ down + _depth(scene, faces[0])
    routes: dict[bytes, Array] = {}
    for turns in _orientations(start[3:], scenario.goal[3:], down, faces, options):
        bottoms = down @ rotations.matrix(turns)
        if all(_is_among(bottom, faces) for bottom in bottoms):
            parts = np.arange(1, len(turns) + 1)[:, None] / (len(turns) + 1)
            places = start[:3] + parts * (scenario.goal[:3] - start[:3])
            places += np.outer(
                [floor - _depth(scene, one) for one in bottoms] - places @ down, down
            )
            poses = np.hstack([places, turns])
            back = np.cross(down, np.cross(start[:3] - places, down))
            poses[:, :3] += back * _is_crowded(scenario, poses)[:, None]
            route = np.vstack([poses, scenario.goal])
            routes.setdefault(b"".join(map(orientation_key, route[:, 3:])), route)
    return sorted(routes.values(), key=len)


def _is_crowded(scenario: Scenario, poses: Array) -> Array:
    """Return for each pose whether an obstacle is near, and nearer than it is at the start."""
    pairs = tuple(
        pair
        for pair in scenario.scene.required_distances()
        if {scenario.scene.shapes[index].body for index in pair} == {OBJECT, WORLD}
    )
    states = np.vstack([scenario.x0, scenario.space.join(scenario.u0, poses)])
    gaps, radius = distances_of(scenario.scene, pairs).at(states), object_radius(scenario.scene)
    return np.asarray((gaps[1:] < np.minimum(gaps[0] - _FLAT * radius, _ROOM * radius)).any(axis=1))


def orientation_key(quaternion: Array) -> bytes:
    """Return a key that nearly equal orientations mostly share."""
    return np.rint(8.0 * rotations.matrix(quaternion)).astype(np.int8).tobytes()


def _orientations(
    start: Array, goal: Array, down: Array, faces: list[Array], options: RegraspOptions
) -> Iterator[Array]:
    """Yield the orientations at which the legs before the last one end, (legs - 1, 4)."""
    for bottoms in _face_paths(faces, down @ rotations.matrix(goal), options):
        tumbled = [start]
        for old, new in pairwise(bottoms):
            tumbled.append(rotations.multiply(tumbled[-1], _turn_between(new, old)))
        spin = float(down @ rotations.log(rotations.multiply(goal, rotations.inverse(tumbled[-1]))))
        # A spin before the tumbles changes the direction in which the robot must tip the object.
        firsts = (0.0, spin, 0.5 * math.pi, -0.5 * math.pi, math.pi) if tumbled[1:] else (0.0,)
        for first in firsts:
            for most in (options.largest_turn, 0.5 * options.largest_turn):
                rest = math.remainder(spin - first, math.tau)
                spun = [
                    *((angle, start) for angle in _parts(first, most)),
                    *((first, one) for one in tumbled[1:]),
                    *((first + angle, tumbled[-1]) for angle in _parts(rest, most)),
                ]
                turns = [rotations.multiply(rotations.exp(a * down), one) for a, one in spun[:-1]]
                yield np.reshape(turns, (-1, 4))


def _face_paths(faces: list[Array], last: Array, options: RegraspOptions) -> list[list[Array]]:
    """Return the ways from the first of the ``faces`` to the direction ``last``."""
    first, most = faces[0], options.largest_turn
    if _angle(first, last) < _LEAST_TURN:
        return [[first]]
    between = [one for one in faces[1:] if max(_angle(first, one), _angle(one, last)) <= most]
    if _angle(first, last) <= most or not between:
        return [[first, last]]
    return [[first, one, last] for one in between]


def _parts(angle: float, most: float) -> Array:
    """Return the ends of equal parts of ``angle``, none larger than ``most``."""
    count = math.ceil(abs(angle) / most) if abs(angle) >= _LEAST_TURN else 0
    return np.linspace(0.0, angle, count + 1)[1:]


def _turn_between(source: Array, target: Array) -> Array:
    """Return the least rotation that takes one unit vector to another."""
    axis = np.cross(source, target)
    if np.linalg.norm(axis) < 1e-9:
        axis = np.cross(source, np.eye(3)[np.abs(source).argmin()])
    return rotations.exp(_angle(source, target) * axis / np.linalg.norm(axis))


def _stability(points: Array, normal: Array, band: float) -> float:
    """Return the tilt at which the points, with their weight at the origin, fall off this face."""
    heights = points @ normal
    plane = np.linalg.svd(normal[None])[2][1:]
    try:
        outline = ConvexHull(points[heights > heights.max() - band] @ plane.T)
    except (QhullError, ValueError):
        return 0.0
    return math.atan2(-outline.equations[:, 2].max(), heights.max())


def _depth(scene: Scene, direction: Array) -> float:
    return max(reach(shape, direction) for shape in scene.shapes if shape.body == OBJECT)


def _is_among(direction: Array, faces: list[Array]) -> bool:
    return any(_angle(direction, face) < _SAME_FACE for face in faces)


def _angle(a: Array, b: Array) -> float:
    return math.acos(min(max(float(a @ b), -1.0), 1.0))
