"""Where the bodies are, and how each tangent coordinate moves them.

The bodies are numbered with the joints' bodies first, then the object, then the world. Each tangent
coordinate has a twist, so one Jacobian serves the robots and objects of any motion type.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels import inner
from .vectors import (
    ZERO,
    Vec,
    add,
    compose,
    cross,
    get,
    norm,
    put,
    put_quaternion,
    quaternion_at,
    read,
    rotate,
    scale,
    sub,
    turn,
    write,
)

COORDINATE = np.dtype(
    [
        ("body", "i8"),  # the body whose frame it belongs to
        ("parent", "i8"),  # of a joint: the body that carries it
        ("revolute", "i8"),
        ("axis", "f8", 3),  # in the body's frame; of the object's translations, in the world's
        ("position", "f8", 3),  # of the joint in its parent
        ("rotation", "f8", 4),
        ("weight", "f8", 3),  # the uncompensated gravity force on the joint's body
        ("center", "f8", 3),  # where that force acts, in the body's frame
    ]
)


class Tree(NamedTuple):
    """The kinematic structure. `is_spatial` reads the object's motion type from its sizes."""

    coordinates: Array  # of COORDINATE, one per tangent coordinate
    order: Array  # the joints, parents first
    moves: Array  # (bodies, coordinates): whether the coordinate moves the body
    height: float  # of a line or planar object


class Frames(NamedTuple):
    """The poses of the bodies and the twists of the coordinates at one state."""

    poses: Array  # (bodies, 7): position and quaternion
    linear: Array  # (coordinates, 3): velocity of the point at the world's origin
    angular: Array  # (coordinates, 3)


@inner
def is_spatial(tree: Tree) -> bool:
    return len(tree.coordinates) - len(tree.order) == 6


@inner
def to_world(poses: Array, body: int, point: Vec) -> Vec:
    return add(get(poses, body), rotate(quaternion_at(poses[body], 3), point))


@inner
def velocity(frames: Frames, coordinate: int, point: Vec) -> Vec:
    """Return the velocity of ``point`` on a body that ``coordinate`` moves at unit rate."""
    return add(get(frames.linear, coordinate), cross(get(frames.angular, coordinate), point))


@inner
def velocity_rate(tree: Tree, frames: Frames, i: int, j: int, point: Vec, rate: Vec) -> Vec:
    """Return the derivative of ``velocity(i, point)`` with respect to coordinate ``j``.

    ``rate`` is the derivative of ``point`` itself with respect to that coordinate.
    """
    entry = tree.coordinates[i]
    carried = tree.moves[entry.body, j] and (i < len(tree.order) or entry.revolute != 0)
    if not carried:
        return cross(get(frames.angular, i), rate)
    slip = sub(rate, velocity(frames, j, point))
    turned = cross(get(frames.angular, j), velocity(frames, i, point))
    return add(turned, cross(get(frames.angular, i), slip))


@inner
def place_bodies(tree: Tree, x: Array, frames: Frames) -> None:
    """Fill ``frames`` for the state ``x``."""
    poses, n_joints = frames.poses, len(tree.order)
    for body in tree.order:
        joint = tree.coordinates[body]
        position = to_world(poses, joint.parent, read(joint.position))
        rotation = compose(quaternion_at(poses[joint.parent], 3), quaternion_at(joint.rotation, 0))
        if joint.revolute:
            rotation = compose(rotation, turn(read(joint.axis), x[body]))
        else:
            position = add(position, rotate(rotation, scale(x[body], read(joint.axis))))
        put(poses, body, position)
        put_quaternion(poses[body], 3, rotation)
    _place_object(tree, x[n_joints:], poses[n_joints])
    for i in range(len(tree.coordinates)):
        entry = tree.coordinates[i]
        axis = read(entry.axis)
        if entry.revolute or i < n_joints:
            axis = rotate(quaternion_at(poses[entry.body], 3), axis)
        put(frames.angular, i, axis if entry.revolute else ZERO)
        put(frames.linear, i, cross(get(poses, entry.body), axis) if entry.revolute else axis)


@inner
def _place_object(tree: Tree, pose: Array, out: Array) -> None:
    if is_spatial(tree):
        for i in range(7):
            out[i] = pose[i]
    else:
        planar = len(pose) == 3
        write(out, (pose[0], pose[1] if planar else 0.0, tree.height))
        put_quaternion(out, 3, turn((0.0, 0.0, 1.0), pose[2] if planar else 0.0))


@inner
def retract(tree: Tree, x: Array, delta: Array, out: Array) -> None:
    """Write the result of `StateSpace.retract` to ``out``, which may be ``x`` itself."""
    flat = len(delta) - 3 if is_spatial(tree) else len(delta)
    for i in range(flat):
        out[i] = x[i] + delta[i]
    if is_spatial(tree):
        vector = read(delta[flat:])
        angle = norm(vector) + 1e-300
        axis, scalar = compose(quaternion_at(x, flat), turn(scale(1.0 / angle, vector), angle))
        unit = 1.0 / math.sqrt(norm(axis) ** 2 + scalar * scalar)
        put_quaternion(out, flat, (scale(unit, axis), unit * scalar))


@inner
def difference(tree: Tree, x: Array, origin: Array, out: Array) -> None:
    """Write the result of `StateSpace.difference` to ``out``."""
    flat = len(out) - 3 if is_spatial(tree) else len(out)
    for i in range(flat):
        out[i] = x[i] - origin[i]
    if is_spatial(tree):
        axis, scalar = quaternion_at(origin, flat)
        axis, scalar = compose((scale(-1.0, axis), scalar), quaternion_at(x, flat))
        sine = norm(axis) + 1e-300
        angle = math.copysign(2.0 * math.atan2(sine, abs(scalar)), scalar)
        write(out[flat:], scale(angle / sine, axis))
    elif tree.coordinates[flat - 1].revolute:
        out[flat - 1] -= 2.0 * math.pi * np.rint(out[flat - 1] / (2.0 * math.pi))
