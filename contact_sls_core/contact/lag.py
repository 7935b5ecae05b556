"""How joints lag behind their setpoints, and the pace that keeps that lag small.

A free arm follows ``M q'' + D q' + K q = K u``. The physical model applies its springs to that
``q`` in place of ``u``. This is exact without contact, and close to it while the object is light
beside the arm.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from ..base.arrays import Array
from ..policy.curve import changes_of, passing_velocities
from ..policy.pace import ACCELERATION, SETTLING_LAGS, SPEED_FRACTION, Pace
from ..scene.description import DAMPING_RATIO, Scene
from ..scene.inertia import link_inertia
from ..scene.scenario import Scenario
from ..scene.settings import joint_levers, typical_lever

POSE_LATENCY = 0.1
"""A scenario that states no latency allows for poses up to this old, in s."""

POSE_PREDICTION = 0.2
"""A pose may be this much older still, in s, if its stamp says so. That covers a slow tracker."""

LAG_FACTORS = np.linspace(0.0, 1.25, 6)
"""A rollout's lag is one of these multiples of the model's. A run that has stopped has none."""

_DRIVER_DELAY = 0.01  # s; every driver filters and delays its setpoints a little
_STEP_DELAYS = 1.8  # a step lasts this many times the delay of the whole loop
_LEAST_DELAY = 0.05  # s; the part of that delay which is allowed for sensors and transport
_FEEDBACK_SPEED = 0.8  # of the allowed speed is planned for, and the rest is left to the feedback
_SWERVE = 5e-4  # m at the links; the setpoints leave the straight lines by no more than this
_POSTURES = 5  # along a plan, at which the mass matrix is evaluated


def mass_matrix(scene: Scene, x: Array) -> Array:
    """Return the joints' mass matrix at the state ``x``."""
    placements, m = scene.body_placements(x), len(scene.bodies)
    axes = np.array([placements[j][:3, :3] @ joint.axis for j, joint in enumerate(scene.bodies)])
    origins = np.array([placements[j][:3, 3] for j in range(m)])
    revolute = np.array([[joint.kind == "revolute"] for joint in scene.bodies])
    matrix, rates = np.zeros((m, m)), scene.body_rates()
    for body in range(m):
        (mass, center, inertia), rotation = link_inertia(scene, body), placements[body][:3, :3]
        moves = np.zeros((m, 1))
        moves[scene.chain(body)] = 1.0
        levers = origins[body] + rotation @ center - origins
        linear = moves * np.where(revolute, np.cross(axes, levers), axes)
        angular = (moves * revolute * axes) @ rotation
        matrix += mass * linear @ linear.T + angular @ inertia @ angular.T
    return rates.T @ matrix @ rates


@lru_cache(maxsize=16)
def _impedance(scenario: Scenario) -> tuple[Array, Array, Array]:
    """Return the joints' stiffness, their damping, and the inertia that stands for the driver."""
    scene, stiffness = scenario.scene, scenario.scene.joint_values("stiffness")
    driver = stiffness * _DRIVER_DELAY**2
    inertia = np.diag(mass_matrix(scene, scenario.x0)) + driver
    usual = 2.0 * DAMPING_RATIO * np.sqrt(stiffness * inertia)
    stated = [joint.damping or own for joint, own in zip(scene.joints, usual, strict=True)]
    return stiffness, np.array(stated), driver


def joint_lags(scenario: Scenario) -> Array:
    """Return by how much time each joint trails a setpoint that moves evenly, in s."""
    stiffness, damping, _ = _impedance(scenario)
    return damping / stiffness


@lru_cache(maxsize=16)
def lag_time(scenario: Scenario) -> float:
    """Return the time in which the slowest joint follows its setpoint, in s.

    For a joint with little damping, this is the time in which its ringing fades.
    """
    stiffness, damping, driver = _impedance(scenario)
    inertia = np.diag(mass_matrix(scenario.scene, scenario.x0)) + driver
    return float(np.maximum(damping / stiffness, 1.96 * inertia / damping).max())


def pose_latency(scenario: Scenario) -> float:
    """Return the greatest age of a pose that the physical model allows for, in s."""
    return POSE_LATENCY if scenario.pose_latency is None else scenario.pose_latency


def step_time(scenario: Scenario) -> float:
    """Return how long a step takes unless a speed limit slows it, in s."""
    return _STEP_DELAYS * (_LEAST_DELAY + pose_latency(scenario)) + 2.0 * lag_time(scenario)


def pace_for(scenario: Scenario, commands: Array) -> Pace:
    """Return the pace of a plan with these nominal commands."""
    scene, changes = scenario.scene, changes_of(commands)
    speeds = _FEEDBACK_SPEED * SPEED_FRACTION * np.minimum(scene.joint_values("velocity"), 4.0)
    durations = np.maximum((np.abs(changes) / speeds).max(axis=1), step_time(scenario))
    durations[0] = _LEAST_DELAY + pose_latency(scenario)  # nothing moves in the first step
    levers = np.maximum(joint_levers(scene), 0.1 * typical_lever(scene))
    pace = Pace(
        durations,
        SETTLING_LAGS * lag_time(scenario) + _LEAST_DELAY,
        pose_latency(scenario),
        velocities=passing_velocities(changes, durations, levers, _SWERVE),
        pose_prediction=POSE_PREDICTION,
    )
    return pace.within(commands, speeds / _FEEDBACK_SPEED, _FEEDBACK_SPEED * ACCELERATION)


def lag_transitions(scenario: Scenario, states: Array, pace: Pace) -> Array:
    """Return `Timing.transitions` along the nominal ``states``, for each of `LAG_FACTORS`."""
    free, constant, linear, square = _responses(
        scenario, states.tobytes(), pace.durations.tobytes()
    )
    if pace.velocities is None:
        return np.concatenate([free, constant, np.zeros_like(free[..., :1])], axis=-1)
    # These are the responses to the slopes of the cubic's three parts.
    change = 6.0 * (linear - square)
    first, last = constant - 4.0 * linear + 3.0 * square, 3.0 * square - 2.0 * linear
    durations, velocities = pace.durations[:, None, None], pace.velocities[..., None]
    passing = durations * (first @ velocities[:-1] + last @ velocities[1:])
    return np.concatenate([free, change, passing], axis=-1)


@lru_cache(maxsize=8)  # many policies share one nominal path
def _responses(scenario: Scenario, path: bytes, times: bytes) -> tuple[Array, ...]:
    """Return what each step makes of the lag and the velocity, and of the setpoints' motion.

    That motion has the slope 1, ``s`` or ``s^2``, where ``s`` runs from 0 to 1 over the step.
    """
    (stiffness, damping, driver), durations = _impedance(scenario), np.frombuffer(times)
    horizon, m = len(durations), len(stiffness)
    states = np.frombuffer(path).reshape(horizon + 1, -1)
    shape, inflow = (len(LAG_FACTORS), horizon, 2 * m), -np.eye(2 * m, m)
    free, forced = np.zeros((*shape, 2 * m)), np.zeros((3, *shape, m))
    # The last command is held until the joints are at rest, so the last responses stay zero.
    for steps in np.array_split(np.arange(horizon - 1), min(_POSTURES, horizon - 1)):
        mass = mass_matrix(scenario.scene, states[steps[len(steps) // 2]]) + np.diag(driver)
        pull = -np.linalg.solve(mass, np.hstack([np.diag(stiffness), np.diag(damping)]))
        rates = np.vstack([np.eye(m, 2 * m, m), pull])
        distinct, which = np.unique(durations[steps], return_inverse=True)
        stretch = (distinct / LAG_FACTORS[1:, None])[..., None, None]
        decay, inverse = expm(stretch * rates), np.linalg.inv(rates) / stretch
        free[1:, steps], response = decay[:, which], inverse @ (decay @ inflow - inflow)
        for power in range(3):  # each follows from the last through integration by parts
            forced[power][1:, steps] = response[:, which]
            response = inverse @ ((power + 1) * response - inflow)
    return free, *forced
