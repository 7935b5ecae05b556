"""The exact step of the paper's model from the last step's solution, by semismooth Newton.

The forces solve ``z = Pi(z - s / c)``, where ``Pi`` projects on the cone and ``c`` is the contact's
compliance. While few contacts are loaded and they keep their modes, one or two iterations do what
takes the interior-point method ten. A result is accepted only if it meets that equation.
"""

import math

import numpy as np

from ..base.arrays import Array
from ..linalg.cholesky import factor_envelope, solve_envelope
from ..runtime.kernels import inner
from .conic import Program, add_transposed, compliance, load_objective, slack, times
from .vectors import ZERO, Vec, add, along, dot, get, norm, put, read, sub, write

_MAX_ITERATIONS = 6
_MOST_LOADED = 4  # more contacts than this are seldom independent, and then the iteration cycles
_TOLERANCE = 1e-10  # m
_SOFTNESS = 1e-7  # a closed contact yields by this part of its compliance, until the next iteration
_HALF = math.sqrt(0.5)


@inner
def _in_modes(tangent: Vec, a: Vec) -> Vec:
    """Return ``a`` along the cone's edge at ``tangent``, across that edge, and around the cone."""
    outwards = dot(tangent, a)
    around = tangent[1] * a[2] - tangent[2] * a[1]
    return _HALF * (a[0] + outwards), _HALF * (a[0] - outwards), around


@inner
def _from_modes(tangent: Vec, a: Vec) -> Vec:
    turned = _HALF * (a[0] + a[1]), -a[2] * tangent[2], a[2] * tangent[1]
    return along(turned, _HALF * (a[0] - a[1]), tangent)


@inner
def _times(a: Vec, b: Vec) -> Vec:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inner
def _classify(program: Program, i: int, cone: np.record) -> float:
    """Find the contact's mode, and return the residual of its equation, in m."""
    z = read(cone.z)
    trial = along(z, -1.0 / cone.size, slack(program, i))
    radius = math.sqrt(trial[1] * trial[1] + trial[2] * trial[2])
    cone.included = trial[0] + radius > 0.0
    if not cone.included:
        return norm(z) * cone.size
    tangent = (0.0, trial[1] / radius, trial[2] / radius) if radius > 0.0 else (0.0, 1.0, 0.0)
    edge, across, _ = _in_modes(tangent, trial)
    residual = sub((edge, max(across, 0.0), 0.0), _in_modes(tangent, z))
    write(cone.w, tangent)
    write(cone.residual, residual)
    write(cone.s, (across, 1.0 if across > 0.0 else 0.5 + 0.5 * trial[0] / radius, 0.0))
    return norm(residual) * cone.size


@inner
def _add_contact(program: Program, i: int, cone: np.record) -> None:
    """Add a closed contact to Newton's system, in the mode that `_classify` has found."""
    z, tangent, residual = read(cone.z), read(cone.w), read(cone.residual)
    across, around, _ = read(cone.s)
    gains = (
        1.0 / _SOFTNESS,
        1.0 / _SOFTNESS if across > 0.0 else 1.0,
        1.0 / (1.0 - around + _SOFTNESS * around),
    )
    stiff = math.sqrt(gains[0] / cone.size)
    roots = stiff, stiff * (across > 0.0), math.sqrt(around * gains[2] / cone.size)
    force = add(z, _from_modes(tangent, _times(gains, residual)))
    write(cone.point, roots)
    write(cone.step_z, force)
    add_transposed(program, program.columns, i, force, program.step)
    for k in range(cone.width):
        column = _times(roots, _in_modes(tangent, get(program.columns[i], k)))
        put(program.scaled[i], k, column)
        for other in range(k + 1):
            entry = dot(column, get(program.scaled[i], other))
            program.hessian[program.coordinates[i, k], program.coordinates[i, other]] += entry


@inner
def solve_from_last(program: Program, count: int, forces: Array, motion: Array) -> bool:
    """Solve the exact program from the last ``forces`` by slot and ``motion``, or return false."""
    n, loaded = len(program.d), 0
    for i in range(count):
        loaded += forces[program.cones[i].slot, 0] > 0.0
    if not 0 < loaded <= _MOST_LOADED:
        return False
    for i in range(count):
        program.cones[i].size = compliance(program, i)
        write(program.cones[i].z, get(forces, program.cones[i].slot))
    for j in range(n):
        program.d[j] = motion[j]
    for iteration in range(_MAX_ITERATIONS):
        residual = 0.0
        for i in range(count):
            residual += _classify(program, i, program.cones[i])
        if iteration and residual < _TOLERANCE:
            return True
        load_objective(program, count, program.step)
        for i in range(count):
            if program.cones[i].included:
                _add_contact(program, i, program.cones[i])
        factor_envelope(program.hessian, program.starts)
        solve_envelope(program.hessian, program.starts, program.step)
        for j in range(n):
            program.d[j] += program.step[j]
        for i in range(count):
            cone = program.cones[i]
            if cone.included:
                relief = _times(read(cone.point), times(program, program.scaled, i, program.step))
                write(cone.z, sub(read(cone.step_z), _from_modes(read(cone.w), relief)))
            else:
                write(cone.z, ZERO)
    return False
