"""The costs on the commands and on their rate of change."""

import numpy as np

from ..base.arrays import Array
from ..policy.path import Trajectory
from ..policy.tube import Tube
from ..scene.space import StateSpace
from .cost import Cost, QuadraticModel
from .term import Jacobian, Range


class CommandCost(Cost):
    """The cost ``weight * |u|^2`` at each step, which draws every joint towards zero."""

    curvature = 0.0

    def __init__(self, weight: float) -> None:
        self._root = weight**0.5

    def values(self, path: Trajectory) -> Array:
        return self._root * path.commands

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        slope = self._root * np.eye(space.n_joints, space.size + space.n_joints, space.size)
        return Jacobian(np.broadcast_to(slope, (len(path.commands), *slope.shape)))


class CommandRateCost(Cost):
    """The cost ``weight * |u_k - u_{k-1}|^2`` at each step after the first.

    A `Jacobian` cannot couple two commands, but the QP has a term for just this. So the cost writes
    its own model and its own range.
    """

    def __init__(self, weight: Array | float) -> None:
        self._weight = weight

    def values(self, path: Trajectory) -> Array:
        return self._weight**0.5 * _changes(path.commands)

    def value_range(self, tube: Tube) -> Range:
        center = _changes(0.5 * (tube.command_upper + tube.command_lower))
        radii, spread = 0.5 * (tube.command_upper - tube.command_lower), np.zeros_like(center)
        spread[1:] = radii[1:] + radii[:-1]
        return Range(self._weight**0.5 * center, self._weight**0.5 * spread, np.zeros_like(center))

    def add_to(
        self, model: QuadraticModel, space: StateSpace, path: Trajectory, dynamics: Array
    ) -> None:
        slopes = 2.0 * self._weight * _changes(path.commands)[1:]
        model.gradients[1:-1, space.size :] += slopes
        model.gradients[:-2, space.size :] -= slopes
        model.rate[:] += 2.0 * self._weight


def _changes(commands: Array) -> Array:
    changes = np.zeros_like(commands)
    changes[..., 1:, :] = commands[..., 1:, :] - commands[..., :-1, :]
    return changes
