"""Fast SLS: Riccati recursions for the responses, alternating with a QP for the nominal step.

The subproblem minimises the nominal cost plus the tube's, subject to every row ``r`` of step ``k``
holding for all disturbances in the ball ``|w_j - center| <= radius``:

``value_r + g_r y_k + sum_j (g_r Phi_kj center + radius sqrt(|g_r Phi_kj|^2 + EPSILON)) <= 0``.

The columns through which ``w_j`` enters depend on the nominal step ``y_j`` to first order.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ...base.arrays import Array
from ...optimize.qp.problem import sparse_rows
from ...optimize.qp.solvers import solve_qp
from ...optimize.subproblem import Subproblem
from . import responses
from .compliance import Compliance
from .responses import Responses, TubeProblem

EPSILON = 1e-12
"""This small term keeps the square roots differentiable at zero."""

_SWEEPS = 3  # of the recursions per QP, each with eta renewed


@dataclass(frozen=True, eq=False)
class SlsProblem:
    """One convex subproblem of system level synthesis.

    Attributes:
        nominal: The cost, dynamics and constraints of the nominal step.
        rows: A mask of the constraint rows that count, (N + 1, rows).
        columns: The columns ``E_j`` through which the disturbances enter, (N, n, p).
        column_rates: Their derivative with respect to ``y_j``, (N, n, p, n + m).
        center: The centre of the ball of disturbances, (p,).
        radius: The radius of that ball.
        weights: The weights on the squared responses, (N + 1, n + m).
        box: The half-width of the trust region.
        penalty: The price per unit by which a row is violated.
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
        """Return the data of the recursions for these multipliers of the rows that count."""
        steps = np.nonzero(self.rows)[0]
        rows = sparse_rows(steps, self.nominal.slopes[self.rows], np.zeros(len(steps)), 0.0)
        first_row = np.searchsorted(steps, np.arange(len(self.rows) + 1))
        return TubeProblem(self.nominal.dynamics, self.weights, rows, first_row, mu, eta)


@dataclass(frozen=True, eq=False)
class SlsSolution:
    """The nominal step ``y``, and the problem whose responses go with it.

    Attributes:
        backoff: The amount by which the responses tighten each constraint, (N + 1, rows).
        prices: The constraints' multipliers, (N + 1, rows).
        give: The estimate of how readily the tube gives way, which `Compliance.qp` describes.
        objective: The change of the nominal cost, plus the tube's cost.
    """

    y: Array
    tube_problem: TubeProblem
    backoff: Array
    prices: Array
    give: float
    objective: float
    iterations: int


def respond(problem: TubeProblem, columns: Array, center: Array, keep: bool = False) -> Responses:
    """Return the best responses to the disturbances that enter through ``columns``.

    With ``keep``, the result also holds the commands' responses in full.
    """
    (horizon, n, width), count = problem.dynamics.shape, len(center)
    shapes = [
        (horizon, n, n),
        (horizon, n),
        (len(problem.mu), horizon),
        *[(horizon + 1, width)] * 3,
    ]
    out = Responses(*map(np.zeros, [*shapes, (horizon * keep, width - n, horizon, count)]))
    work, phi = responses.allocate(horizon, n, width - n), np.zeros((2, width, count))
    responses.respond(problem, np.ascontiguousarray(columns), center, work, phi, out)
    return out


def fast_sls(
    problem: SlsProblem,
    iterations: int,
    tolerance: float,
    qp_solver: str = "riccati",
    warm: SlsSolution | None = None,
) -> SlsSolution:
    """Solve the subproblem by alternating between the responses and the nominal step.

    The alternation ends once every row is met, and every row with a positive multiplier is tight,
    to within ``tolerance``. ``warm`` is the solution of a nearby problem with the same constraints.
    """
    nominal, rows, accuracy = problem.nominal, problem.rows, 1e-3 * tolerance
    tube = problem.tube_problem(np.zeros(rows.sum()), np.zeros((rows.sum(), len(problem.columns))))
    push = np.einsum("knpw,p->knw", problem.column_rates, problem.center)
    compliance, longest = (
        cache(partial(Compliance.of, tube, push)),
        np.linalg.norm(problem.center) + problem.radius,
    )
    mu, give = (tube.mu, 0.6 * longest) if warm is None else (warm.prices[rows], warm.give)
    y, backoff, misses = np.zeros_like(nominal.gradients), np.zeros(rows.shape), np.zeros_like(mu)
    out, moved = respond(tube, problem.columns, problem.center), np.inf
    for iteration in range(iterations + 1):
        columns = problem.columns + (problem.column_rates @ y[:-1, None, :, None])[..., 0]
        for _ in range(_SWEEPS if mu.any() or tube.mu.any() else min(iteration, 1)):
            tube = tube._replace(
                mu=mu, eta=0.5 * problem.radius * mu[:, None] / np.sqrt(out.beta + EPSILON)
            )
            out = respond(tube, columns, problem.center)
        backoff[rows] = _tightening(problem, out)
        values, before = (nominal.row_values(y) + backoff)[rows], misses
        misses = np.where(mu > 0.0, values, np.maximum(values, 0.0)) * (
            mu < 0.999 * problem.penalty
        )
        settled = moved < tolerance or (iteration > 0 and not mu.any())
        if iteration == iterations or (settled and np.abs(misses).max(initial=0.0) < tolerance):
            break
        if (
            iteration > 1
        ):  # the tube gave less than was assumed if the misses last, more if they swing
            lasting = (misses @ before) / (before @ before + 1e-300)
            give = float(
                np.clip(give * np.sqrt(1.0 - np.clip(lasting, -1.0, 0.7)), 1e-2 * longest, longest)
            )
        priced = _with_tube_cost(problem, out)
        if iteration or mu.any():
            qp = compliance().qp(
                priced,
                rows,
                -(nominal.values + backoff)[rows],
                mu,
                y,
                give,
                problem.penalty,
                problem.box,
            )
            wide, multipliers = solve_qp(qp, qp_solver, accuracy)
            step, mu = wide[:, compliance().nominal], multipliers[: len(mu)]
            mu = np.where(mu > -qp.row_values(wide)[: len(mu)], mu, 0.0)
        else:  # often no row is active, and this is the answer
            step = solve_qp(
                priced.qp(np.zeros_like(rows), 0.0, 0.0, problem.box), qp_solver, accuracy
            ).y
        moved, y = np.abs(step - y).max(), step
    prices = np.zeros(rows.shape)
    prices[rows] = mu
    cost = nominal.qp(np.zeros_like(rows), 0.0, 0.0, None).smooth_objective(y)
    return SlsSolution(
        y,
        tube,
        backoff,
        prices,
        float(give),
        cost + float((problem.weights * out.squares).sum()),
        iteration,
    )


def _tightening(problem: SlsProblem, out: Responses) -> Array:
    steps = np.nonzero(problem.rows)[0]
    norms = np.sqrt(out.beta + EPSILON) * (np.arange(len(problem.columns)) < steps[:, None])
    shifts = (problem.nominal.slopes[problem.rows] * out.shift[steps]).sum(axis=1)
    return shifts + problem.radius * norms.sum(axis=1)


def _with_tube_cost(problem: SlsProblem, out: Responses) -> Subproblem:
    """Return the nominal problem with the values of the recursions added to its cost.

    Those values depend on ``y`` through the disturbance columns.
    """
    (horizon, n, count, width), nominal = problem.column_rates.shape, problem.nominal
    rates = problem.column_rates.reshape(horizon, n * count, width).transpose(0, 2, 1)
    weighted = (out.S @ problem.column_rates.reshape(horizon, n, -1)).reshape(horizon, -1, width)
    pull = out.S @ problem.columns + out.slope[..., None] * problem.center
    hessians, gradients = nominal.hessians.copy(), nominal.gradients.copy()
    hessians[:-1] += 2.0 * rates @ weighted
    gradients[:-1] += 2.0 * (rates @ pull.reshape(horizon, -1, 1))[..., 0]
    return replace(nominal, hessians=hessians, gradients=gradients)
