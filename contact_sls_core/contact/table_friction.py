"""The dry friction between a line or planar object and its table, as rows of a Newton system.

With the friction radius ``c``, the object's scaled twist is ``w = (v + omega x e, c omega)``, and
its direction is ``f = w / sqrt(|w|^2 + softness^2)``. A push above the table moves the centre of
pressure forwards, and the weight may rest off the centre of mass anyway, so that
``e = lead * (f_x, f_y) + offset``. The table takes the power ``force * D`` with

``D^4 = |w_xy|^4 + 2 (1 - fullness) |w_xy|^2 w_z^2 + w_z^4``,

and its wrench is the gradient of that. With no fullness this limit surface is the usual ellipsoid,
which overrates the torque that resists a slight turn by a factor of about 1.8.

The entries of ``f`` are unknowns of the Newton system, after the ``n`` tangent coordinates.
"""

import math

import numpy as np

from ..base.arrays import Array
from ..runtime.kernels import inner
from .vectors import Vec, along, dot, norm, read, scale, sub, write

TABLE = np.dtype(
    [
        ("size", "i8"),  # the object's coordinates: 1 on a line, 3 in the plane, 0 without a table
        ("force", "f8"),  # the largest friction force, N
        ("radius", "f8"),  # c, m
        ("lead", "f8"),  # m
        ("offset", "f8", 3),  # m, in the world's axes
        ("fullness", "f8"),
        ("direction", "f8", 3),  # f
    ]
)


@inner
def _motion(table: np.record, d: Array) -> Vec:
    first = len(d) - table.size
    return (d[first], d[first + 1], d[first + 2]) if table.size == 3 else (d[first], 0.0, 0.0)


@inner
def _twist(table: np.record, motion: Vec) -> Vec:
    e, turn = along(read(table.offset), table.lead, read(table.direction)), motion[2]
    return motion[0] - turn * e[1], motion[1] + turn * e[0], table.radius * turn


@inner
def _about_center(offset: Vec, wrench: Vec) -> Vec:
    """Return a wrench that acts at ``offset`` as one about the centre of mass."""
    return wrench[0], wrench[1], wrench[2] + offset[0] * wrench[1] - offset[1] * wrench[0]


@inner
def _projected(f: Vec, w: Vec, speed: float, change: Vec) -> Vec:
    """Return the change of ``w - f * speed`` that a ``change`` of ``w`` causes."""
    return along(change, -dot(w, change) / speed, f)


@inner
def _unit(axis: int) -> Vec:
    return 1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)


@inner
def _wrench(table: np.record, change: Vec) -> tuple[Vec, Vec]:
    """Return the wrench per unit of force, and how it changes with this ``change`` of ``f``."""
    f, fullness = read(table.direction), table.fullness
    slide, spin = f[0] * f[0] + f[1] * f[1], f[2] * f[2]
    more_slide, more_spin = 2.0 * (f[0] * change[0] + f[1] * change[1]), 2.0 * f[2] * change[2]
    base = 1.0 - 2.0 * fullness * slide * spin
    size = 1.0 / math.sqrt(base * math.sqrt(base))
    growth = 1.5 * fullness * (more_slide * spin + slide * more_spin) / base
    across, about = size * (1.0 - fullness * spin), size * (1.0 - fullness * slide)
    more_across = across * growth - size * fullness * more_spin
    more_about = about * growth - size * fullness * more_slide
    return (across * f[0], across * f[1], table.radius * about * f[2]), (
        across * change[0] + more_across * f[0],
        across * change[1] + more_across * f[1],
        table.radius * (about * change[2] + more_about * f[2]),
    )


@inner
def add_table(table: np.record, d: Array, kappa: float, matrix: Array, right: Array) -> None:
    """Add the friction wrench to the object's rows, and fill the rows of ``f``."""
    n, f, motion = len(d), read(table.direction), _motion(table, d)
    first, w = n - table.size, _twist(table, motion)
    speed = math.sqrt(dot(w, w) + (kappa / table.force) ** 2)
    residual = sub(scale(1.0 / speed, w), f)
    for j in range(table.size):
        unit = _unit(j)
        wrench, stiffness = _wrench(table, unit)
        stiffness = _about_center(read(table.offset), stiffness)
        right[first + j] -= table.force * _about_center(read(table.offset), wrench)[j]
        right[n + j] = residual[j]
        by_motion = _projected(f, w, speed, _twist(table, unit))
        swayed = scale(table.lead * motion[2], (-unit[1], unit[0], 0.0))
        by_direction = _projected(f, w, speed, swayed)
        for i in range(table.size):
            matrix[first + i, n + j] = table.force * stiffness[i]
            matrix[n + i, first + j] = -by_motion[i] / speed
            matrix[n + i, n + j] = unit[i] - by_direction[i] / speed


@inner
def turn_table_friction(table: np.record, step: Array, length: float) -> float:
    """Move ``f`` by ``length`` times its part of the Newton ``step``, and keep it in its ball.

    Returns the size of the full step.
    """
    change = _motion(table, step)
    f = along(read(table.direction), length, change)
    write(table.direction, scale(1.0 / max(norm(f), 1.0), f))
    return norm(change)


@inner
def add_table_change(
    table: np.record, d: Array, kappa: float, logs: tuple[float, ...], shift: Vec, right: Array
) -> None:
    """Add the right-hand side for relative changes of force, radius, lead and kappa, ``logs``.

    The offset also changes by ``shift``.
    """
    n, f, motion = len(d), read(table.direction), _motion(table, d)
    force, radius, lead, smoothing = logs
    w, softness = _twist(table, motion), kappa / table.force
    speed = math.sqrt(dot(w, w) + softness**2)
    sway = scale(motion[2], along(shift, lead * table.lead, f))
    change = (-sway[1], sway[0], radius * w[2])
    change = along(_projected(f, w, speed, change), (force - smoothing) * softness**2 / speed, f)
    wrench = _wrench(table, f)[0]
    torque = _about_center(shift, (wrench[0], wrench[1], radius * wrench[2]))[2]
    wrench = along((0.0, 0.0, torque), force, _about_center(read(table.offset), wrench))
    for j in range(table.size):
        right[n - table.size + j] -= table.force * wrench[j]
        right[n + j] += change[j] / speed
