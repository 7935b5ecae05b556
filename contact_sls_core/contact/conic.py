"""A primal-dual interior-point solver for the cone program of one step.

The program minimises ``d'P d / 2 - b'd``, subject to each ``s_i = J_i d + (gap_i, 0, 0)`` lying in
the second-order cone. The tangential rows of ``J_i`` carry the friction coefficient. For
``kappa > 0`` the result is the point of the central path with ``s_i o z_i = kappa e``. The shapes
may penetrate each other at the start.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..linalg.cholesky import factor_envelope, solve_envelope
from ..runtime.kernels import inner
from .cones import (
    boost,
    centered,
    depth,
    determinant,
    divide,
    inverse_step_length,
    product,
    reflect,
    scaling,
)
from .vectors import ZERO, Vec, add, along, dot, get, norm, put, read, scale, sub, write

_MAX_ITERATIONS = 60
_TOLERANCE = 1e-7  # on the last Newton step of an exact solve, m or rad
_LOOSE_TOLERANCE = 1e-6  # accepted where rounding stops the iteration before that
_FORCE_GROWTH = 3.0  # a guessed motion that would raise a force more than this is not believed
_CLOSED = 0.1  # of the step's largest motion; a contact this near to closing may close next
_WARM_GAP, _WARM_COMPLIANCE = 0.1, 0.01  # of a cold start's; a grip is stiffer than a lone contact

CONE = np.dtype(
    [
        ("gap", "f8"),
        ("friction", "f8"),
        ("give", "f8"),  # of the physical model: how far a pad yields under any load at most, m
        ("opening", "f8"),  # and the part of the bodies' approach that changes s
        ("width", "i8"),  # how many coordinates move this contact
        ("included", "i8"),
        ("slot", "i8"),  # the same from one state to the next
        ("s", "f8", 3),
        ("z", "f8", 3),
        ("w", "f8", 3),  # the scaling W = size * boost(w, .)
        ("size", "f8"),
        ("point", "f8", 3),  # W z
        ("residual", "f8", 3),  # W^-1 (J d + gap - s)
        ("step_s", "f8", 3),  # W^-1 ds
        ("step_z", "f8", 3),  # W dz
    ]
)


class Program(NamedTuple):
    """The data, the solution and the scratch space of one cone program."""

    P: Array  # (n, n)
    b: Array  # (n,)
    cones: Array  # of CONE
    coordinates: (
        Array  # (cones, n): which coordinates move each contact; unsigned indices are quicker
    )
    columns: Array  # (cones, n, 3): their columns of J_i
    scaled: Array  # (cones, n, 3): W^-1 times those
    d: Array  # (n,): the solution
    step: Array  # (n,)
    gradient: Array  # (n,): b - P d + J'z
    hessian: Array  # (n, n): P + J'W^-2 J, factored
    starts: Array  # (n,), unsigned: the first column of each of its rows that is not zero


@inner
def times(program: Program, columns: Array, i: int, vector: Array) -> Vec:
    """Return ``J_i @ vector``, taking the columns of ``J_i`` from ``columns``."""
    total = ZERO
    for k in range(program.cones[i].width):
        total = along(total, vector[program.coordinates[i, k]], get(columns[i], k))
    return total


@inner
def add_transposed(program: Program, columns: Array, i: int, force: Vec, vector: Array) -> None:
    """Add ``J_i' force`` to ``vector``, taking the columns of ``J_i`` from ``columns``."""
    for k in range(program.cones[i].width):
        vector[program.coordinates[i, k]] += dot(get(columns[i], k), force)


@inner
def slack(program: Program, i: int) -> Vec:
    return add(times(program, program.columns, i, program.d), (program.cones[i].gap, 0.0, 0.0))


@inner
def compliance(program: Program, i: int) -> float:
    """Return about how far a unit normal force opens the contact ``i`` if no other one acts."""
    total = 1e-12
    for k in range(program.cones[i].width):
        j = program.coordinates[i, k]
        total += program.columns[i, k, 0] ** 2 / program.P[j, j]
    return total


@inner
def _first_coupled(program: Program, i: int) -> int:
    """Return where row ``i`` of ``P`` may begin. Only the last three, the turns, are coupled."""
    return min(i, max(len(program.d) - 3, 0))


@inner
def _move_freely(program: Program) -> None:
    for i in range(len(program.d)):
        program.d[i], program.starts[i] = program.b[i], _first_coupled(program, i)
        for j in range(i + 1):
            program.hessian[i, j] = program.P[i, j]
    factor_envelope(program.hessian, program.starts)
    solve_envelope(program.hessian, program.starts, program.d)


@inner
def _widen_envelope(program: Program, count: int) -> None:
    """Make room in the Hessian for the included contacts. Limbs meet only through the object."""
    for i in range(count):
        for k in range(program.cones[i].width if program.cones[i].included else 0):
            row = program.coordinates[i, k]
            program.starts[row] = min(program.starts[row], program.coordinates[i, 0])


@inner
def _load_objective(program: Program, descent: Array) -> None:
    for i in range(len(program.d)):
        descent[i] = program.b[i] - program.P[i, i] * program.d[i]
        for j in range(program.starts[i], np.uintp(i + 1)):
            program.hessian[i, j] = program.P[i, j]
        for j in range(_first_coupled(program, i), i):
            descent[i] -= program.P[i, j] * program.d[j]
            descent[j] -= program.P[i, j] * program.d[i]


@inner
def load_objective(program: Program, count: int, descent: Array) -> None:
    """Put ``P`` in a Hessian with room for the included contacts; ``descent`` gets ``b - P d``."""
    for i in range(len(program.d)):
        program.starts[i] = _first_coupled(program, i)
    _widen_envelope(program, count)
    _load_objective(program, descent)


@inner
def _start(
    program: Program, count: int, kappa: float, gap_factor: float, warm: bool, forces: Array
) -> None:
    """Centre each contact as if it were the only one, starting from the motion without contact.

    A ``warm`` start begins at rest instead, near the last step's ``forces``.
    """
    gap = max(kappa, 1e-18)
    for i in range(count):
        if program.cones[i].included:
            violation = min(depth(slack(program, i)), 0.0)
            gap = max(gap, gap_factor * violation * violation / compliance(program, i))
    for j in range(len(program.d) if warm else 0):
        program.d[j] = 0.0
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            free, softness = slack(program, i), compliance(program, i)
            if warm:
                softness *= _WARM_COMPLIANCE
                free = along(free, -softness, get(forces, cone.slot))
            s, z = centered(free, softness, _WARM_GAP * gap if warm else gap)
            write(cone.s, s)
            write(cone.z, z)


@inner
def _start_at(program: Program, count: int, kappa: float, forces: Array, motion: Array) -> None:
    """Begin at ``motion``, on the central path of each contact that it leaves enough room.

    The others begin near their last ``forces``.
    """
    for j in range(len(motion)):
        program.d[j] = motion[j]
    for i in range(count):
        cone, s, softness = program.cones[i], slack(program, i), compliance(program, i)
        last = get(forces, cone.slot)
        z = scale(kappa / determinant(s), reflect(s))
        if not (depth(s) > 0.0 and z[0] < _FORCE_GROWTH * (last[0] + math.sqrt(kappa / softness))):
            s, z = centered(along(s, -softness, last), softness, kappa)
        write(cone.s, s)
        write(cone.z, z)


@inner
def factor_newton(program: Program, count: int) -> tuple[float, float]:
    """Scale the cones and factor the Hessian.

    Returns the mean duality gap of the cones and their largest residual.
    """
    hessian = program.hessian
    _load_objective(program, program.gradient)
    gap, included, worst = 0.0, 0, 0.0
    for i in range(count):
        cone = program.cones[i]
        if not cone.included:
            continue
        s, z = read(cone.s), read(cone.z)
        w, size = scaling(s, z)
        residual = sub(slack(program, i), s)
        gap, included, worst = gap + dot(s, z), included + 1, max(worst, norm(residual))
        cone.size = size
        write(cone.w, w)
        write(cone.point, scale(size, boost(w, z)))
        write(cone.residual, scale(1.0 / size, boost(reflect(w), residual)))
        add_transposed(program, program.columns, i, z, program.gradient)
        for k in range(cone.width):
            column = scale(1.0 / size, boost(reflect(w), get(program.columns[i], k)))
            put(program.scaled[i], k, column)
            row = program.coordinates[i, k]
            for other in range(k + 1):  # coordinates ascend, so this is the lower triangle
                hessian[row, program.coordinates[i, other]] += dot(
                    column, get(program.scaled[i], other)
                )
    factor_envelope(hessian, program.starts)
    return gap / max(included, 1), worst


@inner
def _direction(program: Program, count: int, target: float, correction: float) -> float:
    """Compute the Newton step towards the duality gap ``target``.

    Returns the inverse of the step's longest feasible length, which is infinite once rounding has
    put a point on its cone's boundary. ``correction`` is the weight of Mehrotra's second-order
    term, which is taken from the previous direction.
    """
    for j in range(len(program.d)):
        program.step[j] = program.gradient[j]
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            both = scale(-1.0, read(cone.point))
            if target > 0.0:
                wanted = (target, 0.0, 0.0)
                if correction > 0.0:
                    wanted = along(
                        wanted, -correction, product(read(cone.step_s), read(cone.step_z))
                    )
                both = add(both, divide(wanted, read(cone.point)))
            write(cone.step_z, both)
            add_transposed(program, program.scaled, i, sub(both, read(cone.residual)), program.step)
    solve_envelope(program.hessian, program.starts, program.step)
    most, total = 0.0, 0.0
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            step_s = add(times(program, program.scaled, i, program.step), read(cone.residual))
            step_z = sub(read(cone.step_z), step_s)
            write(cone.step_s, step_s)
            write(cone.step_z, step_z)
            most = max(
                most,
                inverse_step_length(read(cone.point), step_s),
                inverse_step_length(read(cone.point), step_z),
            )
            total += dot(step_z, step_z)
    return most if math.isfinite(total) else math.inf


@inner
def _take(program: Program, count: int, length: float) -> float:
    """Move by ``length`` along the Newton step, and return the largest scaled step of a cone.

    The size of a scaled step is its squared norm.
    """
    for j in range(len(program.d)):
        program.d[j] += length * program.step[j]
    largest = 0.0
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            w, step_s, step_z = read(cone.w), read(cone.step_s), read(cone.step_z)
            write(cone.s, along(read(cone.s), length * cone.size, boost(w, step_s)))
            write(cone.z, along(read(cone.z), length / cone.size, boost(reflect(w), step_z)))
            largest = max(largest, dot(step_s, step_s), dot(step_z, step_z))
    return largest


@inner
def _iterate(program: Program, count: int, kappa: float, boundary_margin: float) -> bool:
    """Follow the central path down to ``kappa``, staying ``boundary_margin`` inside the cones."""
    error = math.inf
    for _ in range(_MAX_ITERATIONS):
        gap, residual = factor_newton(program, count)
        if not math.isfinite(gap):
            break
        target, correction = kappa, 0.0
        if gap > 3.0 * kappa:
            reach = 1.0 / max(_direction(program, count, 0.0, 0.0), 1.0)
            if not reach > 0.0:
                break
            if kappa == 0.0:
                remaining = max(residual, gap)
                for move in program.step:
                    remaining = max(remaining, abs(move))
                error = min(error, remaining)
                if remaining < _TOLERANCE:
                    _take(program, count, reach)
                    return True
            # An exact solve is often degenerate, and then gains from staying near the path.
            centering = max(1.0 - reach, boundary_margin)
            if kappa > 0.0:
                centering = max((1.0 - reach) ** 3, boundary_margin * boundary_margin)
            target = max(kappa, gap * centering)
            correction = reach if target > kappa else 0.0
        most = _direction(program, count, target, correction)
        if not math.isfinite(most):
            break
        length = (1.0 - boundary_margin) / max(most, 1.0 - boundary_margin)
        moved = _take(program, count, length)
        if target == kappa and length == 1.0 and moved < 1e-9 * kappa:
            return True
    return error < _LOOSE_TOLERANCE


@inner
def _include_violated(program: Program, count: int) -> bool:
    added = False
    for i in range(count):
        cone = program.cones[i]
        if not cone.included and depth(slack(program, i)) < -1e-12:
            cone.included, added = 1, True
    return added


@inner
def solve_program(program: Program, count: int, kappa: float, forces: Array, motion: Array) -> bool:
    """Solve the program with its first ``count`` cones, and return whether that succeeded.

    It fails if the contacts cannot all be met. The exact program, with ``kappa == 0``, includes a
    contact only if it was in the last step's program, whose ``forces`` are given by slot, or once
    the motion found so far would violate it. The smoothed one begins at the guessed ``motion``,
    unless that is zero.
    """
    for i in range(count):
        program.cones[i].included = kappa > 0.0
        write(program.cones[i].z, ZERO)
    _move_freely(program)
    pending = count > 0 if kappa > 0.0 else _include_violated(program, count)
    gap_factor, boundary_margin, warm = 1.0, 0.01, False
    for i in range(count if pending and kappa == 0.0 else 0):
        if forces[program.cones[i].slot, 0] > 0.0:
            program.cones[i].included, warm = 1, True
    for value in motion:
        warm = warm or (kappa > 0.0 and value != 0.0)
    while pending:
        _widen_envelope(program, count)
        if warm and kappa > 0.0:
            _start_at(program, count, kappa, forces, motion)
        else:
            _start(program, count, kappa, gap_factor, warm, forces)
        if _iterate(program, count, kappa, boundary_margin):
            pending = _include_violated(program, count)
        elif warm:
            warm = False
        elif gap_factor == 1.0:
            gap_factor, boundary_margin = 1e3, 0.2  # once more, slowly
        else:
            return False
        if pending:
            _move_freely(program)
    return True


@inner
def remember(program: Program, count: int, forces: Array, motion: Array) -> None:
    """Keep the solution's ``motion``, and by slot the ``forces`` of nearly closed contacts."""
    largest = 0.0
    for j in range(len(motion)):
        motion[j], largest = program.d[j], max(largest, abs(program.d[j]))
    for slot in range(len(forces)):
        put(forces, slot, ZERO)
    for i in range(count):
        if program.cones[i].included and depth(slack(program, i)) < _CLOSED * largest:
            put(forces, program.cones[i].slot, read(program.cones[i].z))
