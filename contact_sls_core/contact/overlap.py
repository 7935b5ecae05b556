"""The separating-axis test: whether two cores overlap, and the shortest way out if they do."""

import math

from ..runtime.kernels import inner
from .features import (
    NO_FACE,
    TOUCHING,
    Solids,
    Witness,
    edge_span,
    line_to_line,
    oriented,
    point_to_face,
    swapped,
)
from .vectors import ZERO, Vec, cross, dot, get, sub

_ROUNDING = 1e-30  # m^6


@inner
def _best_face(solids: Solids, a: int, b: int) -> Witness:
    """Return the witness of the face of ``b`` that ``a`` lies farthest outside of.

    Its point is the vertex of ``a`` that is deepest with respect to that face.
    """
    first, second = solids.table[a], solids.table[b]
    best = Witness(-math.inf, ZERO, ZERO, ZERO, ZERO, NO_FACE)
    if first.first_vertex == first.end_vertex:
        return best
    for face in range(second.first_face, second.end_face):
        normal, deepest, depth = get(solids.faces, face), first.first_vertex, math.inf
        for vertex in range(first.first_vertex, first.end_vertex):
            height = dot(normal, get(solids.vertices, vertex))
            if height < depth:
                deepest, depth = vertex, height
        if depth - solids.faces[face, 3] > best.distance:
            best = point_to_face(solids.faces, face, get(solids.vertices, deepest))
    return best


@inner
def _wing_heights(solids: Solids, edge: int, axis: Vec) -> tuple[float, float]:
    """Return how far the two faces that meet at ``edge`` fall and rise along ``axis``."""
    start = get(solids.vertices, solids.edges[edge, 0])
    left = dot(axis, sub(get(solids.vertices, solids.edges[edge, 2]), start))
    right = dot(axis, sub(get(solids.vertices, solids.edges[edge, 3]), start))
    return min(left, right), max(left, right)


@inner
def widest_gap(solids: Solids, a: int, b: int, flat: bool) -> Witness:
    """Return the witness of the axis along which the cores overlap least.

    If the cores overlap, the witness holds their signed distance. Otherwise it holds some positive
    gap, which need not be their distance.
    """
    best, other = _best_face(solids, a, b), swapped(_best_face(solids, b, a))
    if other.distance > best.distance:
        best = other
    if flat or best.distance > TOUCHING:
        return best
    for edge_a in range(solids.table[a].first_edge, solids.table[a].end_edge):
        start = get(solids.vertices, solids.edges[edge_a, 0])
        span = edge_span(solids, edge_a)
        left = cross(sub(get(solids.vertices, solids.edges[edge_a, 2]), start), span)
        right = cross(sub(get(solids.vertices, solids.edges[edge_a, 3]), start), span)
        for edge_b in range(solids.table[b].first_edge, solids.table[b].end_edge):
            other_span = edge_span(solids, edge_b)
            if dot(left, other_span) * dot(right, other_span) < -_ROUNDING:
                continue  # the plane of both edges cuts through a
            lines = line_to_line(solids, edge_a, edge_b)[1]
            low_a, high_a = _wing_heights(solids, edge_a, lines.normal)
            low_b, high_b = _wing_heights(solids, edge_b, lines.normal)
            if low_a >= 0.0 >= high_b and lines.distance > best.distance:
                best = lines
            if high_a <= 0.0 <= low_b and -lines.distance > best.distance:
                best = oriented(lines, -1.0)
    return best
