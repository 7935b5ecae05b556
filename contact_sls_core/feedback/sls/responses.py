"""The closed-loop responses that minimise the tube's cost, by Riccati recursions.

Disturbance ``j`` enters ``x_{j+1}`` through ``columns[j]``. Its response ``Phi_{k,j}`` stacks the
state's and the command's, and minimises over the steps ``k > j``

``|weights_k^(1/2) Phi|^2 + sum_r eta_{r,j} |g_r Phi|^2 + mu_r g_r Phi center``,

where ``r`` runs over the constraint rows of step ``k``. Each ``j`` has its own recursion, but all
are the same after the last active row, and that part is done once.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...linalg.cholesky import factor, solve, solve_columns
from ...linalg.products import add_product, mirror
from ...optimize.qp.problem import Rows
from ...runtime.kernels import inner, kernel


class TubeProblem(NamedTuple):
    """The data of the recursions. The ``rows`` are sorted by step."""

    dynamics: Array  # (N, n, n + m)
    weights: Array  # (N + 1, n + m)
    rows: Rows
    first_row: Array  # (N + 2,): where each step's rows begin
    mu: Array  # (rows,)
    eta: Array  # (rows, N), or (rows, 1) if it is the same for every disturbance


class Recursion(NamedTuple):
    """The result of one backward pass, which is a value function and its minimiser.

    The value is ``Phi_x' S Phi_x + 2 slope' Phi_x center``.
    """

    S: Array  # (N + 1, n, n)
    slope: Array  # (N + 1, n)
    gains: Array  # (N, m, n): Phi_u = -gains Phi_x - offsets center'
    offsets: Array  # (N, m)
    stage: Array  # (n + m, n + m), scratch like the rest
    half: Array  # (n + m, n + m)
    vector: Array  # (n + m,)


class Responses(NamedTuple):
    """The results of the forward passes."""

    S: Array  # (N, n, n): the value of disturbance j where it enters
    slope: Array  # (N, n)
    beta: Array  # (rows, N): |g_r Phi_{k,j}|^2
    shift: Array  # (N + 1, n + m): sum_j Phi_{k,j} center
    spread: Array  # (N + 1, n + m): sum_j of each row's 1-norm
    squares: Array  # (N + 1, n + m): sum_j of each row's squared 2-norm
    commands: Array  # (N or 0, m, N, columns): Phi_u


def allocate(horizon: int, n: int, m: int) -> Recursion:
    """Allocate the arrays for a backward pass."""
    shapes: list[tuple[int, ...]] = [
        (horizon + 1, n, n),
        (horizon + 1, n),
        (horizon, m, n),
        (horizon, m),
    ]
    shapes += [(n + m, n + m), (n + m, n + m), (n + m,)]
    return Recursion(*(np.zeros(shape) for shape in shapes))


@inner
def _stage_cost(problem: TubeProblem, k: int, j: int, out: Recursion) -> None:
    rows, width = problem.rows, len(out.vector)
    for a in range(width):
        out.vector[a] = 0.0
        for b in range(width):
            out.stage[a, b] = problem.weights[k, a] * (a == b)
            out.half[a, b] = 0.0
    for r in range(problem.first_row[k], problem.first_row[k + 1]):
        if problem.mu[r] > 0.0:
            for entry in range(rows.starts[r], rows.starts[r + 1]):
                a, value = rows.columns[entry], rows.values[entry]
                out.vector[a] += 0.5 * problem.mu[r] * value
                for other in range(rows.starts[r], entry + 1):
                    out.stage[a, rows.columns[other]] += (
                        problem.eta[r, j] * value * rows.values[other]
                    )


@inner
def _eliminate_command(dynamics: Array, k: int, out: Recursion) -> None:
    n, width = dynamics.shape
    m, stage, vector, gain = width - n, out.stage, out.vector, out.gains[k]
    add_product(out.half, 1.0, out.S[k + 1], dynamics, (n, width, n), False)
    add_product(stage, 1.0, dynamics, out.half, (width, width, n), True)
    for a in range(width):
        for i in range(n):
            vector[a] += dynamics[i, a] * out.slope[k + 1, i]
    for i in range(m):
        out.offsets[k, i] = vector[n + i]
        for a in range(n):
            gain[i, a] = stage[n + i, a]
        for a in range(i + 1):
            out.half[i, a] = stage[n + i, n + a]
    factor(out.half, m)
    solve_columns(out.half, gain)
    solve(out.half, out.offsets[k], m)
    add_product(stage, -1.0, stage[n:], gain, (n, n, m), True)
    for a in range(n):
        for i in range(m):
            vector[a] -= gain[i, a] * vector[n + i]


@kernel
def recurse(problem: TubeProblem, j: int, last: int, first: int, out: Recursion) -> None:
    """Run the backward pass of disturbance ``j`` from step ``last`` down to step ``first``."""
    horizon, n, _ = problem.dynamics.shape
    for k in range(last, first - 1, -1):
        _stage_cost(problem, k, j, out)
        if k < horizon:
            _eliminate_command(problem.dynamics[k], k, out)
        for a in range(n):
            out.slope[k, a] = out.vector[a]
            for b in range(a + 1):
                out.S[k, a, b] = out.stage[a, b]
        mirror(out.S[k], n)


@inner
def _record(
    problem: TubeProblem, k: int, j: int, phi: Array, center: Array, out: Responses
) -> None:
    rows = problem.rows
    for a in range(len(phi)):
        shift = spread = squares = 0.0
        for c in range(len(center)):
            shift += phi[a, c] * center[c]
            spread += math.fabs(phi[a, c])
            squares += phi[a, c] * phi[a, c]
        out.shift[k, a] += shift
        out.spread[k, a] += spread
        out.squares[k, a] += squares
    for r in range(problem.first_row[k], problem.first_row[k + 1]):
        beta = 0.0
        for c in range(len(center)):
            total = 0.0
            for entry in range(rows.starts[r], rows.starts[r + 1]):
                total += rows.values[entry] * phi[rows.columns[entry], c]
            beta += total * total
        out.beta[r, j] = beta


@kernel
def respond(
    problem: TubeProblem, columns: Array, center: Array, work: Recursion, phi: Array, out: Responses
) -> None:
    """Compute the responses to all disturbances, and write them to ``out``.

    ``out`` must start at zero. ``phi`` (2, n + m, columns) is scratch space.
    """
    horizon, n, width = problem.dynamics.shape
    last_active = 0
    for r in range(len(problem.mu)):
        if problem.mu[r] > 0.0:
            last_active = problem.rows.step[r]
    recurse(problem, 0, horizon, last_active + 1, work)
    for j in range(horizon):
        recurse(problem, j, last_active, j + 1, work)
        for a in range(n):
            out.slope[j, a] = work.slope[j + 1, a]
            for b in range(n):
                out.S[j, a, b] = work.S[j + 1, a, b]
            for c in range(len(center)):
                phi[(j + 1) % 2, a, c] = columns[j, a, c]
        for k in range(j + 1, horizon + 1):
            now, after = phi[k % 2], phi[(k + 1) % 2]
            _forward(problem, k, center, work, now, after)
            _record(problem, k, j, now, center, out)
            for i in range(width - n if k < len(out.commands) else 0):
                for c in range(len(center)):
                    out.commands[k, i, j, c] = now[n + i, c]


@inner
def _forward(
    problem: TubeProblem, k: int, center: Array, work: Recursion, now: Array, after: Array
) -> None:
    """Advance the response by one step, from the state's response in ``now``.

    The command's response is written to ``now``, and the next state's response to ``after``.
    """
    horizon, n, width = problem.dynamics.shape
    for c in range(len(center)):
        for a in range(n):
            after[a, c] = 0.0
        for i in range(width - n):
            now[n + i, c] = -work.offsets[k, i] * center[c] if k < horizon else 0.0
    if k < horizon:
        add_product(now[n:], -1.0, work.gains[k].T, now, (width - n, len(center), n), False)
        add_product(after, 1.0, problem.dynamics[k].T, now, (n, len(center), width), False)
