"""How joints lag behind their setpoints, and what a lead leaves of that lag.

A free arm follows ``M q'' + D q' + K q = K u``. The physical model applies its springs to that
``q`` in place of ``u``. This is exact without contact, and close to it while the object is light
beside the arm.
"""

from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..policy.curve import changes_of
from ..policy.lead import Lead
from ..policy.pace import Pace
from ..policy.path import Trajectory
from ..scene.description import DAMPING_RATIO, Scene
from ..scene.inertia import link_inertia
from ..scene.scenario import Scenario

POSE_LATENCY = 0.1
"""A scenario that states no latency allows for poses up to this old, in s."""

POSE_PREDICTION = 0.07
"""A pose may be this much older still, in s, if its stamp says so. An older one slows the run."""

LAG_FACTORS = np.linspace(0.0, 1.25, 6)
"""Without a lead, a rollout has one of these multiples of the model's lag. At rest it has none."""

LAG_ERROR = 0.3
"""With a lead, a rollout's lag differs from the model's by up to this part either way."""

SERVO_ERROR = 0.015
"""A position-controlled joint is also early or late by up to this, in s.

No URDF has its lag, so this is a judgement. A UR driver smooths setpoints over twice this time.
"""

_LED_FACTORS = 1.0 + LAG_ERROR * np.array([-1.0, -0.6, 0.0, 0.0, 0.6, 1.0])
_LED_RATES = np.array([1.0, 0.5, 0.0, 1.0, 1.0, 1.0])  # of the pace; a slowed run has less lag
_USUAL = 3  # the index of the model's own lag at the full pace
_DRIVER_DELAY = 0.01  # s; every driver filters and delays its setpoints a little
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


def lead_along(scenario: Scenario, states: Array) -> Lead:
    """Return the lead that cancels the joints' lag along the nominal ``states``."""
    stiffness, damping, driver = _impedance(scenario)
    postures = states[np.rint(np.linspace(0, len(states) - 1, _POSTURES)).astype(int)]
    masses = np.array([mass_matrix(scenario.scene, x) for x in postures]) + np.diag(driver)
    return Lead(damping / stiffness, masses / stiffness[:, None], lag_time(scenario))


def masses_of(scene: Scene, lead: Lead) -> Array:
    """Return the mass matrices behind a lead. A servo's delay is no mass that it must move."""
    delays = np.diag(scene.controlled("position") * _DRIVER_DELAY**2)
    return (lead.inertias - delays) * scene.joint_values("stiffness")[:, None]


def lag_factors(pace: Pace | None) -> Array:
    """Return the multiples of the model's lag that a rollout at this pace may have."""
    return _LED_FACTORS if pace and pace.lead else LAG_FACTORS


@lru_cache(maxsize=8)  # many policies share one nominal path, and so its pace
def _responses(pace: Pace, lead: Lead) -> tuple[Array, ...]:
    """Return what each step makes of the lag and the velocity, and of the setpoints' motion.

    That motion has the slope 1, ``s`` or ``s^2``, where ``s`` runs from 0 to 1 over the step.
    """
    horizon, m = len(pace.durations), len(lead.lags)
    scales = _LED_FACTORS * _LED_RATES if pace.lead else LAG_FACTORS
    lagging, shape = np.flatnonzero(scales), (len(scales), horizon, 2 * m)
    free, forced = np.zeros((*shape, 2 * m)), np.zeros((3, *shape, m))
    # The last command is held until the joints are at rest, so the last responses stay zero.
    nearest = np.rint((len(lead.inertias) - 1) * (np.arange(horizon - 1) + 0.5) / horizon)
    for index, inertia in enumerate(lead.inertias):
        pull = -np.linalg.solve(inertia, np.hstack([np.eye(m), np.diag(lead.lags)]))
        rates, modes = np.linalg.eig(np.vstack([np.eye(m, 2 * m, m), pull]))
        parts, own = (
            np.linalg.inv(modes),
            np.ix_(lagging, steps := np.flatnonzero(nearest == index)),
        )
        exponents = (pace.durations[steps] / scales[lagging, None])[..., None, None] * rates
        free[own] = ((modes * np.exp(exponents)) @ parts).real
        response = np.expm1(exponents) / exponents
        for power in range(3):  # each follows from the last through integration by parts
            forced[power][own] = -((modes * response) @ parts[:, :m]).real
            response = ((power + 1) * response - 1.0) / exponents
    return free, *forced


def lag_transitions(scenario: Scenario, path: Trajectory, pace: Pace) -> Array:
    """Return `Timing.transitions` along the nominal ``path``, for each of the `lag_factors`.

    A lead cancels the lag of the nominal motion as far as the model knows it. The feedback's
    corrections have no lead.
    """
    free, constant, linear, square = _responses(
        pace, pace.lead or lead_along(scenario, path.states)
    )
    if pace.velocities is None:
        return np.concatenate([free, constant, np.zeros_like(free[..., :1])], axis=-1)
    # These are the responses to the slopes of the cubic's three parts.
    change = 6.0 * (linear - square)
    first, last = constant - 4.0 * linear + 3.0 * square, 3.0 * square - 2.0 * linear
    durations, velocities = pace.durations[:, None, None], pace.velocities[..., None]
    passing = durations * (first @ velocities[:-1] + last @ velocities[1:])
    if pace.lead:
        nominal = passing + change @ changes_of(path.commands)[..., None]
        passing -= nominal / _LED_FACTORS[:, None, None, None]
        late = np.multiply.outer((_LED_FACTORS - 1.0) / LAG_ERROR * SERVO_ERROR, velocities[1:])
        servos = np.flatnonzero(scenario.scene.controlled("position"))
        passing[:, :, servos] -= late[:, :, servos]
    transitions = np.concatenate([free, change, passing], axis=-1)
    transitions[:, :, np.tile(scenario.scene.controlled("gripper"), 2)] = 0.0  # a run waits for it
    return transitions


def trailing_shares(pace: Pace) -> Array:
    """Return the part of a correction that each joint still lacks at the end of each step."""
    assert pace.lead is not None
    *_, linear, square = _responses(pace, pace.lead)
    return -6.0 * np.diagonal((linear - square)[_USUAL], axis1=1, axis2=2)
