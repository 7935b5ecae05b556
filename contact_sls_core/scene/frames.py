"""Where a point of a link is in a batch of postures, and how the joints move it."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from . import rotations
from .description import Scene


class Frames(NamedTuple):
    """A frame on a link, in the world.

    Attributes:
        position: Its origin, (k, 3).
        rotation: Its axes, (k, 3, 3).
        jacobian: The derivative of its position, and then of its turn, (k, 6, m).
    """

    position: Array
    rotation: Array
    jacobian: Array


def frames_of(scene: Scene, body: int, point: Array, joints: Array) -> Frames:
    """Return the frames at ``point`` of ``body``, with its axes, in the postures (k, m)."""
    count, chain = len(joints), scene.chain(body)
    rotation, origin, axes = np.tile(np.eye(3), (count, 1, 1)), np.zeros((count, 3)), []
    for index in chain:
        joint, (leader, multiplier, offset) = scene.bodies[index], scene.coupling(index)
        value = multiplier * joints[:, leader, None] + offset
        origin = origin + rotation @ joint.placement[:3, 3]
        rotation = rotation @ joint.placement[:3, :3]
        axes.append((leader, multiplier * rotation @ joint.axis, origin))
        if joint.kind == "revolute":
            skew, angle = rotations.skew(joint.axis), value[..., None]
            turn = np.sin(angle) * skew + (1.0 - np.cos(angle)) * (skew @ skew)
            rotation = rotation + rotation @ turn
        else:
            origin = origin + value * (rotation @ joint.axis)
    position, jacobian = origin + rotation @ point, np.zeros((count, 6, joints.shape[1]))
    for index, (leader, axis, pivot) in zip(chain, axes, strict=True):
        if scene.bodies[index].kind == "revolute":
            jacobian[:, :3, leader] += np.cross(axis, position - pivot)
            jacobian[:, 3:, leader] += axis
        else:
            jacobian[:, :3, leader] += axis
    return Frames(position, rotation, jacobian)
