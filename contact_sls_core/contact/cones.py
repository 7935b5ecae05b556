"""The algebra of the second-order cone ``a[0] >= |a[1:]|`` in three dimensions.

This cone also serves for friction cones of lower dimension, whose unused tangents stay at zero.
"""

import math

from ..runtime.kernels import inner
from .vectors import Vec, dot, scale


@inner
def _radius(a: Vec) -> float:
    return math.sqrt(a[1] * a[1] + a[2] * a[2])


@inner
def depth(a: Vec) -> float:
    """Return how far ``a`` lies inside the cone. The result is negative outside it."""
    return a[0] - _radius(a)


@inner
def determinant(a: Vec) -> float:
    return a[0] * a[0] - a[1] * a[1] - a[2] * a[2]


@inner
def reflect(a: Vec) -> Vec:
    return a[0], -a[1], -a[2]


@inner
def product(a: Vec, b: Vec) -> Vec:
    """Return the Jordan product of ``a`` and ``b``."""
    return dot(a, b), a[0] * b[1] + b[0] * a[1], a[0] * b[2] + b[0] * a[2]


@inner
def divide(c: Vec, a: Vec) -> Vec:
    """Return the vector ``b`` for which ``product(a, b) == c``."""
    first = dot(reflect(a), c) / determinant(a)
    return first, (c[1] - first * a[1]) / a[0], (c[2] - first * a[2]) / a[0]


@inner
def boost(w: Vec, a: Vec) -> Vec:
    """Apply to ``a`` the hyperbolic rotation that takes ``(1, 0, 0)`` to ``w``.

    A boost by ``reflect(w)`` undoes it.
    """
    tangential = w[1] * a[1] + w[2] * a[2]
    shift = a[0] + tangential / (1.0 + w[0])
    return w[0] * a[0] + tangential, a[1] + shift * w[1], a[2] + shift * w[2]


@inner
def scaling(s: Vec, z: Vec) -> tuple[Vec, float]:
    """Return ``w`` and ``size`` of the Nesterov-Todd scaling ``W = size * boost(w, .)``.

    This is the scaling for which ``W z == W^-1 s``.
    """
    root_s, root_z = math.sqrt(determinant(s)), math.sqrt(determinant(z))
    s, z = scale(1.0 / root_s, s), scale(1.0 / root_z, z)
    w = scale(1.0 / math.sqrt(2.0 + 2.0 * dot(s, z)), (s[0] + z[0], s[1] - z[1], s[2] - z[2]))
    return w, math.sqrt(root_s / root_z)


@inner
def inverse_step_length(a: Vec, step: Vec) -> float:
    """Return the inverse of the largest multiple of ``step`` that keeps ``a`` in the cone.

    The result is 0 if every positive multiple does.
    """
    size, half = determinant(a), dot(reflect(a), step)
    return max(0.0, (math.sqrt(max(half * half - size * determinant(step), 0.0)) - half) / size)


@inner
def centered(free: Vec, compliance: float, gap: float) -> tuple[Vec, Vec]:
    """Return the slack ``s`` and the force ``z`` of a lone contact on the central path.

    They satisfy ``s - compliance * z == free`` and ``product(s, z) == (gap, 0, 0)``.
    """
    radius = _radius(free)
    high = _soft_positive(free[0] + radius, compliance * gap)
    low = _soft_positive(free[0] - radius, compliance * gap)
    spread = 0.5 * (high - low) / (radius + 1e-300)
    s = (0.5 * (high + low), spread * free[1], spread * free[2])
    return s, scale(gap / (high * low), reflect(s))


@inner
def _soft_positive(value: float, softness: float) -> float:
    root = math.sqrt(value * value + 4.0 * softness)
    return 0.5 * (value + root) if value > 0.0 else 2.0 * softness / (root - value)


@inner
def barrier_hessian(s: Vec, z: Vec, a: Vec) -> Vec:
    """Return ``kappa psi''(s) a``, the Hessian of the weighted barrier applied to ``a``.

    The pair must lie on the central path, where ``z == -kappa psi'(s)``.
    """
    kappa = dot(s, z)
    along_z, across = 2.0 * dot(z, a) / kappa, kappa / determinant(s)
    return (
        along_z * z[0] - across * a[0],
        along_z * z[1] + across * a[1],
        along_z * z[2] + across * a[2],
    )
