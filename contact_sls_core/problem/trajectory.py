"""Nominal trajectories of a scenario, and rollouts that follow one."""

import numpy as np

from ..base.arrays import Array
from ..contact.step import Tracking
from ..policy.controller import Policy
from ..policy.path import Trajectory as Trajectory
from ..policy.path import displaced as displaced
from ..policy.path import from_parts, parts_of
from ..scene.scenario import Scenario


def joined(*batches: Trajectory) -> Trajectory:
    """Return batches of trajectories as one."""
    return from_parts(*map(np.concatenate, parts_of(batches)))


def standing_still(scenario: Scenario, horizon: int) -> Trajectory:
    """Return the trajectory that keeps the start and the first command. It need be no rollout."""
    return Trajectory(np.tile(scenario.x0, (horizon + 1, 1)), np.tile(scenario.u0, (horizon, 1)))


def policy_along(scenario: Scenario, path: Trajectory, gains: Array | None = None) -> Policy:
    """Return the policy that plays ``path`` under ``gains``, or open loop.

    It has no gain on an angle that cannot be seen, and none on or for a joint that is not streamed.
    """
    horizon, m = path.commands.shape
    if gains is None:
        gains = np.zeros((horizon, 0, m, scenario.space.size))
    lower, upper = (scenario.scene.joint_values(side) for side in ("lower", "upper"))
    if not (measured := scenario.scene.measured).all():
        gains = gains * np.outer(scenario.scene.streamed, measured)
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
