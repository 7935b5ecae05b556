"""How joints lag behind their setpoints, and the pace that keeps that lag small.

A free arm follows ``M q'' + D q' + K q = K u``. The physical model applies its springs to that
``q`` in place of ``u``. This is exact without contact, and close to it while the object is light
beside the arm.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from ..arrays import Array
from ..policy.pace import SPEED_FRACTION, Pace
from ..scene.description import DAMPING_RATIO, Scene
from ..scene.inertia import link_inertia
from ..scene.scenario import Scenario

POSE_LATENCY = 0.1
"""A scenario that states no latency allows for poses up to this old, in s."""

LAG_FACTORS = np.linspace(0.0, 1.25, 6)
"""A rollout's lag is one of these multiples of the model's. A run that has stopped has none."""

_DRIVER_DELAY = 0.01  # s; every driver filters and delays its setpoints a little
_STEP_DELAYS = 2.5  # a step lasts this many times the delay of the whole loop
_LEAST_DELAY = 0.05  # s; the part of that delay which is allowed for sensors and transport
_SETTLING_LAGS = 4.0  # the last command is held for this many times the lag
_FEEDBACK_SPEED = 0.8  # of the allowed speed is planned for, and the rest is left to the feedback
_POSTURES = 5  # along a plan, at which the mass matrix is evaluated


def mass_matrix(scene: Scene, x: Array) -> Array:
    """Return the joints' mass matrix at the state ``x``."""
    placements, m = scene.body_placements(x), len(scene.joints)
    axes = np.array([placements[j][:3, :3] @ joint.axis for j, joint in enumerate(scene.joints)])
    origins = np.array([placements[j][:3, 3] for j in range(m)])
    revolute, matrix = (scene.joint_values("kind") == "revolute")[:, None], np.zeros((m, m))
    for body in range(m):
        (mass, center, inertia), rotation = link_inertia(scene, body), placements[body][:3, :3]
        moves = np.zeros((m, 1))
        moves[scene.chain(body)] = 1.0
        levers = origins[body] + rotation @ center - origins
        linear = moves * np.where(revolute, np.cross(axes, levers), axes)
        angular = (moves * revolute * axes) @ rotation
        matrix += mass * linear @ linear.T + angular @ inertia @ angular.T
    return matrix


@lru_cache(maxsize=16)
def _impedance(scenario: Scenario) -> tuple[Array, Array, Array]:
    """Return the joints' stiffness, their damping, and the inertia that stands for the driver."""
    scene, stiffness = scenario.scene, scenario.scene.joint_values("stiffness")
    driver = stiffness * _DRIVER_DELAY**2
    inertia = np.diag(mass_matrix(scene, scenario.x0)) + driver
    usual = 2.0 * DAMPING_RATIO * np.sqrt(stiffness * inertia)
    stated = [joint.damping or own for joint, own in zip(scene.joints, usual, strict=True)]
    return stiffness, np.array(stated), driver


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
    lag, latency = lag_time(scenario), pose_latency(scenario)
    speeds = (
        _FEEDBACK_SPEED * SPEED_FRACTION * np.minimum(scenario.scene.joint_values("velocity"), 4.0)
    )
    fastest = (np.abs(np.diff(commands, axis=0, prepend=commands[:1])) / speeds).max(axis=1)
    durations = np.maximum(fastest, step_time(scenario))
    return Pace(durations, _SETTLING_LAGS * lag + _LEAST_DELAY, latency)


def lag_transitions(scenario: Scenario, states: Array, pace: Pace) -> Array:
    """Return `Timing.transitions` along the nominal ``states``, for each of `LAG_FACTORS`."""
    return _transitions(scenario, states.tobytes(), pace.durations.tobytes())


@lru_cache(maxsize=8)  # many policies share one nominal path
def _transitions(scenario: Scenario, path: bytes, times: bytes) -> Array:
    (stiffness, damping, driver), durations = _impedance(scenario), np.frombuffer(times)
    horizon, m = len(durations), len(stiffness)
    states = np.frombuffer(path).reshape(horizon + 1, -1)
    transitions, eye = np.zeros((len(LAG_FACTORS), horizon, 2 * m, 3 * m)), np.eye(m)
    # The last command is held until the joints are at rest, so the last transition stays zero.
    for steps in np.array_split(np.arange(horizon - 1), min(_POSTURES, horizon - 1)):
        mass = mass_matrix(scenario.scene, states[steps[len(steps) // 2]]) + np.diag(driver)
        pull = -np.linalg.solve(mass, np.hstack([np.diag(stiffness), np.diag(damping)]))
        for duration in np.unique(durations[steps]):
            # The state is the lag, the velocity, and the change of the command over the step.
            rates = np.zeros((len(LAG_FACTORS) - 1, 3 * m, 3 * m))
            stretch = duration / LAG_FACTORS[1:, None, None]
            rates[:, :m, m : 2 * m], rates[:, :m, 2 * m :] = stretch * eye, -eye
            rates[:, m : 2 * m, : 2 * m] = stretch * pull
            transitions[1:, steps[durations[steps] == duration]] = expm(rates)[:, None, : 2 * m]
    return transitions
