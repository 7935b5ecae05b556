"""The motion of a real object that the physical model's quasi-static step leaves out."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..base.arrays import Array
from ..contact.creep import creep_turns
from ..contact.hanging import Pendulum, hangs, pendulum_of
from ..contact.lag import lag_time
from ..contact.pacing import pace_for
from ..policy.path import Trajectory
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.support import support_of

AT_REST = 1e-3
"""An object that moves by less than this many of its radii has not been pushed."""

_RESTING_SHARE = 0.4  # of the least allowance is enough until the object is first pushed
_ABRUPT_SHARE = 0.25  # of each change of the motion, since that is where inertia shows
_LAG_SHARE = 0.25  # of the object's motion during the lag, since loaded joints lag differently


def object_motions(scenario: Scenario, states: Array) -> Array:
    """Return the object's motion into each state, in m. A turn counts at the object's radius."""
    poses, path = scenario.space.of_object, scenario.space.pose_of(states)
    units = poses.tangent(0.0, 1.0, 1.0 / object_radius(scenario.scene))
    return poses.difference(path, np.vstack([path[0], path[:-1]])) / units


def unmodelled_motion(
    scenario: Scenario, states: Array, commands: Array | None, least: Array
) -> Array:
    """Return how far a real object may stray from the model at each state, per coordinate.

    It has the constant part ``least``, one for a base that rocks, one for the joints' lag, one for
    abrupt motion, and one for the swing that an abrupt turn starts in an object that hangs in a
    grip, which is as large as that turn. Between two points it also swings as a pendulum. An
    object that the ``commands`` carry may also creep in its grip by the constant part, and turns as
    it does. All add in quadrature.
    """
    poses, radius = scenario.space.of_object, object_radius(scenario.scene)
    motions, units = object_motions(scenario, states), poses.tangent(0.0, 1.0, 1.0 / radius)
    jolts = np.abs(np.diff(motions, axis=0, prepend=0.0))
    changes = np.linalg.norm(jolts, axis=1)
    pushed = maximum_filter1d(np.cumsum(changes) > AT_REST * radius, 3)
    constant = np.outer(np.where(pushed, 1.0, _RESTING_SHARE), least)
    constant[:, poses.position] = np.hypot(
        constant[:, poses.position], support_of(scenario.scene).sway
    )
    trailing = np.zeros(len(states))
    if commands is not None:
        durations = pace_for(scenario, Trajectory(states, commands)).durations
        trailing[1:] = np.linalg.norm(motions[1:], axis=1) * lag_time(scenario) / durations
    moving = np.hypot(_ABRUPT_SHARE * changes, _LAG_SHARE * trailing)
    moving = np.outer(maximum_filter1d(moving, 3), units)
    swing, creep = np.zeros((2, *jolts.shape))
    if not poses.object_motion.rests_on_table:
        hanging, turn = hangs(scenario.scene, states), poses.turn
        for step in np.flatnonzero(hanging[1:]) + 1:
            swing[step, turn] = np.maximum(swing[step - 1, turn], jolts[step, turn])
        if commands is not None:
            creep[:, turn] = least[0] * creep_turns(scenario, states, commands)
            if pendulum := pendulum_of(scenario, Trajectory(states, commands), hanging):
                turns = swing[:, turn] / radius
                swing += _swinging(scenario, pendulum, states, hanging, durations, turns) / units
    return np.linalg.norm([constant, moving, swing * units, creep], axis=0)


def _swinging(
    scenario: Scenario,
    pendulum: Pendulum,
    states: Array,
    hanging: Array,
    durations: Array,
    turns: Array,
) -> Array:
    """Return what adds to the swing ``turns`` of a pendulum.

    A sudden level acceleration ``a`` swings it by ``2 a / g``, and its centre swings along.
    """
    poses, (axis, across, lever, _) = scenario.space.of_object, pendulum
    speeds = np.pad(np.diff(states[:, scenario.space.position] @ across) / durations, 1)
    accelerations = np.abs(np.diff(speeds)) / np.convolve(durations, [0.5, 0.5])
    angles = hanging * np.maximum.accumulate(hanging * accelerations)
    angles *= 2.0 / np.linalg.norm(scenario.scene.gravity)
    added = np.zeros((len(states), poses.size))
    added[:, poses.turn] = np.outer(angles, np.abs(axis))
    added[:, poses.position] = np.outer(lever * (angles + turns @ np.abs(axis)), np.abs(across))
    return added
