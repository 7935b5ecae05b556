"""The convex model of a problem about a trajectory."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..contact.linearization import Linearization
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory
from .qp.problem import StageQp, sparse_rows, with_trust_region


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Cost, dynamics and constraints to first order; the fields are those of `StageQp`.

    Attributes:
        values: The constraints at the trajectory, (N + 1, rows).
        slopes: Their gradients, (N + 1, rows, n + m).
    """

    dynamics: Array
    hessians: Array
    gradients: Array
    rate: Array
    values: Array
    slopes: Array

    @classmethod
    def about(
        cls, problem: Problem, path: Trajectory, model: Linearization, values: Array | None = None
    ) -> "Subproblem":
        """Return the model about ``path``, given its dynamics and perhaps its constraint values."""
        dynamics = np.concatenate([model.A, model.B], axis=2)
        values = problem.constraints.values(path) if values is None else values
        slopes = problem.constraints.jacobian(path).through(dynamics)
        return cls(dynamics, *problem.cost_model(path, dynamics), values, slopes)

    def reachable(self, backoff: Array | float, radius: float) -> Array:
        """Return which rows, tightened by ``backoff``, a step within ``radius`` can break."""
        rows = self.values + backoff > -radius * np.abs(self.slopes).sum(axis=2)
        rows[0] = False  # the first state and command are given
        return rows

    def qp(self, rows: Array, backoff: Array | float, penalty: float, box: float | None) -> StageQp:
        """Return the QP over ``rows``, with the trust region ``|y| <= box`` if that is given."""
        horizon, n, width = self.dynamics.shape
        bounds = -(self.values + backoff)[rows]
        sparse = sparse_rows(np.nonzero(rows)[0], self.slopes[rows], bounds, penalty)
        if box is not None:
            sparse = with_trust_region(sparse, horizon, n, np.ones(width, bool), box)
        return StageQp(self.dynamics, self.hessians, self.gradients, self.rate, sparse)

    def row_values(self, y: Array) -> Array:
        """Return the linearised constraints after the step ``y``."""
        return self.values + (self.slopes @ y[..., None])[..., 0]

    def with_defects(self, defects: Array) -> tuple[Array, "Subproblem"]:
        """Return a solution of ``dx_{k+1} = A dx + B du + defects[k]``, and the model about it."""
        y = np.zeros_like(self.gradients)
        for k, defect in enumerate(defects):
            y[k + 1, : len(defect)] = self.dynamics[k] @ y[k] + defect
        gradients = self.gradients + (self.hessians @ y[..., None])[..., 0]
        return y, replace(self, gradients=gradients, values=self.row_values(y))
