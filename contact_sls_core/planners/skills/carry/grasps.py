"""The grasps that are free where the object starts, the most promising first."""

import numpy as np

from ....base.arrays import Array
from ....scene.frames import frames_of
from ....scene.scenario import Scenario
from ...kinematics.free_motion import FreeSpace
from .gripper import Gripper

_LEVER_WEIGHT = 4.0  # in a grasp's score, of its distance from the object's centre, against travel
_HANGING = 0.5  # that part of a vertical distance does not count, since the weight has no lever
_ROOM_WEIGHT = 10.0  # and of the room that the hand lacks
_GAP = 0.3  # free margins are kept between shapes that the scenario does not pair
_ROOM = 2.0  # free margins leave room for the tube, and for the allowance of the links


def free_grasps(
    scenario: Scenario, grippers: list[Gripper], free: FreeSpace
) -> list[tuple[Gripper, Array]]:
    """Return the postures in which open fingers touch nothing, and would close on the object."""
    pose = scenario.space.pose_of(scenario.x0)
    found = [
        (float(score), gripper, posture)
        for gripper in grippers
        for score, posture in zip(*_scored(scenario, gripper, free), strict=True)
        if gripper.closed(posture, pose) is not None
    ]
    return [grasp[1:] for grasp in sorted(found, key=lambda grasp: grasp[0])]


def _scored(scenario: Scenario, gripper: Gripper, free: FreeSpace) -> tuple[Array, Array]:
    joints, pose = scenario.space.split(scenario.x0)
    if not len(postures := gripper.around(free, pose)):
        return np.zeros(0), postures
    room = free.distances.at(scenario.space.join(postures, pose)) - free.required
    beside = [pair not in gripper.fingers[0] + gripper.fingers[1] for pair in free.pairs]
    lack = np.maximum(_ROOM * free.margins - room, 0.0)[:, beside]
    between = frames_of(scenario.scene, gripper.palm, gripper.center, postures).position
    offsets, down = scenario.scene.object_placement(pose)[:3, 3] - between, scenario.scene.down
    levers = np.linalg.norm(offsets - _HANGING * np.outer(offsets @ down, down), axis=1)
    scores = free.length(postures - joints) + _LEVER_WEIGHT * levers
    scores += _ROOM_WEIGHT * lack.max(axis=1, initial=0.0)
    is_free = room.min(axis=1) > 0.0
    if is_free.any():
        is_free[is_free] = (
            free.other_gaps(postures[is_free], pose, joints) > _GAP * free.margins.max()
        )
    return scores[is_free], postures[is_free]
