"""Mehrotra's interior-point method for the elastic `StageQp`.

Each iteration takes one Riccati recursion. A row is written as ``g . y - excess + slack = bound``.
The multiplier of ``slack`` is ``price``, and that of ``excess`` is ``rest = penalty - price``.
Every iterate meets these equations and the dynamics.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64 as unsigned  # such an index needs no check for counting from the end

from ...base.arrays import Array
from ...runtime.kernels import inner, kernel
from .problem import Rows, StageQp
from .riccati import Factors, factor_stages, solve_stages

_MAX_ITERATIONS = 80


class Iterate(NamedTuple):
    """The unknowns, their steps, and scratch space.

    All fields but the first four have one entry per row.
    """

    y: Array
    dy: Array
    gradients: Array  # of the Lagrangian
    hessians: Array  # with the barrier's curvature
    slack: Array
    excess: Array
    price: Array
    rest: Array
    d_slack: Array
    d_excess: Array
    d_price: Array
    weight: Array


def allocate(qp: StageQp) -> Iterate:
    """Allocate the arrays that are needed to solve ``qp``."""
    y, dy, gradients = np.zeros((3, *qp.gradients.shape))
    per_row = np.zeros((8, len(qp.rows.step)))
    return Iterate(y, dy, gradients, np.empty_like(qp.hessians), *per_row)


@inner
def _row_times(rows: Rows, r: int, y: Array) -> float:
    total = 0.0
    for entry in range(unsigned(rows.starts[r]), unsigned(rows.starts[r + 1])):
        total += rows.values[entry] * y[unsigned(rows.step[r]), unsigned(rows.columns[entry])]
    return total


@inner
def _add_row(rows: Rows, r: int, factor: float, y: Array) -> None:
    for entry in range(unsigned(rows.starts[r]), unsigned(rows.starts[r + 1])):
        y[unsigned(rows.step[r]), unsigned(rows.columns[entry])] += factor * rows.values[entry]


@inner
def _copy(target: Array, source: Array) -> None:
    into, out_of = target.flat, source.flat
    for i in range(target.size):
        into[i] = out_of[i]


@inner
def _smooth_gradient(qp: StageQp, y: Array, out: Array) -> float:
    """Fill ``out`` with the gradient at ``y``, and return the objective there without penalties."""
    horizon, n, width = qp.dynamics.shape
    objective = 0.0
    for k in range(horizon + 1):
        for i in range(width):
            total = 0.0
            for j in range(width):
                total += qp.hessians[k, i, j] * y[k, j]
            if i >= n and 0 < k < horizon:
                total += qp.rate[i - n] * (y[k, i] - y[k - 1, i])
                total += qp.rate[i - n] * (y[k, i] - y[k + 1, i]) * (k < horizon - 1)
            out[k, i] = total + qp.gradients[k, i]
            objective += y[k, i] * (0.5 * total + qp.gradients[k, i])
    return objective


@inner
def _start(qp: StageQp, it: Iterate) -> bool:
    """Set the first iterate, and return whether it already solves the problem.

    It does if the minimiser without rows, which ``dy`` holds, meets all rows. Otherwise the rows
    are centred at ``y = 0``.
    """
    rows, broken, descent = qp.rows, 0.0, 0.0
    for r in range(len(rows.step)):
        broken = max(broken, _row_times(rows, r, it.dy) - rows.bound[r])
    if broken <= 0.0:
        _copy(it.y, it.dy)
        return True
    for k in range(len(it.y)):
        for i in range(it.y.shape[1]):
            descent -= qp.gradients[k, i] * it.dy[k, i]
    for r in range(len(rows.step)):
        descent += rows.penalty[r] * max(-rows.bound[r], 0.0)
    gap = max(descent, 1e-6) / len(rows.step)
    for r in range(len(rows.step)):
        half, floor = 0.5 * abs(rows.bound[r]), gap / rows.penalty[r]
        small = floor + floor * floor / (math.sqrt(half * half + floor * floor) + half)
        it.slack[r] = small + max(rows.bound[r], 0.0)
        it.excess[r] = small + max(-rows.bound[r], 0.0)
        it.price[r], it.rest[r] = gap / it.slack[r], gap / it.excess[r]
    return False


@inner
def _factor(qp: StageQp, it: Iterate, factors: Factors) -> float:
    """Add the rows to the gradient and the Hessians, factor them, and return the duality gap."""
    rows, gap = qp.rows, 0.0
    _copy(it.hessians, qp.hessians)
    for r in range(len(rows.step)):
        gap += it.slack[r] * it.price[r] + it.excess[r] * it.rest[r]
        both = it.slack[r] * it.rest[r] + it.excess[r] * it.price[r]
        it.weight[r] = it.price[r] * it.rest[r] / both
    for r in range(len(rows.step)):
        _add_row(rows, r, it.price[r], it.gradients)
        for entry in range(rows.starts[r], rows.starts[r + 1]):
            for other in range(rows.starts[r], entry + 1):
                term = it.weight[r] * rows.values[entry] * rows.values[other]
                it.hessians[rows.step[r], rows.columns[entry], rows.columns[other]] += term
    factor_stages(qp.dynamics, it.hessians, qp.rate, factors)
    return gap


@inner
def _direction(
    qp: StageQp, it: Iterate, factors: Factors, target: float, correction: float
) -> float:
    """Compute the Newton step that takes each complementarity product to ``target``.

    Returns the inverse of the step's longest feasible length.
    """
    rows, most = qp.rows, 0.0
    _copy(it.dy, it.gradients)
    for r in range(len(rows.step)):
        bend = correction * it.d_price[r]
        it.d_slack[r] = (target - bend * it.d_slack[r]) / it.price[r] - it.slack[r]
        it.d_excess[r] = (target + bend * it.d_excess[r]) / it.rest[r] - it.excess[r]
    for r in range(len(rows.step)):
        _add_row(rows, r, it.weight[r] * (it.d_slack[r] - it.d_excess[r]), it.dy)
    solve_stages(qp.dynamics, factors, it.dy)
    for r in range(len(rows.step)):
        it.d_price[r] = _row_times(rows, r, it.dy)
    for r in range(len(rows.step)):
        d_price = it.weight[r] * (it.d_price[r] + it.d_slack[r] - it.d_excess[r])
        rise, fall = d_price / it.price[r], d_price / it.rest[r]
        it.d_price[r] = d_price
        it.d_slack[r] -= it.slack[r] * rise
        it.d_excess[r] += it.excess[r] * fall
        most = max(most, -rise, fall, -it.d_slack[r] / it.slack[r], -it.d_excess[r] / it.excess[r])
    return most


@inner
def _take(it: Iterate, length: float) -> None:
    for k in range(len(it.y)):
        for i in range(it.y.shape[1]):
            it.y[k, i] += length * it.dy[k, i]
    for r in range(len(it.slack)):
        it.slack[r] += length * it.d_slack[r]
        it.excess[r] += length * it.d_excess[r]
        it.price[r] += length * it.d_price[r]
        it.rest[r] -= length * it.d_price[r]


@kernel
def minimize(qp: StageQp, tolerance: float, free: Factors, factors: Factors, it: Iterate) -> int:
    """Solve ``qp`` until the relative duality gap is below ``tolerance``.

    ``free`` holds the factors of the problem without its rows. Returns the number of iterations
    taken, or -1 on failure.
    """
    _copy(it.dy, qp.gradients)
    solve_stages(qp.dynamics, free, it.dy)
    if _start(qp, it):
        return 0
    residual = 1.0  # what is left of the start's error in stationarity
    for iteration in range(1, _MAX_ITERATIONS):
        objective = _smooth_gradient(qp, it.y, it.gradients)
        gap = _factor(qp, it, factors)
        if not math.isfinite(gap + objective):
            break
        reach = 1.0 / max(_direction(qp, it, factors, 0.0, 0.0), 1.0)
        target = max((1.0 - reach) ** 3, 1e-4) * gap / (2 * len(it.slack))
        length = 0.995 / max(_direction(qp, it, factors, target, reach), 0.995)
        _take(it, length)
        residual *= 1.0 - length
        gap = (1.0 - length) * gap + length * target * 2 * len(it.slack)
        if gap < tolerance * (1.0 + abs(objective)) and residual < tolerance:
            return iteration
    return -1
