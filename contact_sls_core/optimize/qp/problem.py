"""A quadratic program over the steps of a trajectory."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array

HARD = 1e8
"""The penalty of a row that must hold and that ``y = 0`` satisfies, such as a trust region's."""


class Rows(NamedTuple):
    """The inequalities ``g_r . y[step[r]] <= bound[r]``, with ``g`` in compressed sparse rows.

    The rows are elastic, which means that row ``r`` may be broken at the price ``penalty[r]`` per
    unit.
    """

    step: Array
    starts: Array
    columns: Array
    values: Array
    bound: Array
    penalty: Array


class StageQp(NamedTuple):
    """A quadratic program in the stages ``y_k = (dx_k, du_k)`` for ``k = 0..N``.

    It minimises ``sum y_k'H_k y_k / 2 + g_k'y_k + rate . (du_k - du_{k-1})^2 / 2`` plus the rows'
    penalties, subject to ``dx_{k+1} = dynamics[k] y_k``, ``y_0 = 0`` and ``du_N = 0``. The rate
    term runs over ``k = 1..N-1``.
    """

    dynamics: Array  # (N, n, n + m)
    hessians: Array  # (N + 1, n + m, n + m)
    gradients: Array  # (N + 1, n + m)
    rate: Array  # (m,)
    rows: Rows

    def row_values(self, y: Array) -> Array:
        """Return by how much ``y`` breaks each row."""
        rows = self.rows
        owner = np.repeat(np.arange(len(rows.step)), np.diff(rows.starts))
        terms = rows.values * y[rows.step[owner], rows.columns]
        return np.bincount(owner, terms, len(rows.step)) - rows.bound

    def smooth_objective(self, y: Array) -> float:
        """Return the objective at ``y`` without the rows' penalties."""
        changes = np.diff(y[:-1, self.dynamics.shape[1] :], axis=0)
        slopes = 0.5 * (self.hessians @ y[..., None])[..., 0] + self.gradients
        return float((slopes * y).sum() + 0.5 * (self.rate * changes**2).sum())

    def objective(self, y: Array) -> float:
        """Return the objective at ``y``, including the rows' penalties."""
        return self.smooth_objective(y) + float(
            self.rows.penalty @ np.maximum(self.row_values(y), 0.0)
        )


class QpSolution(NamedTuple):
    """The minimiser ``y`` (N + 1, n + m) and each row's multiplier."""

    y: Array
    multipliers: Array


def sparse_rows(steps: Array, gradients: Array, bounds: Array, penalty: float) -> Rows:
    """Build `Rows` from their dense gradients, (rows, n + m)."""
    owner, columns = np.nonzero(gradients)
    starts = np.searchsorted(owner, np.arange(len(steps) + 1))
    values, penalties = gradients[owner, columns], np.full(len(steps), penalty)
    return Rows(np.array(steps), starts, np.array(columns), values, bounds, penalties)


def with_trust_region(rows: Rows, horizon: int, n: int, limited: Array, radius: float) -> Rows:
    """Return ``rows`` followed by the trust region ``|y| <= radius`` on the ``limited`` entries.

    Entries that the problem already fixes get no row.
    """
    free = np.tile(limited, (horizon + 1, 1))
    free[0] = free[1, :n] = free[-1, n:] = False
    steps, columns = (np.repeat(index, 2) for index in np.nonzero(free))
    count = len(steps)
    box = Rows(
        steps,
        rows.starts[-1] + 1 + np.arange(count),
        columns,
        np.resize([1.0, -1.0], count),
        np.full(count, radius),
        np.full(count, HARD),
    )
    return Rows(*(np.concatenate(parts) for parts in zip(rows, box, strict=True)))
