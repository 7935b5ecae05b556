"""A nominal trajectory, and rollouts that follow one."""

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..contact.step import Tracking
from ..policy.controller import Policy
from ..scene.scenario import Scenario
from ..scene.space import StateSpace


class Trajectory(NamedTuple):
    """States (horizon + 1, state size) and commands (horizon, joints), after any leading axes."""

    states: Array
    commands: Array

    def select(self, index: Any) -> "Trajectory":
        """Return the trajectories at ``index`` of the first leading axis."""
        return Trajectory(self.states[index], self.commands[index])


def joined(*batches: Trajectory) -> Trajectory:
    """Return batches of trajectories as one."""
    return Trajectory(*map(np.concatenate, zip(*batches, strict=True)))


def standing_still(scenario: Scenario, horizon: int) -> Trajectory:
    """Return the trajectory that keeps the start and the first command. It need be no rollout."""
    return Trajectory(np.tile(scenario.x0, (horizon + 1, 1)), np.tile(scenario.u0, (horizon, 1)))


def displaced(space: StateSpace, path: Trajectory, changes: Array) -> Trajectory:
    """Return ``path`` after ``changes`` (..., N + 1, n + m) of its states and commands."""
    states = space.retract(path.states, changes[..., : space.size])
    return Trajectory(states, path.commands + changes[..., :-1, space.size :])


def policy_along(scenario: Scenario, path: Trajectory, gains: Array | None = None) -> Policy:
    """Return the policy that plays ``path`` under ``gains``, or open loop."""
    horizon, m = path.commands.shape
    if gains is None:
        gains = np.zeros((horizon, 0, m, scenario.space.size))
    lower, upper = (scenario.scene.joint_values(side) for side in ("lower", "upper"))
    return Policy(path.states, path.commands, gains, lower, upper)


def tracking_of(policy: Policy, carry: Array | None = None) -> Tracking:
    """Return a policy as the rollout kernel takes it."""
    carry = np.zeros((0, 0, 0)) if carry is None else carry
    # In the kernel's order in memory, so that no batch of rollouts has to copy them.
    gains = np.ascontiguousarray(policy.gains.swapaxes(1, 2)).swapaxes(1, 2)
    return Tracking(policy.states, policy.commands, gains, policy.lower, policy.upper, carry)


def follow(scenario: Scenario, tracking: Tracking, kappa: float) -> Trajectory:
    """Return the undisturbed rollout from the start, which is NaN after a step that fails."""
    states, commands = scenario.system.roll_out(scenario.x0[None], tracking, kappa=kappa)
    return Trajectory(states[0], commands[0])


def play(scenario: Scenario, commands: Array, kappa: float) -> Trajectory:
    """Return the open-loop rollout of ``commands``."""
    path = standing_still(scenario, len(commands))._replace(commands=commands)
    return follow(scenario, tracking_of(policy_along(scenario, path)), kappa)
