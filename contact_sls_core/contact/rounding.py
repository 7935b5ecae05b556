"""Geometry smoothing: the closest points of a segment and a polytope under a log barrier.

The unknown ``y = (p, t)`` stands for the point ``p`` of the polytope and the point
``start + t span`` of the segment. It minimises
``|start + t span - p|^2 / 2 - kappa sum log(slack_i(y))``. The witness is taken at
``y - 2 kappa dy/dkappa``, which removes most of the barrier's bias. For a sphere, the span is zero.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..linalg.cholesky import factor, solve
from ..runtime.kernels import inner
from .features import NO_FACE, Solids, Witness
from .vectors import ZERO, Vec, add, along, cross, dot, get, norm, read, scale, sub, write

Vec4 = tuple[Vec, float]

ROUNDING = np.dtype(
    [
        ("y", "f8", 4),
        ("drift", "f8", 4),  # kappa dy/dkappa
        ("hessian", "f8", (4, 4)),  # factored
        ("work", "f8", 4),
    ]
)


class _Problem(NamedTuple):
    start: Vec
    span: Vec
    faces: Array


@inner
def _problem(solids: Solids, a: int, b: int) -> _Problem:
    segment, polytope = solids.table[a], solids.table[b]
    start = get(solids.vertices, segment.first_vertex)
    span = sub(get(solids.vertices, segment.end_vertex - 1), start)
    return _Problem(start, span, solids.faces[polytope.first_face : polytope.end_face])


@inner
def _row(faces: Array, i: int) -> tuple[Vec4, float]:
    """Return the row and the bound of constraint ``i``, which is ``row . y <= bound``.

    The faces come first, then ``t <= 1`` and ``t >= 0``.
    """
    if i < len(faces):
        return (get(faces, i), 0.0), faces[i, 3]
    return ((ZERO, 1.0), 1.0) if i == len(faces) else ((ZERO, -1.0), 0.0)


@inner
def _times(row: Vec4, y: Array) -> float:
    return dot(row[0], read(y)) + row[1] * y[3]


@inner
def _accumulate(y: Array, weight: float, row: Vec4) -> None:
    write(y, along(read(y), weight, row[0]))
    y[3] += weight * row[1]


@inner
def _assign(y: Array, value: Vec4) -> None:
    write(y, value[0])
    y[3] = value[1]


@inner
def _offset(problem: _Problem, y: Array) -> Vec:
    return sub(along(problem.start, y[3], problem.span), read(y))


@inner
def _factor_hessian(problem: _Problem, y: Array, duals: Array, hessian: Array) -> None:
    for i in range(3):
        _assign(hessian[i], (ZERO, -problem.span[i]))
        hessian[i, i] = 1.0
    _assign(hessian[3], (scale(-1.0, problem.span), dot(problem.span, problem.span)))
    for i in range(len(problem.faces) + 2):
        row, bound = _row(problem.faces, i)
        weight = duals[i] / (bound - _times(row, y))
        for j in range(3):
            _accumulate(hessian[j], weight * row[0][j], row)
        hessian[3, 3] += weight * row[1] * row[1]
    factor(hessian, 4)


@inner
def _newton_step(problem: _Problem, target: float, state: np.record, duals: Array) -> float:
    """Take one primal-dual step towards ``dual * slack = target``.

    Returns the largest relative change of a slack or a dual.
    """
    y, step, rows = state.y, state.work, len(problem.faces) + 2
    _factor_hessian(problem, y, duals, state.hessian)
    offset = _offset(problem, y)
    _assign(step, (offset, -dot(offset, problem.span)))
    for i in range(rows):
        row, bound = _row(problem.faces, i)
        _accumulate(step, -target / (bound - _times(row, y)), row)
    solve(state.hessian, step, 4)
    largest, closing = 0.0, 0.0
    for i in range(rows):
        row, bound = _row(problem.faces, i)
        slack = bound - _times(row, y)
        shrink = _times(row, step) / slack
        dual = max(target / slack + duals[i] * shrink, 0.05 * duals[i])
        largest = max(largest, abs(shrink), abs(dual / duals[i] - 1.0))
        closing, duals[i] = max(closing, shrink), dual
    _accumulate(y, 0.95 / max(closing, 0.95), (read(step), step[3]))
    return largest


@inner
def rounded_witness(
    solids: Solids, a: int, b: int, kappa: float, state: np.record, duals: Array
) -> Witness:
    """Return the smoothed witness of the point or segment ``a`` and the polytope ``b``."""
    problem, polytope = _problem(solids, a, b), solids.table[b]
    center, rows = ZERO, len(problem.faces) + 2
    for vertex in range(polytope.first_vertex, polytope.end_vertex):
        center = add(center, get(solids.vertices, vertex))
    _assign(state.y, (scale(1.0 / (polytope.end_vertex - polytope.first_vertex), center), 0.5))
    target = max(kappa, 0.1 * norm(_offset(problem, state.y)) ** 2)
    for i in range(rows):
        row, bound = _row(problem.faces, i)
        duals[i] = target / (bound - _times(row, state.y))
    for _ in range(60):
        target = max(kappa, 0.2 * target)
        if _newton_step(problem, target, state, duals) < 1e-6 and target == kappa:
            break
    _assign(state.drift, (ZERO, 0.0))
    for i in range(rows):
        row, bound = _row(problem.faces, i)
        duals[i] = kappa / (bound - _times(row, state.y))
        _accumulate(state.drift, -duals[i], row)
    _factor_hessian(problem, state.y, duals, state.hessian)
    solve(state.hessian, state.drift, 4)
    point = along(problem.start, state.y[3] - 2.0 * state.drift[3], problem.span)
    offset = sub(point, along(read(state.y), -2.0, read(state.drift)))
    return Witness(norm(offset), scale(1.0 / norm(offset), offset), point, ZERO, ZERO, NO_FACE)


@inner
def rounded_rates(
    solids: Solids,
    a: int,
    b: int,
    kappa: float,
    state: np.record,
    w: Witness,
    twist: tuple[Vec, Vec],
) -> tuple[float, Vec, Vec]:
    """Return `features.witness_rates` for a `rounded_witness`, by implicit differentiation."""
    problem, y, drift, work = _problem(solids, a, b), state.y, state.drift, state.work
    linear, angular = twist
    span, span_rate = problem.span, cross(angular, problem.span)
    carried = along(linear, 2.0 * drift[3], span_rate)  # the segment's material at t
    _assign(work, (carried, -dot(carried, span) - dot(_offset(problem, y), span_rate)))
    solve(state.hessian, work, 4)
    y_rate = (read(work), work[3])
    # Differentiate hessian @ drift = -kappa * sum(row / slack).
    _assign(work, (scale(drift[3], span_rate), dot(span_rate, read(drift))))
    for i in range(len(problem.faces) + 2):
        row, bound = _row(problem.faces, i)
        slack = bound - _times(row, y)
        closing = dot(row[0], y_rate[0]) + row[1] * y_rate[1]
        bend = 1.0 + 2.0 * _times(row, drift) / slack
        _accumulate(work, -kappa * closing * bend / (slack * slack), row)
    solve(state.hessian, work, 4)
    point_rate = along(linear, y_rate[1] - 2.0 * work[3], span)
    offset_rate = sub(point_rate, along(y_rate[0], -2.0, read(work)))
    distance_rate = dot(w.normal, offset_rate)
    normal_rate = scale(1.0 / w.distance, along(offset_rate, -distance_rate, w.normal))
    return distance_rate, normal_rate, point_rate
