"""A step of its own in which the links take up their load, before the object moves.

A step of the model loads the springs at once, and the motion follows. Real setpoints do both
together, so a grip that closes in the step in which it lifts would slip until it has its force.
"""

import numpy as np

from ...models.unmodelled import object_motions
from ...problem.trajectory import Trajectory
from ...scene.scenario import Scenario
from ...scene.settings import joint_levers
from ..kinematics.following import following

_MOVING = 0.3  # of the object's mean motion in a step; a smoothed one creeps by less
_LOADED = 0.5  # of the usual load; with less, the links only nudge the object into place


def loaded_first(scenario: Scenario, path: Trajectory) -> Trajectory:
    """Return ``path`` with such a step, in place of the least needed one of its approach.

    The result is no rollout.
    """
    space, (states, commands) = scenario.space, path
    motions = np.linalg.norm(object_motions(scenario, states)[1:], axis=1)
    levers, moving = joint_levers(scenario.scene), motions > _MOVING * motions.mean()
    loads = np.linalg.norm((commands - space.joints_of(states[1:])) * levers, axis=1)
    if not moving.any():
        return path
    if (first := int(np.argmax(moving & (loads >= _LOADED * np.median(loads[moving]))))) < 3:
        return path
    before, after = states[first : first + 2]
    back = space.difference(before, after)
    back[space.joints] = following(scenario, after, space.pose_of(back))
    limits = (scenario.scene.joint_values(side) for side in ("lower", "upper"))
    loaded = np.clip(commands[first] + back[space.joints], *limits)
    bends = np.diff(commands[:first], 2, axis=0) * levers
    dropped = 1 + int(np.linalg.norm(bends, axis=1).argmin())
    return Trajectory(
        np.delete(np.insert(states, first + 1, space.retract(after, back), 0), dropped + 1, 0),
        np.delete(np.insert(commands, first, loaded, 0), dropped, 0),
    )
