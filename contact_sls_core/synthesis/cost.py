"""The cost of a trajectory, and its Gauss-Newton model. `Weights` gives the formula."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..scene import rotations
from ..scene.scenario import Scenario
from .trajectory import Trajectory


def trajectory_cost(scenario: Scenario, path: Trajectory) -> Any:
    """The cost, over any leading axes."""
    weights, errors = scenario.weights, _errors(scenario, path.states)
    tracking = (errors**2 @ weights.object) @ _stage_factors(scenario)
    effort = weights.command * (path.commands**2).sum(axis=(-2, -1))
    return (
        tracking + effort + weights.rate * (np.diff(path.commands, axis=-2) ** 2).sum(axis=(-2, -1))
    )


def cost_model(scenario: Scenario, path: Trajectory) -> tuple[Array, Array, Array]:
    """The ``hessians``, ``gradients`` and ``rate`` of a `StageQp` for the change of the cost."""
    weights, (horizon, m), n = scenario.weights, path.commands.shape, scenario.space.size
    errors = _errors(scenario, path.states)
    jacobians = np.tile(np.eye(n - m), (horizon + 1, 1, 1))
    if scenario.space.motion == "spatial":
        jacobians[:, 3:, 3:] = rotations.log_jacobian(errors[:, 3:])
    weighted = 2.0 * _stage_factors(scenario)[:, None, None] * weights.object[:, None] * jacobians
    hessians, gradients = np.zeros((horizon + 1, n + m, n + m)), np.zeros((horizon + 1, n + m))
    hessians[:, m:n, m:n] = jacobians.transpose(0, 2, 1) @ weighted
    hessians[:-1, n:, n:] = 2.0 * weights.command * np.eye(m)
    gradients[:, m:n] = (errors[:, None] @ weighted)[:, 0]
    changes = 2.0 * weights.rate * np.diff(path.commands, axis=0)
    gradients[:-1, n:] = 2.0 * weights.command * path.commands
    gradients[1:-1, n:] += changes
    gradients[:-2, n:] -= changes
    return hessians, gradients, np.full(m, 2.0 * weights.rate)


def _errors(scenario: Scenario, states: Array) -> Array:
    return scenario.space.of_object.difference(
        states[..., scenario.space.n_joints :], scenario.goal
    )


def _stage_factors(scenario: Scenario) -> Array:
    return np.append(np.ones(scenario.horizon), scenario.weights.terminal)
