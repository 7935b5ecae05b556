"""Three-vectors and quaternions as tuples, which compiled code keeps in registers."""

import math

import numpy as np

from ..base.arrays import Array
from ..runtime.kernels import inner

Vec = tuple[float, float, float]
Quaternion = tuple[Vec, float]

ZERO = (0.0, 0.0, 0.0)


@inner
def get(array: Array, row: int | np.uintp) -> Vec:
    return array[row, 0], array[row, 1], array[row, 2]


@inner
def put(array: Array, row: int | np.uintp, a: Vec) -> None:
    array[row, 0], array[row, 1], array[row, 2] = a[0], a[1], a[2]


@inner
def read(array: Array) -> Vec:
    return array[0], array[1], array[2]


@inner
def write(array: Array, a: Vec) -> None:
    array[0], array[1], array[2] = a[0], a[1], a[2]


@inner
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inner
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner
def scale(factor: float, a: Vec) -> Vec:
    return factor * a[0], factor * a[1], factor * a[2]


@inner
def along(a: Vec, factor: float, b: Vec) -> Vec:
    """Return ``a + factor * b``."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inner
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@inner
def perpendicular(a: Vec) -> Vec:
    """Return a unit vector at right angles to ``a``.

    It is horizontal unless ``a`` is nearly vertical.
    """
    length = math.sqrt(a[0] * a[0] + a[1] * a[1])
    if length > 0.1 * abs(a[2]):
        return -a[1] / length, a[0] / length, 0.0
    if a[2] == 0.0:
        return 1.0, 0.0, 0.0
    return scale(1.0 / math.sqrt(a[0] * a[0] + a[2] * a[2]), (a[2], 0.0, -a[0]))


@inner
def rotate(q: Quaternion, a: Vec) -> Vec:
    twice = scale(2.0, cross(q[0], a))
    return add(along(a, q[1], twice), cross(q[0], twice))


@inner
def compose(p: Quaternion, q: Quaternion) -> Quaternion:
    return along(along(cross(p[0], q[0]), p[1], q[0]), q[1], p[0]), p[1] * q[1] - dot(p[0], q[0])


@inner
def turn(axis: Vec, angle: float) -> Quaternion:
    return scale(math.sin(0.5 * angle), axis), math.cos(0.5 * angle)


@inner
def quaternion_at(array: Array, start: int) -> Quaternion:
    return (array[start], array[start + 1], array[start + 2]), array[start + 3]


@inner
def put_quaternion(array: Array, start: int, q: Quaternion) -> None:
    array[start], array[start + 1], array[start + 2] = q[0]
    array[start + 3] = q[1]
