"""The interface of costs, which are sums of squares."""

from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..policy.path import Trajectory
from ..policy.tube import Tube
from ..scene.space import StateSpace
from .term import Jacobian, Term


class QuadraticModel(NamedTuple):
    """The change of the cost to second order. The fields are those of `StageQp`."""

    hessians: Array
    gradients: Array
    rate: Array

    @classmethod
    def zeros(cls, space: StateSpace, horizon: int) -> "QuadraticModel":
        """Return the model of no cost at all."""
        shape = (horizon + 1, space.size + space.n_joints)
        return cls(np.zeros((*shape, shape[1])), np.zeros(shape), np.zeros(space.n_joints))


class Cost(Term):
    """A cost whose `values` are residuals: it is the sum of their squares over rows and steps.

    Only `values` must be written. Multiply the residuals by the square root of their weight.
    """

    def total(self, path: Trajectory) -> Any:
        """Return the cost, over any leading axes."""
        rows = self.rows(path)
        return np.vdot(rows, rows) if rows.ndim == 2 else (rows**2).sum(axis=(-2, -1))

    def upper_bound(self, tube: Tube) -> float:
        """Bound the cost of any trajectory in the tube. Without a `curvature` this is infinite."""
        center, spread, remainder = self.value_range(tube)
        return float(((np.abs(center) + spread + remainder) ** 2).sum())

    def add_to(
        self, model: QuadraticModel, space: StateSpace, path: Trajectory, dynamics: Array
    ) -> None:
        """Add the cost's Gauss-Newton model about ``path``, whose ``[A, B]`` is ``dynamics``."""
        residuals, slopes = self.rows(path), self.jacobian(space, path).through(dynamics)
        doubled = 2.0 * slopes
        model.hessians[: len(slopes)] += slopes.transpose(0, 2, 1) @ doubled
        model.gradients[: len(slopes)] += (residuals[:, None] @ doubled)[:, 0]


class StridedCost(Cost):
    """A cost on a coarse grid, where each step but the last stands for ``stride`` steps."""

    def __init__(self, cost: Cost, stride: float) -> None:
        self._cost, self._factor = cost, stride**0.5

    def values(self, path: Trajectory) -> Array:
        rows = self._cost.rows(path)
        return rows * self._factors(path)[: rows.shape[-2]]

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        stage, next_state = self._cost.jacobian(space, path)
        return Jacobian(
            stage * self._factors(path)[: len(stage), None],
            None if next_state is None else self._factor * next_state,
        )

    def _factors(self, path: Trajectory) -> Array:
        return np.append(np.full(path.commands.shape[-2], self._factor), 1.0)[:, None]
