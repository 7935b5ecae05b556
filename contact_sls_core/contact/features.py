"""Closest points between vertices, edges and faces, and how they move.

A witness joins a point on core A to a point on core B. Its normal points from B to A, so the point
on B is ``point - distance * normal``.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..runtime.kernels import inner
from .vectors import ZERO, Vec, along, cross, dot, get, norm, perpendicular, read, scale, sub, write

TOUCHING = 1e-9
"""Below this distance (m) the line between two closest points gives no reliable normal."""

_FLUSH = 1e-7  # m; a point this little beside a face is over it, or rounding would set its normal
_SHARPEST = 1e-4  # m; no normal turns faster than about a corner of this radius
_PARALLEL = 0.02  # rad, between two edges

NO_FACE, FACE_OF_A, FACE_OF_B = 0.0, 1.0, 2.0

SOLID = np.dtype(
    [
        ("body", "i8"),
        ("radius", "f8"),
        ("has_volume", "i8"),
        ("first_vertex", "i8"),
        ("end_vertex", "i8"),
        ("first_edge", "i8"),
        ("end_edge", "i8"),
        ("first_face", "i8"),
        ("end_face", "i8"),
    ]
)

WITNESS_SIZE = 14


class Solids(NamedTuple):
    """All cores of a scene, with the arrays of `cores.Core` joined end to end.

    Each row of ``table`` gives the index ranges of one core.
    """

    table: Array  # of SOLID
    vertices: Array
    edges: Array
    faces: Array


class Witness(NamedTuple):
    distance: float  # signed, between the cores
    normal: Vec
    point: Vec  # on A
    edge_a: Vec  # unit direction of the edge that the point on A slides along, or zero
    edge_b: Vec
    face: float  # which of the two points slides on a face


@inner
def save(row: Array, witness: Witness) -> None:
    row[0], row[13] = witness.distance, witness.face
    write(row[1:], witness.normal)
    write(row[4:], witness.point)
    write(row[7:], witness.edge_a)
    write(row[10:], witness.edge_b)


@inner
def load(row: Array) -> Witness:
    return Witness(row[0], read(row[1:]), read(row[4:]), read(row[7:]), read(row[10:]), row[13])


@inner
def swapped(w: Witness) -> Witness:
    """Return the same witness with A and B exchanged."""
    face = NO_FACE if w.face == NO_FACE else FACE_OF_A + FACE_OF_B - w.face
    point = along(w.point, -w.distance, w.normal)
    return Witness(w.distance, scale(-1.0, w.normal), point, w.edge_b, w.edge_a, face)


@inner
def point_to_face(faces: Array, face: int, point: Vec) -> Witness:
    normal = get(faces, face)
    return Witness(dot(normal, point) - faces[face, 3], normal, point, ZERO, ZERO, FACE_OF_B)


@inner
def _outermost_face(faces: Array, first: int, end: int, point: Vec) -> tuple[int, float]:
    best, height = first, -math.inf
    for face in range(first, end):
        above = dot(get(faces, face), point) - faces[face, 3]
        if above > height:
            best, height = face, above
    return best, height


@inner
def point_to_solid(solids: Solids, b: int, point: Vec) -> Witness:
    """Return the witness of the signed distance from ``point`` to core ``b``."""
    solid, faces, vertices = solids.table[b], solids.faces, solids.vertices
    if solid.has_volume:
        face, height = _outermost_face(faces, solid.first_face, solid.end_face, point)
        foot = along(point, -height, get(faces, face))
        beside = _outermost_face(faces, solid.first_face, solid.end_face, foot)[1]
        if height < TOUCHING or beside < _FLUSH:
            return point_to_face(faces, face, point)
    offset, direction, inside = sub(point, get(vertices, solid.first_vertex)), ZERO, False
    least = math.inf
    for edge in range(solid.first_edge, solid.end_edge):
        start = get(vertices, solids.edges[edge, 0])
        span, to_point = sub(get(vertices, solids.edges[edge, 1]), start), sub(point, start)
        fraction = dot(to_point, span) / dot(span, span)
        rest = along(to_point, -min(max(fraction, 0.0), 1.0), span)
        if dot(rest, rest) < least:
            least, offset, direction, inside = dot(rest, rest), rest, span, 0.0 < fraction < 1.0
    distance = norm(offset)
    normal = scale(1.0 / distance, offset) if distance > 1e-12 else perpendicular(direction)
    edge_b = scale(1.0 / norm(direction), direction) if inside else ZERO
    return Witness(distance, normal, point, ZERO, edge_b, NO_FACE)


@inner
def support_point(solids: Solids, solid: int, direction: Vec) -> Vec:
    """Return the vertex of a core that lies farthest along ``direction``."""
    best, height = np.uintp(solids.table[solid].first_vertex), -math.inf
    for vertex in range(best, np.uintp(solids.table[solid].end_vertex)):
        own = dot(get(solids.vertices, vertex), direction)
        if own > height:
            best, height = np.uintp(vertex), own
    return get(solids.vertices, best)


@inner
def edge_span(solids: Solids, edge: int) -> Vec:
    """Return the vector from an edge's start to its end."""
    ends = solids.edges[edge]
    return sub(get(solids.vertices, ends[1]), get(solids.vertices, ends[0]))


@inner
def edges_cross(solids: Solids, edge_a: int, edge_b: int) -> bool:
    """Return whether two edges may come closest between their ends, without dividing."""
    a, b = edge_span(solids, edge_a), edge_span(solids, edge_b)
    start_a, start_b = solids.edges[edge_a, 0], solids.edges[edge_b, 0]
    common = cross(a, b)
    lever = cross(sub(get(solids.vertices, start_a), get(solids.vertices, start_b)), common)
    on_a, on_b = dot(lever, b), dot(lever, a)
    return min(on_a, on_b) > 0.0 and max(on_a, on_b) < dot(common, common)


@inner
def line_to_line(solids: Solids, edge_a: int, edge_b: int) -> tuple[bool, Witness]:
    """Return whether two edges come closest between their ends, and the witness of their lines.

    The normal's sign is arbitrary, and the distance is NaN for parallel edges.
    """
    vertices, edges = solids.vertices, solids.edges
    start_a, start_b = get(vertices, edges[edge_a, 0]), get(vertices, edges[edge_b, 0])
    a, b = edge_span(solids, edge_a), edge_span(solids, edge_b)
    common, offset = cross(a, b), sub(start_a, start_b)
    area = dot(common, common)
    if area < 1e-12 * dot(a, a) * dot(b, b):
        return False, Witness(math.nan, ZERO, ZERO, ZERO, ZERO, NO_FACE)
    lever = cross(offset, common)
    on_a, on_b = dot(lever, b) / area, dot(lever, a) / area
    normal = scale(1.0 / math.sqrt(area), common)
    unit_a, unit_b = scale(1.0 / norm(a), a), scale(1.0 / norm(b), b)
    witness = Witness(dot(normal, offset), normal, along(start_a, on_a, a), unit_a, unit_b, NO_FACE)
    return 0.0 < on_a < 1.0 and 0.0 < on_b < 1.0, witness


@inner
def oriented(w: Witness, sign: float) -> Witness:
    """Return the witness of two lines, with its normal reversed if ``sign`` is negative."""
    factor = math.copysign(1.0, sign)
    return Witness(
        factor * w.distance, scale(factor, w.normal), w.point, w.edge_a, w.edge_b, w.face
    )


@inner
def witness_rates(w: Witness, linear: Vec, angular: Vec) -> tuple[float, Vec, Vec]:
    """Return the rates of the distance, the normal and the point on A, while B is at rest.

    Core A turns with the angular velocity ``angular``, and its material at the witness point moves
    with the velocity ``linear``.
    """
    distance_rate = dot(w.normal, linear)
    if w.face == FACE_OF_B:
        return distance_rate, ZERO, linear
    if w.face == FACE_OF_A:
        normal_rate = cross(angular, w.normal)
        return (
            distance_rate,
            normal_rate,
            along(scale(w.distance, normal_rate), distance_rate, w.normal),
        )
    # The normal stays at right angles to the edges; what they leave free follows the points.
    cosine = dot(w.edge_a, w.edge_b)
    if 1.0 - cosine * cosine < _PARALLEL**2:  # the point would race along them, so it stays put
        w, cosine = Witness(w.distance, w.normal, w.point, ZERO, w.edge_b, NO_FACE), 0.0
    dual = scale(1.0 / (1.0 - cosine * cosine), along(w.edge_a, -cosine, w.edge_b))
    normal_rate = scale(-dot(w.normal, cross(angular, w.edge_a)), dual)
    if dot(w.edge_a, w.edge_a) + dot(w.edge_b, w.edge_b) < 1.5:
        free = along(linear, -distance_rate, w.normal)
        free = along(
            along(free, -dot(linear, w.edge_a), w.edge_a), -dot(linear, w.edge_b), w.edge_b
        )
        normal_rate = along(normal_rate, 1.0 / max(w.distance, _SHARPEST), free)
    slide = w.distance * dot(normal_rate, dual) - dot(linear, dual)
    return distance_rate, normal_rate, along(linear, slide, w.edge_a)
