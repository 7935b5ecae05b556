"""General sparse solvers for the `StageQp`.

They serve to check the Riccati solver, and to handle the cones that it does not support.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...base.arrays import Array
from ...exceptions import SolveError
from .problem import HARD, QpSolution, StageQp


class SparseQp(NamedTuple):
    """A QP in general sparse form, which minimises ``v'P v / 2 + q'v``.

    The first ``equalities`` rows require ``A v = b``, and the rest require ``A v <= b``. The vector
    ``v`` holds ``y`` flattened, then the excess of each elastic row. The rows of the `StageQp` come
    right after the equalities.
    """

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    b: Array
    equalities: int


def block_diagonal(blocks: Array, columns: int) -> sparse.csr_matrix:
    """Return a matrix with equally sized ``blocks`` on its diagonal, zero-padded to ``columns``."""
    k, i, j = np.nonzero(blocks)
    count, height, width = blocks.shape
    return sparse.csr_matrix(
        (blocks[k, i, j], (k * height + i, k * width + j)), (count * height, columns)
    )


def to_sparse(qp: StageQp) -> SparseQp:
    """Return the same problem in general sparse form, without its stage structure."""
    (horizon, n, width), rows = qp.dynamics.shape, qp.rows
    elastic = np.flatnonzero(rows.penalty < HARD)
    index = np.arange(qp.gradients.size).reshape(horizon + 1, width)
    size = index.size + len(elastic)
    pick = sparse.identity(size, format="csr")
    change = pick[index[1:-1, n:].ravel()] - pick[index[:-2, n:].ravel()]
    stages = sparse.vstack([block_diagonal(qp.hessians, size), 0.0 * pick[index.size :]])
    fixed = pick[np.append(index[0], index[-1, n:])]
    flow = block_diagonal(qp.dynamics, size) - pick[index[1:, :n].ravel()]
    columns = np.repeat(rows.step, np.diff(rows.starts)) * width + rows.columns
    own = sparse.csr_matrix((rows.values, columns, rows.starts), (len(rows.step), size))
    own -= sparse.csr_matrix(
        (np.ones(len(elastic)), (elastic, np.arange(index.size, size))), own.shape
    )
    equalities = fixed.shape[0] + flow.shape[0]
    return SparseQp(
        sparse.triu(
            stages + change.T @ sparse.diags(np.tile(qp.rate, horizon - 1)) @ change, format="csc"
        ),
        np.append(qp.gradients, rows.penalty[elastic]),
        sparse.vstack([fixed, flow, own, -pick[index.size :]], format="csc"),
        np.concatenate([np.zeros(equalities), rows.bound, np.zeros(len(elastic))]),
        equalities,
    )


def run_clarabel(problem: SparseQp, tolerance: float, cones: int = 0) -> tuple[Array, Array]:
    """Solve with Clarabel, and return the minimiser and the multipliers.

    The last ``3 * cones`` rows are second-order cones.
    """
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    kinds = [
        clarabel.ZeroConeT(problem.equalities),
        clarabel.NonnegativeConeT(len(problem.b) - problem.equalities - 3 * cones),
        *[clarabel.SecondOrderConeT(3)] * cones,
    ]
    result = clarabel.DefaultSolver(*problem[:4], kinds, settings).solve()
    if str(result.status) not in ("Solved", "AlmostSolved"):
        raise SolveError(f"Clarabel stopped with status {result.status}")
    return np.array(result.x), np.array(result.z)


def run_osqp(problem: SparseQp, tolerance: float) -> tuple[Array, Array]:
    """Solve with OSQP, and return the minimiser and the multipliers."""
    import osqp

    lower = np.where(np.arange(len(problem.b)) < problem.equalities, 0.0, -np.inf)
    solver = osqp.OSQP()
    settings = {"eps_abs": tolerance, "eps_rel": tolerance, "max_iter": 50_000, "polishing": False}
    solver.setup(problem.P, problem.q, problem.A, lower, problem.b, verbose=False, **settings)
    result = solver.solve(raise_error=False)
    if result.info.status not in ("solved", "solved inaccurate"):
        raise SolveError(f"OSQP stopped with status {result.info.status!r}")
    return result.x, result.y


def from_sparse(qp: StageQp, problem: SparseQp, primal: Array, dual: Array) -> QpSolution:
    """Extract the solution of ``qp`` from the solution of its sparse form ``problem``."""
    y = primal[: qp.gradients.size].reshape(qp.gradients.shape).copy()
    y[0] = 0.0
    return QpSolution(y, np.maximum(dual[problem.equalities :][: len(qp.rows.step)], 0.0))
