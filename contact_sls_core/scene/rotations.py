"""Unit quaternions ``(x, y, z, w)`` and rotation vectors, over any leading axes."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array

# The Hamilton product as a bilinear form: (a * b)[i] = sum_jk _PRODUCT[i, j, k] a[j] b[k].
_PRODUCT = np.zeros((4, 4, 4))
_PRODUCT[3, 3, 3] = 1.0
for _i in range(3):
    _j, _k = (_i + 1) % 3, (_i + 2) % 3
    _PRODUCT[_i, 3, _i] = _PRODUCT[_i, _i, 3] = _PRODUCT[_i, _j, _k] = 1.0
    _PRODUCT[_i, _k, _j] = _PRODUCT[3, _i, _i] = -1.0
_PRODUCT_MATRIX = _PRODUCT.reshape(4, 16).T.copy()
_CONJUGATE = np.array([-1.0, -1.0, -1.0, 1.0])


def multiply(a: Array, b: Array) -> Array:
    """Return the rotation ``a`` followed by ``b``, where ``b`` turns in the frame of ``a``."""
    outer = a[..., :, None] * b[..., None, :]
    return outer.reshape((*outer.shape[:-2], 16)) @ _PRODUCT_MATRIX


def inverse(q: Array) -> Array:
    """Return the opposite rotation."""
    return q * _CONJUGATE


def exp(vector: Array) -> Array:
    """Return the quaternion of a rotation vector, which is the axis times the angle in rad."""
    half = 0.5 * np.linalg.norm(vector, axis=-1, keepdims=True)
    return np.concatenate([0.5 * np.sinc(half / np.pi) * vector, np.cos(half)], axis=-1)


def log(q: Array) -> Array:
    """Return the shortest rotation vector of ``q``. The sign and length of ``q`` do not matter."""
    vector, scalar = q[..., :3], q[..., 3:]
    sine = np.sqrt((vector * vector).sum(axis=-1, keepdims=True)) + 1e-300
    return vector * np.copysign(2.0 * np.arctan2(sine, np.abs(scalar)) / sine, scalar)


def skew(vector: Array) -> Array:
    """Return the matrix of the cross product, for which ``skew(a) @ b == cross(a, b)``."""
    return np.einsum("ijk,...j->...ik", _PRODUCT[:3, :3, :3], vector)


def matrix(q: Array) -> Array:
    """Return the rotation matrix of a unit quaternion."""
    cross = skew(q[..., :3])
    return np.eye(3) + 2.0 * q[..., 3, None, None] * cross + 2.0 * cross @ cross


def from_rpy(angles: Array) -> Array:
    """Return the quaternion of one roll, pitch and yaw about fixed axes, in rad."""
    roll, pitch, yaw = exp(np.diag(angles))
    return multiply(yaw, multiply(pitch, roll))


def heading(q: Array) -> Array:
    """Return the angle of the rotated x axis about the world's z axis, in rad."""
    x, y, z, w = q[..., 0], q[..., 1], q[..., 2], q[..., 3]
    return np.arctan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)


def compose(outer: Sequence[float] | Array, inner: Sequence[float] | Array) -> Array:
    """Return the pose ``inner`` in the parent of its frame, given that frame's pose ``outer``.

    A pose is a position and then a quaternion.
    """
    a, b = np.asarray(outer), np.asarray(inner)
    return np.concatenate([a[:3] + matrix(a[3:]) @ b[:3], multiply(a[3:], b[3:])])


def log_jacobian(vector: Array) -> Array:
    """Return the derivative of ``log(exp(vector) * exp(d))`` with respect to ``d`` at zero."""
    angle = np.maximum(np.linalg.norm(vector, axis=-1), 1e-4)[..., None, None]
    cross = skew(vector)
    curvature = (1.0 - 0.5 * angle / np.tan(0.5 * angle)) / angle**2
    return np.eye(3) + 0.5 * cross + curvature * cross @ cross


def exp_jacobian(vector: Array) -> Array:
    """Return the inverse ``J`` of `log_jacobian`.

    To first order in ``d``, ``exp(vector + d)`` equals ``exp(vector) * exp(J d)``.
    """
    _, first, second = _exp_coefficients(vector)
    cross = skew(vector)
    return np.eye(3) - first * cross + second * cross @ cross


def exp_jacobian_rate(vector: Array, change: Array) -> Array:
    """Return the derivative of `exp_jacobian` along ``change``."""
    angle, first, second = _exp_coefficients(vector)
    cross, other = skew(vector), skew(change)
    growth = (vector * change).sum(axis=-1)[..., None, None] / angle**2
    first_rate = (np.sin(angle) / angle - 2.0 * first) * growth
    second_rate = (first - 3.0 * second) * growth
    turning = second * (cross @ other + other @ cross) - first * other
    return turning - first_rate * cross + second_rate * cross @ cross


def _exp_coefficients(vector: Array) -> tuple[Array, Array, Array]:
    angle = np.maximum(np.linalg.norm(vector, axis=-1), 1e-3)[..., None, None]
    return angle, 2.0 * (np.sin(0.5 * angle) / angle) ** 2, (angle - np.sin(angle)) / angle**3


def whole_turns(angles: Array) -> Array:
    """Return the nearest multiples of a whole turn, in rad."""
    return 2.0 * np.pi * np.rint(angles / (2.0 * np.pi))
