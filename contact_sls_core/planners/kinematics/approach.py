"""A posture next to the object, for robots that start far from it."""

import numpy as np

from ...base.arrays import Array
from ...contact.system import distances_of
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from .free_motion import FreeSpace
from .postures import fingers_of, limbs_of
from .tips import tip_on

_ITERATIONS = 40
_FAR = 1.5  # radii of the object; a limb without fingers that is nearer than this stays where it is
_DAMPING = 1e-3


def posture_beside(scenario: Scenario, free: FreeSpace) -> Array | None:
    """Return a free posture at the object, or None if the start is as good as one.

    It has open fingers around the object, and every other limb next to it.
    """
    start, pose = scenario.space.split(scenario.x0)
    joints = start
    for _, pairs in limbs_of(scenario):
        joints = _beside_object(scenario, pairs, joints, free)
    if free.length(joints - start) < object_radius(scenario.scene):
        return None
    return free.pushed_out(joints[None], pose, _ITERATIONS)[0]


def _beside_object(
    scenario: Scenario, pairs: tuple[tuple[int, int], ...], joints: Array, free: FreeSpace
) -> Array:
    """Move one limb until its fingertips surround the object's center, or else until it is near."""
    scene, m, radius = scenario.scene, len(joints), object_radius(scenario.scene)
    pose, distances, fingers = (
        scenario.space.pose_of(scenario.x0),
        distances_of(scene, pairs),
        fingers_of(scenario, pairs),
    )
    tips = [tip_on(scenario, pairs[np.flatnonzero(own)[-1]][0]) for own in fingers]
    if len(tips) < 2 and distances.at(np.append(joints, pose)).min() < _FAR * radius:
        return joints
    for _ in range(_ITERATIONS):
        if len(tips) > 1:
            frames = [tip.frames(joints[None]) for tip in tips]
            middle = np.mean([frame.position[0] for frame in frames], axis=0)
            error = scene.object_placement(pose)[:3, 3] - middle
            slopes = np.mean([frame.jacobian[0, :3] for frame in frames], axis=0)
            jaws = [scene.coupling(scene.shapes[tip.shape].body)[0] for tip in tips]
            slopes[:, jaws] = 0.0  # they stay open
        else:
            values, gradients = distances.with_gradients(np.append(joints, pose)[None])
            nearest = [values[0].argmin()]
            error, slopes = 0.5 * radius - values[0, nearest], gradients[0, nearest, :m]
        slopes = slopes / free.metric
        error = error * min(1.0, 3.0 * radius / (np.linalg.norm(error) + 1e-12))
        move = np.linalg.solve(slopes.T @ slopes + _DAMPING * np.eye(m), slopes.T @ error)
        joints = np.clip(joints + move / free.metric, *free.limits)
    return joints
