"""One entry to every QP solver."""

from contextlib import suppress

import numpy as np

from ...arrays import Array
from ...exceptions import SolveError
from . import general, interior, riccati
from .problem import QpSolution, StageQp

QP_SOLVERS = ("riccati", "clarabel", "osqp")


def factored(qp: StageQp) -> riccati.Factors:
    """The Riccati factors of ``qp`` without its rows."""
    horizon, n, width = qp.dynamics.shape
    factors = riccati.allocate(horizon, n, width - n)
    riccati.factor_stages(qp.dynamics, qp.hessians, qp.rate, factors)
    return factors


def feedback(factors: riccati.Factors) -> tuple[Array, Array]:
    """The ``gains`` and ``carry`` of a `Tracking` that returns to the QP's solution."""
    n = factors.gains.shape[2] - factors.gains.shape[1]
    return -factors.gains[:, None, :, :n], -factors.gains[:, :, n:]


def solve_qp(
    qp: StageQp,
    solver: str = "riccati",
    tolerance: float = 1e-8,
    free: riccati.Factors | None = None,
) -> QpSolution:
    """Solve with one of `QP_SOLVERS`; Clarabel takes over where another fails.

    ``free`` is ``factored(qp)``, if the caller has it already.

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
