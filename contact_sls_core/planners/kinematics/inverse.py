"""Inverse kinematics for a frame on a link, by damped least squares."""

import numpy as np
from scipy.spatial.transform import Rotation

from ...base.arrays import Array
from ...scene.extents import object_radius
from ...scene.frames import frames_of
from .free_motion import FreeSpace

_ITERATIONS = 40
_DAMPING = 1e-5
_LONGEST_TURN = 0.4  # rad, of a joint in one iteration


def reaching(
    free: FreeSpace, first: Array, body: int, point: Array, positions: Array, rotations: Array
) -> Array:
    """Return postures near ``first`` that take ``point`` of ``body`` to ``positions`` (k, 3).

    The body gets the ``rotations`` (k, 3, 3) as far as the joints allow that too. The postures keep
    the joint limits of ``free``, but may collide.
    """
    scene, joints = free.scene, np.tile(first, (len(positions), 1))
    weights = np.repeat([1.0, object_radius(scene)], 3)
    turns = scene.joint_values("kind") == "revolute"
    lower, upper = np.minimum(free.limits[0], first), np.maximum(free.limits[1], first)
    for _ in range(_ITERATIONS):
        at = frames_of(scene, body, point, joints)
        turn = Rotation.from_matrix(rotations @ at.rotation.transpose(0, 2, 1)).as_rotvec()
        errors = weights * np.hstack([positions - at.position, turn])
        slopes = weights[:, None] * at.jacobian / free.metric
        gram = slopes.transpose(0, 2, 1) @ slopes + _DAMPING * np.eye(len(first))
        move = np.linalg.solve(gram, slopes.transpose(0, 2, 1) @ errors[..., None])[..., 0]
        move /= free.metric
        longest = np.abs(move[:, turns]).max(axis=1, keepdims=True, initial=0.0)
        joints = np.clip(joints + move / np.maximum(longest / _LONGEST_TURN, 1.0), lower, upper)
    return joints
