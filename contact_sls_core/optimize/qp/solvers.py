"""The common entry point to all QP solvers."""

from contextlib import suppress

import numpy as np

from ...base.arrays import Array
from ...exceptions import SolveError
from . import general, interior, riccati
from .problem import QpSolution, StageQp

QP_SOLVERS = ("riccati", "clarabel", "osqp")


def factored(qp: StageQp) -> riccati.Factors:
    """Return the Riccati factors of ``qp`` without its rows."""
    horizon, n, width = qp.dynamics.shape
    factors = riccati.allocate(horizon, n, width - n)
    riccati.factor_stages(qp.dynamics, qp.hessians, qp.rate, factors)
    return factors


def feedback(factors: riccati.Factors) -> tuple[Array, Array]:
    """Return the ``gains`` and ``carry`` of a `Tracking` that steers back to the QP's solution."""
    n = factors.gains.shape[2] - factors.gains.shape[1]
    return -factors.gains[:, None, :, :n], -factors.gains[:, :, n:]


def solve_qp(
    qp: StageQp,
    solver: str = "riccati",
    tolerance: float = 1e-8,
    free: riccati.Factors | None = None,
) -> QpSolution:
    """Solve ``qp`` with one of `QP_SOLVERS`. Clarabel takes over if another solver fails.

    A caller that already has ``factored(qp)`` can pass it as ``free``.

    Raises:
        SolveError: Clarabel failed.
    """
    if solver == "riccati":
        horizon, n, width = qp.dynamics.shape
        iterate, factors = interior.allocate(qp), riccati.allocate(horizon, n, width - n)
        iterations = interior.minimize(qp, tolerance, free or factored(qp), factors, iterate)
        if iterations >= 0 and np.isfinite(iterate.y).all():
            return QpSolution(iterate.y, iterate.price)
    problem = general.to_sparse(qp)
    if solver == "osqp":
        with suppress(SolveError):
            return general.from_sparse(
                qp, problem, *general.run_osqp(problem, max(tolerance, 1e-6))
            )
    return general.from_sparse(qp, problem, *general.run_clarabel(problem, tolerance))
