"""The fastest pace that the joints' limits, their lag and the object's inertia allow.

Each step gets the least time for its own motion. Steps are then stretched until the curve through
the commands keeps all limits, which slows it down at corners.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..base.arrays import Array
from ..policy.curve import Cubic, changes_of, passing_velocities
from ..policy.lead import Lead
from ..policy.pace import ACCELERATION, LEAST_STEP, SETTLING_LAGS, SPEED_FRACTION, Pace
from ..policy.path import Trajectory
from ..scene.description import OBJECT, RIGID
from ..scene.drives import gripper_steps
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.settings import joint_levers, typical_lever
from ..scene.support import EARTH_GRAVITY, support_of
from .hanging import hangs, pendulum_of
from .lag import (
    LAG_ERROR,
    POSE_PREDICTION,
    SERVO_ERROR,
    lag_time,
    lead_along,
    masses_of,
    pose_latency,
)
from .system import distances_of

SLIDING_SPEED = 0.1
"""The default ``max_speed`` of an object that touches its support, in m/s."""

CARRYING_SPEED = 0.25
"""The default ``max_speed`` of one that only the robots touch, in m/s."""

_PLANNED = 0.85  # of each limit on a speed or an acceleration; the rest is left to the feedback
_PLANNED_SPEED = 0.95  # of the joints' limits, which bind where nothing is corrected
_FASTEST_JOINT = 4.0  # rad/s or m/s; a higher limit counts as this
_EFFORT = 0.2  # of a joint's limit may go into accelerating it
_SERVO_ACCELERATION = 2.0  # rad/s^2 or m/s^2; a servo's filter of 30 ms rounds it off by 1 mrad
_CARRYING_ACCELERATION = 0.05 * EARTH_GRAVITY  # so a grip's load differs little from the weight
_ERROR, _ERROR_RADII = 2e-3, 0.035  # m, or radii if more; an error of the lag may cause as much
_FREE_ERROR = 0.15  # radii of the object; and that much more where nothing is near
_ROOM = 0.15  # of the gap between two shapes may be used by that error, and by a rounded corner
_COAST = 2e-3  # m; the object may slide on by this if its pusher stops dead
_BLIND = 0.3  # radii; and by this until a correction for what the camera saw takes effect
_SWERVE = 5e-4  # m at the links; the setpoints may leave the straight lines by this in any case
_NOTICE = 0.1  # s; a link may near the object faster than that may move, by its gap over this
_BLOW = 0.6  # of max_force may come from an impact
_JOLT = 0.15  # times the squared lag and a link's acceleration is the error that a lead leaves
_TOUCHING = 0.02  # radii of the object
_LONGEST_SWING = 1.0  # s; a slower pendulum is held so near its centre that it hardly swings
_SETTLING = 0.05  # s are added to the joints' settling, for the sensors and the transport
_ROUNDS = 12  # of stretching
_RARE_RUN = 1.1  # times the fastest of a proof's rollouts keeps a stated ``max_speed``


class _Limits(NamedTuple):
    """What each step must keep to, apart from the joints' limits."""

    durations: Array  # for an even motion, s
    accelerations: Array  # of the links, m/s^2
    swerves: Array  # m
    grips: Array  # whether a gripper moves in it, while all else stands still


def pace_for(scenario: Scenario, path: Trajectory) -> Pace:
    """Return the pace of a plan with this nominal path."""
    return _pace(scenario, *(np.asarray(part, float).tobytes() for part in path))


def within_max_speed(scenario: Scenario, pace: Pace, commands: Array, runs: Array) -> Pace:
    """Return the pace, slowed until the object keeps to ``max_speed`` in all ``runs``.

    These are states, (runs, horizon + 1, state size), of the policy with these nominal commands.
    """
    travel = _RARE_RUN * np.nan_to_num(object_travel(scenario, runs)).max(axis=0, initial=0.0)
    for _ in range(_ROUNDS):
        needed = travel * _unevenness(pace.cubics(commands), _levers(scenario)) / scenario.max_speed
        if (needed <= pace.durations).all():
            break
        pace = pace.stretched(np.maximum(pace.durations, 1.01 * needed))
    return pace


def object_travel(scenario: Scenario, states: Array) -> Array:
    """Return how far the object's fastest point moves in each step, in m, over any leading axes."""
    poses, radius = scenario.space.pose_of(states), object_radius(scenario.scene)
    shifts, turns = scenario.space.object_motion.errors(poses[..., 1:, :], poses[..., :-1, :])
    return np.asarray(shifts + radius * turns)


@lru_cache(maxsize=32)  # many policies share one nominal path
def _pace(scenario: Scenario, state_bytes: bytes, command_bytes: bytes) -> Pace:
    scene, levers, lag = scenario.scene, _levers(scenario), lag_time(scenario)
    states = np.frombuffer(state_bytes).reshape(-1, scenario.space.state_size)
    commands = np.frombuffer(command_bytes).reshape(len(states) - 1, -1)
    changes, lead = changes_of(commands), lead_along(scenario, states)
    limits = _limits(scenario, Trajectory(states, commands), lead)
    most = SPEED_FRACTION * np.minimum(scene.joint_values("velocity"), _FASTEST_JOINT)
    speeds = _PLANNED_SPEED * most
    inertias = np.abs(masses_of(scene, lead)).sum(axis=2).max(axis=0)
    strongest = np.where(scene.streamed, _EFFORT * scene.joint_values("effort") / inertias, np.inf)
    gentlest = np.where(scene.controlled("position"), _SERVO_ACCELERATION, np.inf)
    accelerations = np.minimum(np.minimum(strongest, gentlest), _PLANNED * 0.5 * ACCELERATION)
    durations = np.maximum(limits.durations, (np.abs(changes) / speeds).max(axis=1))
    durations = np.maximum(durations, LEAST_STEP)
    durations[0] = max(LEAST_STEP, lag)  # nothing moves in the first step but the lead
    pace = Pace(durations, SETTLING_LAGS * lag + _SETTLING, pose_latency(scenario), lead=lead)
    for _ in range(_ROUNDS):
        velocities = passing_velocities(changes, durations, levers, limits.swerves)
        velocities[np.append(limits.grips, False) | np.append(False, limits.grips)] = 0.0
        pace = replace(pace, durations=durations, velocities=velocities)
        peaks = (cubics := pace.cubics(commands)).peak_accelerations()
        factors = (
            limits.durations * _unevenness(cubics, levers) ** ~limits.grips / durations,
            (cubics.peak_speeds() / speeds).max(axis=1),
            np.sqrt((peaks / accelerations).max(axis=1)),
            np.sqrt(np.linalg.norm(peaks * levers, axis=1) / limits.accelerations),
        )
        # A step's neighbours slow down with it, so it is stretched by only a part of what it lacks.
        if (factor := np.max(factors, axis=0)).max() < 1.02:
            break
        durations = durations * np.maximum(factor, 1.0) ** 0.6
    pace = replace(pace, pose_prediction=POSE_PREDICTION)
    return pace.within(commands, most, ACCELERATION)


def _limits(scenario: Scenario, path: Trajectory, lead: Lead) -> _Limits:
    states = path.states
    scene, radius, lag = scenario.scene, object_radius(scenario.scene), lag_time(scenario)
    required = scene.required_distances()
    pairs = tuple(required)
    gaps = distances_of(scene, pairs).at(states) - [*required.values()]
    bodies = np.array([[scene.shapes[i].body for i in pair] for pair in pairs]).reshape(-1, 2)
    of_object, of_link = np.any([bodies == OBJECT, bodies >= 0], axis=2).reshape(2, -1)
    closing, gaps = -np.diff(gaps, axis=0), np.maximum(gaps, 0.0)
    least = np.minimum(gaps[:-1], gaps[1:])
    supported = (least[:, of_object & ~of_link] < _TOUCHING * radius).any(axis=1)
    supported |= scene.object_motion.rests_on_table
    least[np.ix_(~supported, of_object & of_link)] = np.inf  # a carried object is part of the hand
    room = _ROOM * least[:, of_link].min(axis=1, initial=radius)

    speed = np.where(supported, SLIDING_SPEED, CARRYING_SPEED)
    speed = np.full_like(speed, scenario.max_speed) if scenario.max_speed < np.inf else speed
    friction = min((scene.shapes[i].friction for i, _ in scene.fixed_contacts), default=1.0)
    friction = support_of(scene).friction if scene.object_motion.rests_on_table else friction
    coasting = np.sqrt(2.0 * max(friction, 0.01) * EARTH_GRAVITY * _COAST)
    steerable = _BLIND * radius / (pose_latency(scenario) + POSE_PREDICTION + lag)
    speed = _PLANNED * np.where(supported, np.minimum(speed, min(coasting, steerable)), speed)

    error = max(_ERROR, _ERROR_RADII * radius)
    late = LAG_ERROR * lag + SERVO_ERROR * scene.controlled("position").any()
    travel, joints = object_travel(scenario, states), scenario.space.joints_of(states)
    of_links = np.linalg.norm(np.diff(joints, axis=0) * _levers(scenario), axis=1)
    impacts = closing / (speed[:, None] + gaps[1:] / _NOTICE)
    blows = _blows(scenario, path, lead, gaps[:, of_object], of_link[of_object])
    durations = (
        travel / speed,
        impacts[:, of_object & of_link].max(axis=1, initial=0.0),
        blows,
        _lifting_times(scenario, path),
        late * travel * supported / error,
        late * (np.abs(closing) / (error + _ROOM * least)).max(axis=1, initial=0.0),
        late * of_links / (error + _FREE_ERROR * radius),
    )
    accelerations = (error + room) / (_JOLT * lag**2)
    accelerations[~supported] = np.minimum(accelerations[~supported], _CARRYING_ACCELERATION)
    grips = gripper_steps(scene, path.commands)
    times = np.where(grips, _gripping_times(scenario, path), np.max(durations, axis=0))
    return _Limits(times, np.where(grips, np.inf, accelerations), _SWERVE + room, grips)


def _lifting_times(scenario: Scenario, path: Trajectory) -> Array:
    """Return a swing's time for the steps about a pendulum's lift-off, which then starts none."""
    hanging = hangs(scenario.scene, path.states)
    if (pendulum := pendulum_of(scenario, path, hanging)) is None:
        return np.zeros(len(path.commands))
    lifts = np.diff(hanging.astype(int)) > 0
    return np.asarray(maximum_filter1d(lifts, 3) * min(pendulum.period, _LONGEST_SWING))


def _gripping_times(scenario: Scenario, path: Trajectory) -> Array:
    """Return the time in which the arms come to rest, and the grippers then do their part."""
    scene, joints = scenario.scene, scenario.space.joints_of(path.states)
    times = [
        [joint.jaws.seconds(travel) for travel in path.commands[:, index] - joints[:-1, index]]
        for index, joint in enumerate(scene.joints)
        if joint.jaws
    ]
    return np.max(times, axis=0, initial=0.0) + SETTLING_LAGS * lag_time(scenario) + _SETTLING


def _blows(scenario: Scenario, path: Trajectory, lead: Lead, gaps: Array, of_link: Array) -> Array:
    """Return the durations at which no impact of the object's pairs exceeds ``max_force``.

    A link strikes with the object's mass, and a fixed shape with that of the pushing link too. A
    contact may close anywhere within the declared errors, even while the plan loads the springs.
    """
    scene, declared, levers = scenario.scene, scenario.uncertainty, _levers(scenario)
    moved = np.diagonal(masses_of(scene, lead), 0, 1, 2).max(axis=0) / levers**2
    sprung = scene.controlled("passive")  # only what is beyond such springs takes part in a blow
    masses = scene.object.mass + np.where(
        of_link, 0.0, moved[sprung if sprung.any() else ...].max()
    )
    speeds = _BLOW * scenario.max_force / np.sqrt(RIGID * masses)
    unknown = declared.surface_seen(object_radius(scene)) + declared.fixture_position
    loads = np.linalg.norm(
        (path.commands - scenario.space.joints_of(path.states[1:])) * levers, axis=1
    )
    closing = np.maximum(-np.diff(gaps, axis=0), np.diff(loads, prepend=loads[0])[:, None])
    times = closing / (speeds + np.maximum(gaps[1:] - unknown, 0.0) / _NOTICE)
    return np.asarray(times.max(axis=1, initial=0.0))


def _levers(scenario: Scenario) -> Array:
    return np.maximum(joint_levers(scenario.scene), 0.1 * typical_lever(scenario.scene))


def _unevenness(cubics: Cubic, levers: Array) -> Array:
    """Return by what factor the links' speed within each step exceeds its mean."""
    peak = np.linalg.norm(cubics.peak_speeds() * levers * cubics.duration, axis=1)
    return np.clip(peak / (np.linalg.norm(cubics.change * levers, axis=1) + 1e-12), 1.0, 1.5)
