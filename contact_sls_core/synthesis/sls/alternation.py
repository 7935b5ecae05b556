"""Fast SLS: Riccati recursions for the responses, alternating with a QP for the nominal step.

The subproblem minimises the nominal cost plus the tube's, subject to every row ``r`` of step ``k``
holding for all disturbances in the ball ``|w_j - center| <= radius``:

``value_r + g_r y_k + sum_j (g_r Phi_{k,j} center + radius sqrt(|g_r Phi_{k,j}|^2 + EPSILON)) <= 0``.

The columns through which ``w_j`` enters depend on the nominal step ``y_j`` to first order.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ..qp.problem import sparse_rows
from ..qp.solvers import solve_qp
from ..subproblem import Subproblem
from . import responses
from .responses import Responses, TubeProblem

EPSILON = 1e-12
"""Keeps the square roots differentiable."""


@dataclass(frozen=True, eq=False)
class SlsProblem:
    """One convex subproblem.

    Attributes:
        nominal: Cost, dynamics and constraints.
        rows: Which constraints count, (N + 1, rows).
        columns: ``E_j``, (N, n, p).
        column_rates: Their derivative in ``y_j``, (N, n, p, n + m).
        center: Of the disturbance, (p,).
        radius: Of the disturbance.
        weights: On the squared responses, (N + 1, n + m).
        box: The trust region.
        penalty: The price of a violation.
    """

    nominal: Subproblem
    rows: Array
    columns: Array
    column_rates: Array
    center: Array
    radius: float
    weights: Array
    box: float
    penalty: float

    def tube_problem(self, mu: Array, eta: Array) -> TubeProblem:
        """The recursions' data for the multipliers of the chosen rows."""
        steps = np.nonzero(self.rows)[0]
        rows = sparse_rows(steps, self.nominal.slopes[self.rows], np.zeros(len(steps)), 0.0)
        first_row = np.searchsorted(steps, np.arange(len(self.rows) + 1))
        return TubeProblem(self.nominal.dynamics, self.weights, rows, first_row, mu, eta)


@dataclass(frozen=True, eq=False)
class SlsSolution:
    """The nominal step ``y``, the responses to go with it, and the problem that gave those.

    Attributes:
        backoff: By how much the responses tighten each constraint, (N + 1, rows).
        objective: The change of the nominal cost, plus the tube's cost.
    """

    y: Array
    responses: Responses
    tube_problem: TubeProblem
    backoff: Array
    objective: float
    iterations: int


def respond(problem: TubeProblem, columns: Array, center: Array, keep: bool = False) -> Responses:
    """The best responses to ``columns``; with ``keep``, the commands' are returned in full."""
    (horizon, n, width), count = problem.dynamics.shape, len(center)
    shapes = [(horizon, n, n), (horizon, n), (len(problem.mu), horizon), *[(horizon + 1, width)] * 3]
    out = Responses(*map(np.zeros, [*shapes, (horizon * keep, width - n, horizon, count)]))
    work, phi = responses.allocate(horizon, n, width - n), np.zeros((2, width, count))
    responses.respond(problem, np.ascontiguousarray(columns), center, work, phi, out)
    return out


def fast_sls(problem: SlsProblem, iterations: int, tolerance: float, qp_solver: str = "riccati") -> SlsSolution:
    """Alternate until the tightening and the step change by less than ``tolerance``."""
    nominal, rows, horizon = problem.nominal, problem.rows, len(problem.columns)
    count, slopes = int(rows.sum()), nominal.slopes[rows]
    steps = np.nonzero(rows)[0]
    earlier = np.arange(horizon) < steps[:, None]
    tube = problem.tube_problem(np.zeros(count), np.zeros((count, horizon)))
    y, backoff, moved = np.zeros_like(nominal.gradients), np.zeros(rows.shape), np.inf
    relaxation, residual = 1.0, np.zeros(count)
    for iteration in range(iterations + 1):
        out = respond(tube, problem.columns + (problem.column_rates @ y[:-1, None, :, None])[..., 0], problem.center)
        norms = np.sqrt(out.beta + EPSILON)
        tightening = (slopes * out.shift[steps]).sum(axis=1) + problem.radius * (norms * earlier).sum(axis=1)
        moved = max(moved, np.abs(tightening - backoff[rows]).max(initial=0.0))
        backoff[rows] = tightening
        if moved < tolerance or iteration == iterations:
            break
        qp = _with_tube_cost(problem, out).qp(rows, backoff, problem.penalty, problem.box)
        solution = solve_qp(qp, qp_solver, min(tolerance, 1e-5))
        moved, y = np.abs(solution.y - y).max(), solution.y
        # The multipliers can overshoot and swing; Aitken's rule finds how much of a change to take.
        wanted = solution.multipliers[:count]
        change = np.where(wanted > 1e-6 * max(wanted.max(initial=0.0), 1.0), wanted, 0.0) - tube.mu
        swing = change - residual
        if iteration and swing.any():
            relaxation = float(np.clip(-relaxation * (residual @ swing) / (swing @ swing), 0.05, 1.0))
        mu, residual = tube.mu + relaxation * change, change
        tube = tube._replace(mu=mu, eta=0.5 * problem.radius * mu[:, None] / norms)
    cost = nominal.qp(np.zeros_like(rows), 0.0, 0.0, None).smooth_objective(y)
    return SlsSolution(y, out, tube, backoff, cost + float((problem.weights * out.squares).sum()), iteration)


def _with_tube_cost(problem: SlsProblem, out: Responses) -> Subproblem:
    """The nominal problem with the recursions' values, which depend on ``y`` through the columns."""
    (horizon, n, count, width), nominal = problem.column_rates.shape, problem.nominal
    rates = problem.column_rates.reshape(horizon, n * count, width).transpose(0, 2, 1)
    weighted = (out.S @ problem.column_rates.reshape(horizon, n, -1)).reshape(horizon, -1, width)
    pull = out.S @ problem.columns + out.slope[..., None] * problem.center
    hessians, gradients = nominal.hessians.copy(), nominal.gradients.copy()
    hessians[:-1] += 2.0 * rates @ weighted
    gradients[:-1] += 2.0 * (rates @ pull.reshape(horizon, -1, 1))[..., 0]
    return replace(nominal, hessians=hessians, gradients=gradients)
