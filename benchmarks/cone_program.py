"""The SLS subproblem as one second-order cone program in Clarabel.

It is the baseline for the speed of fast SLS, and the tests' reference for its optimum.
"""

import time
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from contact_sls_core.base.arrays import Array
from contact_sls_core.feedback.sls.alternation import EPSILON, SlsProblem
from contact_sls_core.optimize.qp.general import to_sparse


class ConeSolution(NamedTuple):
    """The nominal step, the optimal value, the rows' multipliers, and the solver's own time."""

    y: Array
    objective: float
    multipliers: Array
    seconds: float


def solve_as_cone_program(problem: SlsProblem, tolerance: float = 1e-8) -> ConeSolution:
    """Solve the subproblem with every row as a hard constraint.

    The unknowns are ``y``, each response ``Phi_{k,j}``, and each norm.
    """
    nominal, (horizon, n, count, width) = problem.nominal, problem.column_rates.shape
    base = to_sparse(nominal.qp(np.zeros_like(problem.rows), 0.0, 0.0, problem.box))
    steps, slopes = np.nonzero(problem.rows)[0], nominal.slopes[problem.rows]
    blocks = [(k, j) for j in range(horizon) for k in range(j + 1, horizon + 1)]
    first_norm = len(base.q) + len(blocks) * width * count
    size = first_norm + int(steps.sum())
    pick, each = sparse.identity(size, format="csr"), sparse.identity(count)
    y = [pick[k * width : (k + 1) * width] for k in range(horizon + 1)]
    starts = len(base.q) + width * count * np.arange(len(blocks))
    phi = {block: pick[at : at + width * count] for block, at in zip(blocks, starts, strict=True)}

    flow, flow_bounds = [], []
    for k, j in blocks:
        if k == j + 1:
            source = sparse.csr_matrix(problem.column_rates[j].reshape(-1, width)) @ y[j]
        else:
            source = sparse.kron(nominal.dynamics[k - 1], each) @ phi[k - 1, j]
        flow.append(phi[k, j][: n * count] - source)
        flow_bounds.append(problem.columns[j].ravel() * (k == j + 1))

    rows, cones, norm = [], [], first_norm
    for k, slope in zip(steps, slopes, strict=True):
        row, along = sparse.csr_matrix(slope) @ y[k], sparse.kron(slope[None], each, format="csr")
        for j in range(k):
            response = along @ phi[k, j]
            row += sparse.csr_matrix(problem.center) @ response + problem.radius * pick[norm]
            cones += [-pick[norm], -response, 0.0 * pick[norm]]
            norm += 1
        rows.append(row)
    cone_bounds = np.tile(np.append(np.zeros(count + 1), np.sqrt(EPSILON)), size - first_norm)

    weights = np.concatenate([np.repeat(problem.weights[k], count) for k, _ in blocks])
    P = sparse.block_diag([base.P, sparse.diags(np.pad(2.0 * weights, (0, size - first_norm)))])
    A = sparse.vstack([*flow, base.A @ pick[: len(base.q)], *rows, *cones], format="csc")
    b = np.concatenate([*flow_bounds, base.b, -nominal.values[problem.rows], cone_bounds])
    zeros, first_row = (
        len(blocks) * n * count + base.equalities,
        len(b) - len(cone_bounds) - len(rows),
    )
    kinds = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(first_row + len(rows) - zeros)]
    kinds += [clarabel.SecondOrderConeT(count + 2)] * (size - first_norm)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    began = time.perf_counter()
    q = np.pad(base.q, (0, size - len(base.q)))
    result = clarabel.DefaultSolver(P.tocsc(), q, A, b, kinds, settings).solve()
    seconds = time.perf_counter() - began
    if str(result.status) not in ("Solved", "AlmostSolved"):
        raise RuntimeError(f"Clarabel stopped with status {result.status}")
    step = np.array(result.x[: len(base.q)]).reshape(horizon + 1, width)
    return ConeSolution(step, result.obj_val, np.array(result.z)[first_row:][: len(rows)], seconds)
