"""The convex model of a scenario about a trajectory."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..contact.linearization import Linearization
from ..scene.scenario import Scenario
from .constraints import Constraints
from .cost import cost_model
from .qp.problem import StageQp, sparse_rows, with_trust_region
from .trajectory import Trajectory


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
        cls, scenario: Scenario, constraints: Constraints, path: Trajectory, model: Linearization
    ) -> "Subproblem":
        """The model about ``path``, along which ``model`` was taken."""
        dynamics = np.concatenate([model.A, model.B], axis=2)
        return cls(dynamics, *cost_model(scenario, path), *constraints.linearize(path))

    def reachable(self, backoff: Array | float, radius: float) -> Array:
        """Which rows, tightened by ``backoff``, a step within ``radius`` can break."""
        rows = self.values + backoff > -radius * np.abs(self.slopes).sum(axis=2)
        rows[0] = False  # the first state and command are given
        return rows

    def qp(self, rows: Array, backoff: Array | float, penalty: float, box: float | None) -> StageQp:
        """The QP over the chosen ``rows``, with the trust region ``|y| <= box`` if it is given."""
        horizon, n, width = self.dynamics.shape
        bounds = -(self.values + backoff)[rows]
        sparse = sparse_rows(np.nonzero(rows)[0], self.slopes[rows], bounds, penalty)
        if box is not None:
            sparse = with_trust_region(sparse, horizon, n, np.ones(width, bool), box)
        return StageQp(self.dynamics, self.hessians, self.gradients, self.rate, sparse)

    def row_values(self, y: Array) -> Array:
        """The linearised constraints after the step ``y``."""
        return self.values + (self.slopes @ y[..., None])[..., 0]

    def with_defects(self, defects: Array) -> tuple[Array, "Subproblem"]:
        """For ``dx_{k+1} = A dx + B du + defects[k]``: one solution, and the model about it."""
        y = np.zeros_like(self.gradients)
        for k, defect in enumerate(defects):
            y[k + 1, : len(defect)] = self.dynamics[k] @ y[k] + defect
        gradients = self.gradients + (self.hessians @ y[..., None])[..., 0]
        return y, replace(self, gradients=gradients, values=self.row_values(y))
