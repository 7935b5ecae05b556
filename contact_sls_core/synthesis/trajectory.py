"""A nominal trajectory, and rollouts that follow one."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..contact.step import Tracking
from ..policy.controller import Policy
from ..scene.scenario import Scenario


class Trajectory(NamedTuple):
    """States (horizon + 1, state size) and commands (horizon, joints), after any leading axes."""

    states: Array
    commands: Array


def joined(*batches: Trajectory) -> Trajectory:
    """Batches of trajectories as one."""
    return Trajectory(*map(np.concatenate, zip(*batches, strict=True)))


def policy_along(scenario: Scenario, path: Trajectory, gains: Array | None = None) -> Policy:
    """The policy that plays ``path`` under ``gains``, or open loop."""
    horizon, m = path.commands.shape
    if gains is None:
        gains = np.zeros((horizon, 0, m, scenario.space.size))
    limits = (scenario.scene.joint_values(side) for side in ("lower", "upper"))
    return Policy(path.states, path.commands, gains, *limits)


def tracking_of(policy: Policy, carry: Array | None = None) -> Tracking:
    """A policy as the rollout kernel takes it."""
    carry = np.zeros((0, 0, 0)) if carry is None else carry
    return Tracking(policy.states, policy.commands, policy.gains, policy.lower, policy.upper, carry)


def follow(scenario: Scenario, tracking: Tracking, kappa: float) -> Trajectory:
    """The undisturbed rollout from the scenario's start; NaN from a step that fails."""
    states, commands = scenario.system.roll_out(scenario.x0[None], tracking, kappa=kappa)
    return Trajectory(states[0], commands[0])


def play(scenario: Scenario, commands: Array, kappa: float) -> Trajectory:
    """The open-loop rollout of ``commands``."""
    path = Trajectory(np.tile(scenario.x0, (len(commands) + 1, 1)), commands)
    return follow(scenario, tracking_of(policy_along(scenario, path)), kappa)
