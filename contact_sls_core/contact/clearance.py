"""Signed distances between shapes: values, gradients, and a lower bound over a box of states."""

import math

import numpy as np

from ..arrays import Array
from ..kernels import inner, kernel
from .collision import Geometry, place
from .features import load
from .kinematics import velocity
from .manifold import find_manifold
from .vectors import Vec, along, dot, get, norm, scale


@inner
def _farthest_reach(
    geometry: Geometry, solid: np.record, other: int, axis: Vec, radii: Array
) -> float:
    """An upper bound on ``axis . p`` over the core and over all moves within ``radii``.

    Each vertex moves by its first-order term and a remainder: a coordinate's motion is turned by
    the rotations before it in the chain. What moves the body ``other`` too changes no distance.
    """
    tree, frames = geometry.tree, geometry.frames
    n_joints, reach = len(tree.order), -math.inf
    for vertex in range(solid.first_vertex, solid.end_vertex):
        point = get(geometry.placed.vertices, vertex)
        height, turned, travel, remainder = dot(axis, point), 0.0, 0.0, 0.0
        for position in range(len(radii)):
            j = tree.order[position] if position < n_joints else position
            if tree.moves[solid.body, j] and not tree.moves[other, j]:
                speed = velocity(frames, j, point)
                turn = radii[j] * tree.coordinates[j].revolute
                height += radii[j] * abs(dot(axis, speed))
                remainder += radii[j] * norm(speed) * (turned + 0.5 * turn)
                turned, travel = turned + turn, travel + radii[j] * norm(speed)
        if solid.body == n_joints:  # the object's rotations turn one another
            remainder = 0.5 * turned * travel
        reach = max(reach, height + remainder + 0.5 * turned * turned * travel)
    return reach


@kernel
def measure(
    geometry: Geometry,
    pairs: Array,
    states: Array,
    radii: Array,
    distances: Array,
    gradients: Array,
) -> None:
    """Fill ``distances`` (states, pairs), and ``gradients`` (states or 0, pairs, n).

    If ``radii`` (states or 0, n) has rows, the distances are lower bounds over the boxes of these
    half-widths about the states.
    """
    solids, moves = geometry.placed, geometry.tree.moves
    for k in range(len(states)):
        place(geometry, states[k])
        for index in range(len(pairs)):
            pair = pairs[index]
            a, b = solids.table[pair.a], solids.table[pair.b]
            find_manifold(solids, pair.a, pair.b, pair.flat != 0, pair.slots, geometry.found)
            w = load(geometry.found[0])
            distance = w.distance
            if len(radii):
                top = dot(w.normal, along(w.point, -w.distance, w.normal))  # of a half-space
                if b.first_vertex < b.end_vertex:
                    top = _farthest_reach(geometry, b, a.body, w.normal, radii[k])
                distance = (
                    -_farthest_reach(geometry, a, b.body, scale(-1.0, w.normal), radii[k]) - top
                )
            distances[k, index] = distance - a.radius - b.radius
            for j in range(moves.shape[1] if len(gradients) else 0):
                sign = int(moves[a.body, j]) - int(moves[b.body, j])
                gradients[k, index, j] = sign * dot(w.normal, velocity(geometry.frames, j, w.point))
