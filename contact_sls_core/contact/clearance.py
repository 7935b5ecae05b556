"""Signed distances between shapes: values, gradients, and a lower bound over a set of states."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..runtime.kernels import inner, kernel
from .collision import Geometry, place_faces, place_vertices
from .features import load
from .gjk import find_separation
from .kinematics import is_spatial, own_velocity, place_bodies, velocity
from .manifold import find_manifold
from .vectors import Vec, along, dot, get, norm, scale, sub

_FEW_EDGE_PAIRS = 20  # up to this many, comparing all features is quicker than iterating


class Queries(NamedTuple):
    """The states at which to measure, and the sets about them over which to bound the distance.

    Each set holds the tangent vectors ``s * motion + e`` with ``|s| <= 1`` and ``|e| <= radii``.
    """

    states: Array  # (queries, state size)
    pair: Array  # (queries or 0,): the one pair to measure at each state; all pairs if empty
    motions: Array  # (queries or 0, n)
    radii: Array  # (queries or 0, n)


@inner
def _link_rise(
    geometry: Geometry, body: int, other: int, point: Vec, axis: Vec, motion: Array, radii: Array
) -> tuple[float, float]:
    """Bound how far a point of a link moves along ``axis``.

    The result is the motion per unit of ``s``, and a bound on all further motion. That includes a
    remainder beyond the first-order term, because a joint's motion is turned by the rotations
    before it in the chain. Joints that also move the body ``other`` are left out, because they
    change no distance.
    """
    tree = geometry.tree
    slope, spread, turned, travel = 0.0, 0.0, 0.0, 0.0
    for index in tree.order:
        if tree.carries[body, index] and not tree.carries[other, index]:
            joint = tree.axes[index]
            j, speed = joint.coordinate, own_velocity(tree, geometry.frames, index, point)
            span = radii[j] + abs(motion[j])
            turn = span * abs(joint.multiplier) * joint.revolute
            slope += motion[j] * dot(axis, speed)
            spread += radii[j] * abs(dot(axis, speed)) + span * norm(speed) * (turned + 0.5 * turn)
            turned, travel = turned + turn, travel + span * norm(speed)
    return slope, spread + 0.5 * turned * turned * travel


@inner
def _object_rise(
    geometry: Geometry, point: Vec, axis: Vec, motion: Array, radii: Array
) -> tuple[float, float]:
    """Return the bounds of `_link_rise` for a point of the object.

    Only the object's rotation has a remainder, because its translation is linear.
    """
    tree, n_joints = geometry.tree, geometry.tree.n_joints
    slope, spread, swept, wobble, lever = 0.0, 0.0, 0.0, 0.0, 0.0
    for j in range(n_joints, len(radii)):
        speed = velocity(geometry.frames, j, point)
        slope += motion[j] * dot(axis, speed)
        spread += radii[j] * abs(dot(axis, speed))
        if tree.axes[j].revolute:
            swept, wobble, lever = swept + motion[j] ** 2, wobble + radii[j] ** 2, norm(speed)
    if is_spatial(tree):
        lever = norm(sub(point, get(geometry.frames.poses, n_joints)))
    return slope, spread + 0.5 * (math.sqrt(swept) + math.sqrt(wobble)) ** 2 * lever


@inner
def _farthest_reach(
    geometry: Geometry, solid: np.record, other: int, axis: Vec, motion: Array, radii: Array
) -> tuple[float, float]:
    """Return upper bounds on ``axis . p`` over the core, at ``s = -1`` and at ``s = 1``."""
    before, after = -math.inf, -math.inf
    for vertex in range(solid.first_vertex, solid.end_vertex):
        point = get(geometry.placed.vertices, vertex)
        if solid.body == geometry.tree.n_joints:
            slope, spread = _object_rise(geometry, point, axis, motion, radii)
        else:
            slope, spread = _link_rise(geometry, solid.body, other, point, axis, motion, radii)
        height = dot(axis, point) + spread
        before, after = max(before, height - slope), max(after, height + slope)
    return before, after


@kernel
def measure(
    geometry: Geometry,
    pairs: Array,
    queries: Queries,
    distances: Array,
    gradients: Array,
    bounds: Array,
) -> None:
    """Fill ``distances`` (queries, pairs or 1), and ``gradients`` and ``bounds`` if they have rows.

    Each bound is the least gap along the direction that separates the shapes at the query's state.
    That gap is concave in ``s``, so it is least at ``s = -1`` or at ``s = 1``.
    """
    solids, last = geometry.placed, geometry.tree.last
    for k in range(len(queries.states)):
        moved = k == 0
        for i in range(queries.states.shape[1] if k else 0):
            moved = moved or queries.states[k, i] != queries.states[k - 1, i]
        if moved:
            place_bodies(geometry.tree, queries.states[k], geometry.frames)
        for index in range(2 if len(queries.pair) else len(solids.table) if moved else 0):
            pair = pairs[queries.pair[k] if len(queries.pair) else 0]
            place_vertices(geometry, (pair.b if index else pair.a) if len(queries.pair) else index)
        for index in range(distances.shape[1]):
            pair = pairs[queries.pair[k] if len(queries.pair) else index]
            a, b = solids.table[pair.a], solids.table[pair.b]
            edge_pairs = (a.end_edge - a.first_edge) * (b.end_edge - b.first_edge)
            many = edge_pairs > _FEW_EDGE_PAIRS and not pair.flat
            if not (many and find_separation(solids, pair.a, pair.b, math.inf, geometry.found)):
                for solid in (pair.a, pair.b):  # a mesh has many faces, which are seldom needed
                    place_faces(geometry, solid)
                find_manifold(solids, pair, False, geometry.found)
            w = load(geometry.found[0])
            distances[k, index] = w.distance - a.radius - b.radius
            if len(bounds):
                motion, radii = queries.motions[k], queries.radii[k]
                plane = dot(w.normal, along(w.point, -w.distance, w.normal))  # of a half-space
                tops = plane, plane
                if b.first_vertex < b.end_vertex:
                    tops = _farthest_reach(geometry, b, a.body, w.normal, motion, radii)
                depths = _farthest_reach(geometry, a, b.body, scale(-1.0, w.normal), motion, radii)
                overlap = max(depths[0] + tops[0], depths[1] + tops[1])
                bounds[k, index] = -overlap - a.radius - b.radius
            for j in range(last.shape[1] if len(gradients) else 0):
                gradients[k, index, j] = 0.0
                if last[a.body, j] != last[b.body, j]:
                    on_a = velocity(geometry.frames, last[a.body, j], w.point)
                    on_b = velocity(geometry.frames, last[b.body, j], w.point)
                    gradients[k, index, j] = dot(w.normal, sub(on_a, on_b))
