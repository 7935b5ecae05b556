"""First derivatives of a solved smoothed step, by implicit differentiation.

The increment ``d`` solves ``P d - b - sum J_i'z_i = 0`` with ``z_i = -kappa psi'(s_i)``. With
``M_i = kappa psi''(s_i)`` and ``H = P + sum J_i'M_i J_i``, any change of the data gives

``H dd = db - dP d + sum dJ_i'z_i - J_i'M_i (dJ_i d + dgap_i)``.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..linalg import lu
from ..linalg.cholesky import solve_envelope
from ..runtime.kernels import inner, kernel
from .collision import in_frame, moving_axis, surface_points
from .cones import barrier_hessian, boost, reflect
from .conic import Program, add_transposed, factor_newton, times
from .coulomb import contact_stiffness, factor_system
from .features import Witness, load, witness_rates
from .kinematics import to_world, velocity, velocity_rate
from .rounding import rounded_rates
from .step import (
    FRICTION,
    FRICTION_SKEW,
    INERTIA,
    MASS,
    OFFSET_X,
    OFFSET_Y,
    STIFFNESS,
    SUPPORT,
    SURFACE,
    TABLE_FRICTION,
    Engine,
    advance,
    expect,
)
from .table_friction import add_table_change
from .vectors import ZERO, Vec, add, along, cross, dot, get, norm, put, read, scale, sub, write


class Sensitivity(NamedTuple):
    """The derivatives of one step, and the contact data that further derivatives need.

    Contact data are stored by slot, and unused slots are left alone. ``s``, ``z`` and ``J`` are
    filled only if they have rows.
    """

    rates: Array  # (n + m + PARAMETERS, n): dd in the state, the command and the parameters
    strains: Array  # (n + m, slots, 3): W^-1 ds in the state and the command
    s: Array  # (slots, 3)
    z: Array  # (slots, 3)
    J: Array  # (slots, n, 3)
    J_rates: Array  # (n or 0, slots, n, 3)
    gap_rates: Array  # (n, slots)
    drifts: Array  # (slots + 2 or 0, n): dd in the log of each kappa, the table's, and the damping


@inner
def _witness_rates(
    engine: Engine, contact: np.record, w: Witness, j: int, geometry_kappa: float
) -> tuple[float, Vec, Vec]:
    """Return how the distance, the normal and the point on A change with coordinate ``j``."""
    geometry, pair = engine.geometry, engine.contacts.pairs[contact.pair]
    moves_a, axis = moving_axis(geometry, pair, j)
    linear, angular = velocity(geometry.frames, axis, w.point), get(geometry.frames.angular, axis)
    if contact.rounded:
        state = engine.contacts.roundings[contact.pair]
        rates = rounded_rates(
            geometry.placed, pair.a, pair.b, geometry_kappa, state, w, (linear, angular)
        )
    else:
        rates = witness_rates(w, linear, angular)
    if moves_a:
        return rates
    # Moving B is moving both, and A back again.
    return -rates[0], sub(cross(angular, w.normal), rates[1]), sub(linear, rates[2])


@inner
def _jacobian_rate(engine: Engine, i: int, j: int, geometry_kappa: float) -> float:
    """Differentiate contact ``i`` with respect to coordinate ``j``.

    This overwrites ``program.scaled[i]`` with ``dJ_i``, and returns ``dgap_i``.
    """
    geometry, program, contact = engine.geometry, engine.program, engine.contacts.points[i]
    pair, w = engine.contacts.pairs[contact.pair], load(contact.witness)
    a, b = geometry.placed.table[pair.a], geometry.placed.table[pair.b]
    gap_rate, normal_rate, point_rate = _witness_rates(engine, contact, w, j, geometry_kappa)
    on_a, on_b = surface_points(geometry.placed, pair, w)
    rate_a = along(point_rate, -a.radius, normal_rate)
    rate_b = along(along(point_rate, b.radius - w.distance, normal_rate), -gap_rate, w.normal)
    frame_turn = cross(w.normal, normal_rate)  # the cone is round, so any twist would do
    for k in range(program.cones[i].width):
        moves_a, axis = moving_axis(geometry, pair, program.coordinates[i, k])
        sign, point, rate = (1.0, on_a, rate_a) if moves_a else (-1.0, on_b, rate_b)
        change = velocity_rate(geometry.tree, geometry.frames, axis, j, point, rate)
        change = sub(change, cross(frame_turn, velocity(geometry.frames, axis, point)))
        put(program.scaled[i], k, scale(sign, in_frame(contact.frame, change)))
    return gap_rate


@inner
def _stiffness(engine: Engine, i: int, change: Vec) -> Vec:
    """Return ``M_i change``."""
    cone = engine.program.cones[i]
    if len(engine.physical.levers):
        return contact_stiffness(cone, change)
    return barrier_hessian(read(cone.s), read(cone.z), change)


@inner
def _add_contact_term(engine: Engine, i: int, gap_rate: float, out: Array) -> Vec:
    """Add ``dJ_i'z_i - J_i'M_i (dJ_i d + dgap_i)`` to ``out``.

    ``dJ_i`` is read from ``program.scaled``. Returns the term in parentheses.
    """
    program, z = engine.program, read(engine.program.cones[i].z)
    slack_rate = add(times(program, program.scaled, i, program.d), (gap_rate, 0.0, 0.0))
    add_transposed(program, program.scaled, i, z, out)
    add_transposed(program, program.columns, i, scale(-1.0, _stiffness(engine, i, slack_rate)), out)
    return slack_rate


@inner
def _scatter(program: Program, columns: Array, i: int, out: Array) -> None:
    for k in range(program.cones[i].width):
        put(out, program.coordinates[i, k], get(columns[i], k))


@inner
def _contact_terms(
    engine: Engine, i: int, geometry_kappa: float, out: Sensitivity, first: int
) -> None:
    """Add the terms of contact ``i`` to all right-hand sides.

    The rows for the model's parameters begin at the index ``first``.
    """
    program, slot = engine.program, engine.contacts.points[i].slot
    cone = program.cones[i]
    for k in range(cone.width):
        j = program.coordinates[i, k]
        gap_rate = _jacobian_rate(engine, i, j, geometry_kappa)
        put(out.strains[j], slot, _add_contact_term(engine, i, gap_rate, out.rates[j]))
        if len(out.J_rates):
            out.gap_rates[j, slot] = gap_rate
            _scatter(program, program.scaled, i, out.J_rates[j, slot])
    for k in range(cone.width):
        put(program.scaled[i], k, (0.0, program.columns[i, k, 1], program.columns[i, k, 2]))
    _add_contact_term(engine, i, 0.0, out.rates[first + FRICTION])
    side = engine.contacts.pairs[engine.contacts.points[i].pair].side
    if first + FRICTION_SKEW < len(out.rates) and side:
        for k in range(cone.width):
            put(program.scaled[i], k, scale(side, get(program.scaled[i], k)))
        _add_contact_term(engine, i, 0.0, out.rates[first + FRICTION_SKEW])
    push = _stiffness(engine, i, (1.0, 0.0, 0.0))
    add_transposed(program, program.columns, i, push, out.rates[first + SURFACE])
    if len(out.s):
        write(out.s[slot], read(cone.s))
        _scatter(program, program.columns, i, out.J[slot])


@inner
def _objective_terms(engine: Engine, x: Array, u: Array, rates: Array) -> None:
    program, tree, frames = engine.program, engine.geometry.tree, engine.geometry.frames
    n, m = len(program.d), len(u)
    for i in range(m):
        rates[i, i] -= program.P[i, i]
        rates[n + i, i] += program.P[i, i]
        rates[n + m + STIFFNESS, i] += program.P[i, i] * (u[i] - x[i] - program.d[i])
    for i in range(m, n):
        unbalanced = program.b[i]
        for j in range(m, n):
            unbalanced -= program.P[i, j] * program.d[j]
        rates[n + m + MASS, i] += unbalanced
        rates[n + m + INERTIA, i] += unbalanced * tree.axes[i].revolute
    for index in tree.order:
        joint = tree.axes[index]
        weight, axes = read(joint.weight), tree.last[joint.body]
        if dot(weight, weight) > 0.0:
            center = to_world(frames.poses, joint.body, read(joint.center))
            for j in range(m):
                rate = velocity(frames, axes[j], center)
                for i in range(m):
                    rates[j, i] += dot(
                        weight, velocity_rate(tree, frames, axes[i], j, center, rate)
                    )


@inner
def _solve_physical(
    engine: Engine, kappa: float, logs: tuple[float, ...], shift: Vec, row: Array
) -> None:
    """Turn a right-hand side into the change of the increment.

    ``logs`` and ``shift`` change the table, as in `add_table_change`.
    """
    newton = engine.physical.newton
    for j in range(len(newton.step)):
        newton.step[j] = row[j] if j < len(row) else 0.0
    if newton.table[0].size:
        add_table_change(newton.table[0], engine.program.d, kappa, logs, shift, newton.step)
    lu.solve(newton.matrix, newton.pivots, newton.step)
    for j in range(len(row)):
        row[j] = newton.step[j]


@inner
def _physical_rates(engine: Engine, count: int, x: Array, kappa: float, out: Sensitivity) -> None:
    program, rows, table = engine.program, len(out.rates), engine.physical.newton.table[0]
    cos, sin = math.cos(x[-1]), math.sin(x[-1])
    for i in range(count if len(out.drifts) else 0):
        drift = out.drifts[engine.contacts.points[i].slot]
        add_transposed(program, program.columns, i, read(program.cones[i].z), drift)
    for j in range(len(program.d) - len(engine.physical.levers), len(program.d)):
        if len(out.drifts):
            out.drifts[len(out.drifts) - 1, j] = -program.P[j, j] * program.d[j]
    for row in range(rows + len(out.drifts)):
        which = row - len(out.strains)
        logs = (
            1.0 * (row < rows and (which == MASS or which == TABLE_FRICTION)),  # noqa: SIM109
            1.0 * (which == SUPPORT),
            1.0 * (which == TABLE_FRICTION),
            1.0 * (row >= rows and row == rows + len(out.drifts) - 2),
        )
        shift = ZERO
        if table.size == 3 and row == len(program.d) - 1:  # the offset turns with the object
            shift = -table.offset[1], table.offset[0], 0.0
        elif table.size == 3 and row < rows and which >= OFFSET_X:
            shift = (-sin, cos, 0.0) if which == OFFSET_Y else (cos, sin, 0.0)
        _solve_physical(
            engine, kappa, logs, shift, out.rates[row] if row < rows else out.drifts[row - rows]
        )


@inner
def _strain(engine: Engine, i: int, kappa: float, change: Vec) -> Vec:
    """Return a change of a contact's slack in the barrier's local norm."""
    cone = engine.program.cones[i]
    if len(engine.physical.levers):
        root, speed = math.sqrt(kappa), norm(read(cone.s))
        return root * change[0] / cone.s[0], root * change[1] / speed, root * change[2] / speed
    return scale(1.0 / cone.size, boost(reflect(read(cone.w)), change))


@inner
def _differentiate(
    engine: Engine,
    count: int,
    x: Array,
    u: Array,
    kappa: float,
    geometry_kappa: float,
    out: Sensitivity,
) -> None:
    program, is_physical = engine.program, len(engine.physical.levers) > 0
    if is_physical:
        factor_system(program, engine.physical.newton, count, kappa)
    else:
        factor_newton(program, count)
    _objective_terms(engine, x, u, out.rates)
    for i in range(count):
        _contact_terms(engine, i, geometry_kappa, out, len(program.d) + len(u))
    if is_physical:
        _physical_rates(engine, count, x, kappa, out)
    for row in range(0 if is_physical else len(out.rates)):
        solve_envelope(program.hessian, program.starts, out.rates[row])
    for i in range(count):
        slot = engine.contacts.points[i].slot
        for row in range(len(out.strains)):
            rate = add(
                get(out.strains[row], slot), times(program, program.columns, i, out.rates[row])
            )
            put(out.strains[row], slot, _strain(engine, i, kappa, rate))


@kernel
def differentiate(
    engine: Engine,
    states: Array,
    commands: Array,
    kappa: float,
    geometry_kappa: float,
    parameters: Array,
    next_states: Array,
    out: tuple[Array, ...],
) -> int:
    """Take a step from each state, and write its derivatives to ``out``.

    ``out`` holds the arrays of a `Sensitivity`, zeroed and with a leading axis of steps. If its
    ``rates`` have no steps, only ``z`` is filled. Returns the index of the first step that failed,
    or -1 if none did.
    """
    rates, strains, s, z, J, J_rates, gap_rates, drifts = out
    for k in range(len(commands)):
        x, u = states[k], commands[k]
        after = next_states[k]
        if kappa > 0.0 and k + 1 < len(states):
            expect(engine, x, states[k + 1])
        count = advance(engine, x, u, kappa, geometry_kappa, parameters, True, k > 0, after)
        if count < 0:
            return k
        for i in range(count if z.shape[1] else 0):
            put(z[k], engine.contacts.points[i].slot, read(engine.program.cones[i].z))
        if len(rates):
            step = Sensitivity(
                rates[k], strains[k], s[k], z[k], J[k], J_rates[k], gap_rates[k], drifts[k]
            )
            _differentiate(engine, count, x, u, kappa, geometry_kappa, step)
    return -1
