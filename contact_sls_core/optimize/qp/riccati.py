"""A Riccati recursion that solves the `StageQp` with only its equality constraints.

The rate term makes the previous command part of the state, so value functions and gains act on
``(dx_k, du_{k-1})``.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...linalg.cholesky import factor, solve
from ...linalg.products import add_product, divide, mirror
from ...runtime.kernels import inner, kernel


class Factors(NamedTuple):
    """A factored problem, and scratch space."""

    gains: Array  # (N, m, n + m): du_k = -gains[k] @ (dx_k, du_{k-1}) + ...
    pivots: Array  # (N, m, m): the factored curvature in du_k
    value: Array  # (n + m, n + m)
    half: Array  # (n + 2 m, n + m)
    stage: Array  # (n + m, n + m)
    coupling: Array  # (m, n + m)


def allocate(horizon: int, n: int, m: int) -> Factors:
    """Allocate the arrays that are needed to factor a problem of this size."""
    return Factors(
        gains=np.zeros((horizon, m, n + m)),
        pivots=np.zeros((horizon, m, m)),
        value=np.zeros((n + m, n + m)),
        half=np.zeros((n + 2 * m, n + m)),
        stage=np.zeros((n + m, n + m)),
        coupling=np.zeros((m, n + m)),
    )


@inner
def _add_future(dynamics: Array, hessian: Array, factors: Factors) -> None:
    """Fill the lower triangle of ``stage = hessian + T' value T``, for ``T = [[A, B], [0, I]]``."""
    value, half, stage = factors.value, factors.half, factors.stage
    n, width = dynamics.shape
    for i in range(width):
        for j in range(n):
            half[i, j] = 0.0
        for j in range(n, width):
            half[i, j] = value[i, j]
    add_product(half, 1.0, value, dynamics, (width, width, n), False)
    for i in range(width):
        for j in range(i + 1):
            stage[i, j] = hessian[i, j] + (half[i, j] if i >= n else 0.0)
    add_product(stage, 1.0, dynamics, half, (width, width, n), True)


@inner
def _eliminate_command(rate: Array, n: int, gain: Array, pivot: Array, factors: Factors) -> None:
    value, stage, coupling = factors.value, factors.stage, factors.coupling
    m, width = gain.shape
    for i in range(m):
        for j in range(i + 1):
            pivot[i, j] = stage[n + i, n + j]
        pivot[i, i] += rate[i]
        for j in range(width):
            coupling[i, j] = stage[n + i, j] if j < n else -rate[i] * (j == n + i)
    factor(pivot, m)
    divide(pivot, coupling, gain, factors.half)
    for i in range(width):
        for j in range(i + 1):
            value[i, j] = stage[i, j] if i < n else rate[i - n] * (i == j)
    add_product(value, -1.0, coupling, gain, (width, width, m), True)
    mirror(value, width)


@kernel
def factor_stages(dynamics: Array, hessians: Array, rate: Array, factors: Factors) -> None:
    """Run the backward pass over the matrices, and store the result in ``factors``."""
    horizon, n, width = dynamics.shape
    for i in range(width):
        for j in range(width):
            factors.value[i, j] = hessians[horizon, max(i, j), min(i, j)] if max(i, j) < n else 0.0
    for k in range(horizon - 1, 0, -1):
        _add_future(dynamics[k], hessians[k], factors)
        _eliminate_command(rate, n, factors.gains[k], factors.pivots[k], factors)


@inner
def solve_stages(dynamics: Array, factors: Factors, y: Array) -> None:
    """Overwrite the gradients in ``y`` with the minimiser."""
    horizon, n, width = dynamics.shape
    slope = factors.half[0]  # of the value function
    for i in range(width):
        slope[i] = y[horizon, i] if i < n else 0.0
        y[0, i] = y[horizon, i] = 0.0
    for k in range(horizon - 1, 0, -1):
        here, gain, step = y[k], factors.gains[k], dynamics[k]
        for j in range(width):
            total = slope[j] if j >= n else 0.0
            for i in range(n):
                total += step[i, j] * slope[i]
            here[j] += total
        for j in range(width):
            total = here[j] if j < n else 0.0
            for i in range(width - n):
                total -= gain[i, j] * here[n + i]
            slope[j] = total
        solve(factors.pivots[k], here[n:], width - n)
    for k in range(1, horizon + 1):
        before, here = y[k - 1], y[k]
        for i in range(n):
            total = 0.0
            for j in range(width):
                total += dynamics[k - 1, i, j] * before[j]
            here[i] = total
        for i in range(width - n if k < horizon else 0):
            total = here[n + i]
            for j in range(width):
                total += factors.gains[k, i, j] * (here[j] if j < n else before[j])
            here[n + i] = -total
