"""One increment of the physical model: Coulomb contact, by a primal-dual interior-point method.

The increment ``d`` balances ``P d - b = sum J_i'z_i`` and the table's friction. With the gap ``s``
after the increment and the slip ``t``, scaled by the friction coefficient, a contact has the normal
force ``kappa / s`` and the force ``z = kappa / s * (1, -f)``, where ``f = t / sqrt(|t|^2 + s^2)``.
As kappa goes to zero this is Coulomb's law. Unlike the convex model of `conic`, it does not lift a
sliding contact. It is no minimisation, so Newton's matrix is not symmetric.

In the exact step a flat pad yields a little, by ``give * z / (z + z0)``, which adds to ``s``. Rigid
pads would hold an object that is cocked by a micrometre at two corners, and let it rock downwards.

A cone's ``s`` holds the gap and the slip, and its ``w`` holds ``(0, f)``.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..linalg import lu
from ..runtime.kernels import inner
from .conic import Program, add_transposed, slack, times
from .table_friction import add_table, turn_table_friction
from .vectors import ZERO, Vec, along, dot, get, norm, put, read, scale, write

_MAX_ITERATIONS = 40
_BOUNDARY_MARGIN = 0.01  # a step leaves this part of each gap and force
_EXACT_GAP = 1e-8  # m; an exact solve ends at the kappa that leaves this gap under the weight
_EXACT_STEP = 1e-6  # m or rad; it has converged once Newton's step is below this
_SMOOTH_STEP = 1e-5  # a smoothed solve has converged once the relative step is below this
_REDUCTIONS = (0.03, 0.3, 0.6)  # of kappa in one iteration; each retry goes more slowly
_WARM_GAP = 1e-4  # substeps; a warm start begins at the kappa that leaves this gap under the weight
_WARM_ITERATIONS = 12  # one that needs more has met other contact modes, and a cold start follows
_WARM_STEP = (
    0.01  # its forces must settle to this too, as a contact that begins to slip moves little
)
_WARM_FRICTION = 0.95  # of the last friction forces, so that they begin inside their cones
_LEAST_LOAD = 1e-3  # of the weight; a contact that carried more is expected to touch again
_PRESSING = 0.02  # of the weight
_HALF_GIVE = 2.0  # times the weight is ``z0``
_NEW_LOAD = 0.3  # of the weight; the first guess of the force of a contact that has just closed


class Newton(NamedTuple):
    """The Newton system in the tangent coordinates and the table's friction, and its scales."""

    table: Array  # (1,) of TABLE
    matrix: Array  # factored
    pivots: Array
    step: Array
    forces: Array  # (slots + 1, 3): each ``z`` of the last increment, and then the table's ``f``
    motion: Array  # (n,): the last increment in which the joints moved, or zero
    coarseness: Array  # (2,): as in `Samples`
    weight: float  # the object's, N
    substep: float  # how far a point may move in one increment of the exact step, m


@inner
def contact_stiffness(cone: np.record, change: Vec) -> Vec:
    """Return the fall of the force ``z`` that a ``change`` of the gap and the slip causes."""
    s, f, force = read(cone.s), read(cone.w), cone.z[0]
    change = cone.opening * change[0], change[1], change[2]
    fall, speed = force / s[0] * change[0], norm(s)
    turn = along((0.0, change[1], change[2]), -dot(s, change) / speed, f)
    return along(along((fall, 0.0, 0.0), -fall, f), force / speed, turn)


@inner
def _add_stiffness(program: Program, i: int, matrix: Array) -> None:
    """Add ``J' S J`` of contact ``i``, where ``S`` is its `contact_stiffness`."""
    cone, columns, coordinates = program.cones[i], program.columns[i], program.coordinates[i]
    normal = contact_stiffness(cone, (1.0, 0.0, 0.0))
    first = contact_stiffness(cone, (0.0, 1.0, 0.0))
    second = contact_stiffness(cone, (0.0, 0.0, 1.0))
    width = np.uintp(cone.width)  # unsigned indices need no check for a count from the end
    for row in range(width):
        own, entries = get(columns, row), matrix[coordinates[row]]
        weights = dot(own, normal), dot(own, first), dot(own, second)
        for k in range(width):
            entries[coordinates[k]] += dot(weights, get(columns, k))


@inner
def factor_system(program: Program, newton: Newton, count: int, kappa: float) -> None:
    """Factor Newton's matrix, and put the right-hand side for ``kappa`` in ``newton.step``."""
    n, matrix, right = len(program.d), newton.matrix, newton.step
    for i in range(len(right)):
        right[i] = 0.0
        for j in range(len(right)):
            matrix[i, j] = 0.0
    for i in range(n):
        right[i], matrix[i, i] = program.b[i] - program.P[i, i] * program.d[i], program.P[i, i]
    for i in range(count):
        cone = program.cones[i]
        if not cone.included:
            continue
        reached = slack(program, i)
        s = cone.s[0], reached[1], reached[2]
        write(cone.s, s)
        centered, load = kappa / s[0], cone.z[0] + _HALF_GIVE * newton.weight
        yielded = cone.give * cone.z[0] / load
        compliance = (cone.give - yielded) / load
        cone.opening = s[0] / (s[0] + compliance * cone.z[0])
        cone.residual[0] = reached[0] + yielded - s[0] + compliance * (centered - cone.z[0])
        force = along((centered, 0.0, 0.0), cone.z[0] - centered, read(cone.w))
        force = along(force, -cone.z[0] / norm(s), (0.0, s[1], s[2]))
        force = along(force, -1.0, contact_stiffness(cone, (cone.residual[0], 0.0, 0.0)))
        add_transposed(program, program.columns, i, force, right)
        _add_stiffness(program, i, matrix)
    if newton.table[0].size:
        add_table(newton.table[0], program.d, kappa, matrix, right)
    lu.factor(matrix, newton.pivots)


@inner
def _longest_step(program: Program, newton: Newton, count: int, kappa: float) -> float:
    """Find each contact's step, and return how much of it keeps gaps and forces positive."""
    worst = 1.0 - _BOUNDARY_MARGIN
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            s, f, force = read(cone.s), read(cone.w), cone.z[0]
            change = times(program, program.columns, i, newton.step)
            change = cone.opening * (change[0] + cone.residual[0]), change[1], change[2]
            speed = norm(s)
            slip = scale(1.0 / speed, (0.0, s[1] + change[1], s[2] + change[2]))
            write(cone.step_z, along(slip, -1.0 - dot(s, change) / speed**2, f))
            cone.step_s[0], cone.step_z[0] = change[0], (kappa - force * change[0]) / s[0] - force
            worst = max(worst, -change[0] / s[0], -cone.step_z[0] / force)
    return (1.0 - _BOUNDARY_MARGIN) / worst


@inner
def _take(program: Program, newton: Newton, count: int, length: float) -> tuple[float, float]:
    """Take the step. Return the mean product of gap and force, and the largest relative step."""
    for j in range(len(program.d)):
        program.d[j] += length * newton.step[j]
    largest, total, included = 0.0, 0.0, 0
    if newton.table[0].size:
        largest = turn_table_friction(newton.table[0], newton.step, length)
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            turn = 0.0, cone.step_z[1], cone.step_z[2]
            relative = max(abs(cone.step_s[0]) / cone.s[0], abs(cone.step_z[0]) / cone.z[0])
            largest = max(largest, relative, norm(turn))
            f = along(read(cone.w), length, turn)
            f = scale(1.0 / max(norm(f), 1.0), f)
            force = cone.z[0] + length * cone.step_z[0]
            write(cone.w, f)
            write(cone.z, along((force, 0.0, 0.0), -force, f))
            cone.s[0] += length * cone.step_s[0]
            total, included = total + force * cone.s[0], included + 1
    return total / max(included, 1), largest


@inner
def _start(program: Program, newton: Newton, count: int, kappa: float) -> float:
    """Begin at rest, with gaps no smaller than the motion that is asked for. Return that kappa."""
    reach, force = 1e-3 * newton.substep, newton.weight
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            reach = max(reach, -cone.gap, min(cone.gap - slack(program, i)[0], newton.substep))
    first = max(kappa, reach * force)
    for j in range(len(program.d)):
        program.d[j] = 0.0
    write(newton.table[0].direction, ZERO)
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            cone.s[0] = max(cone.gap, first / force)
            write(cone.z, (first / cone.s[0], 0.0, 0.0))
            write(cone.w, ZERO)
    return first


@inner
def _warm_start(program: Program, newton: Newton, count: int, kappa: float, n_joints: int) -> float:
    """Begin with the last forces, and with the motion that they leave. Return the first kappa."""
    first, overlap, size = max(kappa, _WARM_GAP * newton.substep * newton.weight), 0.0, 1e-300
    for j in range(len(program.d)):
        program.d[j] = program.b[j]
    for i in range(count):
        if program.cones[i].included:
            z = get(newton.forces, program.cones[i].slot)
            add_transposed(program, program.columns, i, z, program.d)
    for j in range(n_joints):
        overlap += program.d[j] * newton.motion[j]
        size += program.P[j, j] * newton.motion[j] ** 2
        program.d[j] /= program.P[j, j]
    for j in range(n_joints, len(program.d)):  # the object keeps up with the joints as it did
        program.d[j] = min(max(overlap / size, 0.0), 2.0) * newton.motion[j]
    sliding = get(newton.forces, len(newton.forces) - 1)
    write(newton.table[0].direction, scale(_WARM_FRICTION, sliding))
    for i in range(count):
        cone = program.cones[i]
        if cone.included:
            z, gap = get(newton.forces, cone.slot), slack(program, i)[0]
            force = max(z[0], first / max(gap, first / (_NEW_LOAD * newton.weight)))
            f = scale(-_WARM_FRICTION / force, (0.0, z[1], z[2]))
            cone.s[0] = first / force
            write(cone.w, f)
            write(cone.z, along((force, 0.0, 0.0), -force, f))
    return first


@inner
def _remember(program: Program, newton: Newton, count: int, n_joints: int) -> None:
    for slot in range(len(newton.forces)):
        put(newton.forces, slot, ZERO)
    put(newton.forces, len(newton.forces) - 1, read(newton.table[0].direction))
    for i in range(count):
        put(newton.forces, program.cones[i].slot, read(program.cones[i].z))
    now, before = 0.0, 0.0
    for j in range(n_joints):
        now, before = now + program.d[j] ** 2, before + newton.motion[j] ** 2
    for j in range(len(program.d) if now > 0.01 * before else 0):
        newton.motion[j] = program.d[j]


@inner
def forget(newton: Newton) -> None:
    """Make the next increment start cold, so that it does not depend on earlier work."""
    for slot in range(len(newton.forces)):
        put(newton.forces, slot, ZERO)
    for j in range(len(newton.motion)):
        newton.motion[j] = 0.0


@inner
def _iterate(
    program: Program, newton: Newton, count: int, kappa: float, target: float, attempt: int
) -> bool:
    """Follow the central path from ``target`` down to ``kappa``, or nearly to zero if that is 0.

    ``attempt`` is -1 for a warm start, which soon gives up. Later attempts go more slowly.
    """
    last = kappa if kappa > 0.0 else newton.coarseness[1] * _EXACT_GAP * newton.weight
    still = newton.coarseness[1] * _EXACT_STEP
    iterations = _MAX_ITERATIONS * (1 + attempt) if attempt >= 0 else _WARM_ITERATIONS
    most = math.inf if attempt >= 0 else math.sqrt(newton.coarseness[1]) * _WARM_STEP
    target, attempt = max(target, last), max(attempt, 0)
    for _ in range(iterations):
        factor_system(program, newton, count, target)
        lu.solve(newton.matrix, newton.pivots, newton.step)
        moved = 0.0
        for j in range(len(program.d)):
            moved += abs(newton.step[j])
        if not math.isfinite(moved):
            return False
        length = _longest_step(program, newton, count, target) * (1.0, 0.8, 0.5)[attempt]
        if attempt and length > 0.49 and moved < 1e-2 * newton.substep:
            length = _longest_step(program, newton, count, target)
        mean, relative = _take(program, newton, count, length)
        if target == last and length == 1.0:
            if relative < _SMOOTH_STEP or (kappa == 0.0 and moved < still and relative < most):
                return True
        elif length > 0.3:
            reduction = max(_REDUCTIONS[attempt], (1.0 - length) ** 2)
            target = max(last, min(target, reduction * max(mean, target)))
    return False


@inner
def substep_of(program: Program, newton: Newton, count: int, n_joints: int) -> float:
    """Return how far a point may move in an increment. A link that presses keeps its contact."""
    for i in range(count):
        presses = newton.forces[program.cones[i].slot, 0] > _PRESSING * newton.weight
        if presses and program.coordinates[i, 0] < n_joints:
            return newton.coarseness[0] * newton.substep
    return newton.substep


@inner
def _include_near(program: Program, count: int, within: float) -> bool:
    added = False
    for i in range(count):
        cone = program.cones[i]
        if not cone.included and slack(program, i)[0] < within:
            cone.included, added = 1, True
    return added


@inner
def solve_increment(
    program: Program, newton: Newton, count: int, kappa: float, n_joints: int
) -> bool:
    """Solve over the first ``count`` contacts. Return false if Newton's method finds no solution.

    The exact increment takes in only the contacts that it would come close to. If the last
    increment loaded a contact, the first attempt starts from its solution.
    """
    attempt, first = 0, len(program.d) - newton.table[0].size
    for i in range(count):
        cone = program.cones[i]
        was_loaded = newton.forces[cone.slot, 0] > _LEAST_LOAD * newton.weight
        cone.included, attempt = kappa > 0.0 or was_loaded, -1 if was_loaded else attempt
        write(cone.z, ZERO)
    while attempt < len(_REDUCTIONS):
        for j in range(len(program.d)):
            program.d[j] = program.b[j] / program.P[j, j] if j < first else 0.0
        if kappa == 0.0:
            loaded = False
            for j in range(first, len(program.d)):
                loaded = loaded or program.b[j] != 0.0
            for i in range(count):
                loaded = loaded or slack(program, i)[0] < -_EXACT_GAP
            if not loaded:
                return True
            _include_near(program, count, 0.5 * newton.substep)
        if attempt < 0:
            target = _warm_start(program, newton, count, kappa, n_joints)
        else:
            target = _start(program, newton, count, kappa)
        if not _iterate(program, newton, count, kappa, target, attempt):
            attempt += 1
        elif not _include_near(program, count, 0.0):
            _remember(program, newton, count, n_joints)
            return True
    return False
