"""The terms on the object's error from its goal: the goal's cost and the terminal set."""

import numpy as np

from ..base.arrays import Array
from ..policy.path import Trajectory
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from .constraint import Constraint, Label
from .cost import Cost
from .term import Jacobian


class GoalCost(Cost):
    """The cost ``running * e'Q e`` at each step, and ``final * terminal * e'Q e`` at the last.

    ``e`` is the object's error from its goal, and ``Q`` and ``terminal`` are from `Weights`.
    """

    def __init__(self, scenario: Scenario, running: float = 1.0, final: float = 1.0) -> None:
        weights = scenario.weights
        factors = np.append(np.full(scenario.horizon, running), final * weights.terminal)
        self._scenario, self._roots = scenario, np.sqrt(np.outer(factors, weights.object))

    def values(self, path: Trajectory) -> Array:
        return self._roots * _errors(self._scenario, path.states)

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        return Jacobian(self._roots[..., None] * _error_slopes(self._scenario, path.states))

    def remainder(self, radii: Array) -> Array:
        return self._roots * _error_remainders(self._scenario.space, radii)


class TerminalSet(Constraint):
    """Each coordinate of the last error from the goal stays within the scenario's terminal set."""

    remedy = "enlarge the terminal_set, or declare less uncertainty if your cell allows"

    def __init__(self, scenario: Scenario) -> None:
        poses, box = scenario.space.of_object, scenario.terminal_set
        reach = poses.tangent(0.0, box.position, box.angle)
        bounded = np.repeat(np.flatnonzero(np.isfinite(reach)), 2)
        self._scenario, self._reach = scenario, reach[bounded]
        self._sides = np.eye(poses.size)[bounded] * np.resize([1.0, -1.0], len(bounded))[:, None]
        self._labels = [
            Label(
                f"terminal set in {poses.object_names[i]}",
                "m" if i < poses.position.stop else "rad",
            )
            for i in bounded
        ]

    def labels(self, rows: int) -> list[Label]:
        return self._labels

    def values(self, path: Trajectory) -> Array:
        values = np.full((*path.states.shape[:-1], len(self._reach)), -np.inf)
        errors = _errors(self._scenario, path.states[..., -1, :])
        values[..., -1, :] = errors @ self._sides.T - self._reach
        return values

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        stage = np.zeros((len(path.states), len(self._reach), space.size + space.n_joints))
        stage[-1] = self._sides @ _error_slopes(self._scenario, path.states[-1:])[0]
        return Jacobian(stage)

    def remainder(self, radii: Array) -> Array:
        return _error_remainders(self._scenario.space, radii) @ np.abs(self._sides).T


def _errors(scenario: Scenario, states: Array) -> Array:
    space = scenario.space
    return space.of_object.difference(space.pose_of(states), scenario.goal)


def _error_slopes(scenario: Scenario, states: Array) -> Array:
    """Return the derivative of each state's error in the stage, (states, pose tangent, n + m)."""
    space, errors = scenario.space, _errors(scenario, states)
    slopes = np.zeros((*errors.shape, space.size + space.n_joints))
    slopes[..., space.pose_tangent] = space.object_motion.difference_jacobian(errors)
    return slopes


def _error_remainders(space: StateSpace, radii: Array) -> Array:
    """Only a spatial rotation is curved. Its logarithm's curvature is below 1 up to a half turn."""
    remainders = np.zeros((len(radii), space.of_object.size))
    if space.object_motion.is_curved:
        remainders[:, space.of_object.turn] = (radii[:, space.turn] ** 2).sum(axis=1, keepdims=True)
    return remainders
