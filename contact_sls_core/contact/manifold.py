"""The contact points of two cores: the closest pair, and more where the contact is flat.

The candidates are each vertex against the other core, and the edges that cross. Among those that
face the same way as the closest pair, points are picked to span the contact patch, so that one face
can rest and slide on another. Cores with many edges look only in a band about their contact.
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..runtime.kernels import inner
from .features import (
    TOUCHING,
    Solids,
    Witness,
    edge_span,
    edges_cross,
    line_to_line,
    load,
    oriented,
    point_to_face,
    point_to_solid,
    save,
    support_point,
    swapped,
)
from .overlap import widest_gap
from .vectors import ZERO, Vec, dot, get, norm, read, scale, sub

_ALIGNED = 0.9  # cosine of the largest angle between the normals of one patch
_STEEPEST = 0.5  # slope at which a candidate rises out of the patch


class _Zone(NamedTuple):
    """The points ``p`` with ``normal . p < height``."""

    normal: Vec
    height: float


@inner
def _facing_face(solids: Solids, b: int, axis: Vec) -> int:
    solid = solids.table[b]
    best = solid.first_face
    for face in range(solid.first_face, solid.end_face):
        if dot(get(solids.faces, face), axis) > dot(get(solids.faces, best), axis):
            best = face
    return best


@inner
def _zones(solids: Solids, a: int, b: int, normal: Vec, band: float) -> tuple[_Zone, _Zone]:
    """Return the part of each core that lies within ``band`` of their contact along ``normal``."""
    if band == math.inf:
        return _Zone(ZERO, 1.0), _Zone(ZERO, 1.0)
    bottom = dot(normal, support_point(solids, a, scale(-1.0, normal)))
    top = dot(normal, support_point(solids, b, normal))
    return _Zone(normal, max(bottom, top) + band), _Zone(
        scale(-1.0, normal), band - min(bottom, top)
    )


@inner
def _holds(zone: _Zone, solids: Solids, vertex: int) -> bool:
    return dot(zone.normal, get(solids.vertices, vertex)) < zone.height


@inner
def _may_cross(zone: _Zone, solids: Solids, edge: int) -> bool:
    """Return whether an edge reaches into the zone, and is level enough to be in the patch."""
    ends = solids.edges[edge]
    if not (_holds(zone, solids, ends[0]) or _holds(zone, solids, ends[1])):
        return False
    span = edge_span(solids, edge)
    return dot(zone.normal, span) ** 2 <= (1.0 - _ALIGNED**2) * dot(span, span)


@inner
def _vertex_candidates(solids: Solids, a: int, b: int, axis: Vec, zone: _Zone, found: Array) -> int:
    """Write a witness for each vertex of ``a`` in its ``zone`` against ``b``; return their number.

    For a vertex inside ``b``, the witness uses the face of ``b`` that best faces along ``axis``.
    """
    count = 0
    for vertex in range(solids.table[a].first_vertex, solids.table[a].end_vertex):
        if _holds(zone, solids, vertex):
            witness = point_to_solid(solids, b, get(solids.vertices, vertex))
            if witness.distance < TOUCHING and solids.table[b].has_volume and axis != ZERO:
                witness = point_to_face(solids.faces, _facing_face(solids, b, axis), witness.point)
            save(found[count], witness)
            count += 1
    return count


@inner
def _candidates(
    solids: Solids, a: int, b: int, flat: bool, axis: Vec, zones: tuple[_Zone, _Zone], found: Array
) -> int:
    """Fill ``found`` with the candidates in the cores' ``zones``, and return their number.

    ``axis`` is the direction out of an overlap, or zero if the cores do not overlap.
    """
    own = _vertex_candidates(solids, a, b, axis, zones[0], found)
    count = own + _vertex_candidates(solids, b, a, scale(-1.0, axis), zones[1], found[own:])
    for row in range(own, count):
        save(found[row], swapped(load(found[row])))
    if flat:
        return count
    for edge_a in range(solids.table[a].first_edge, solids.table[a].end_edge):
        if not _may_cross(zones[0], solids, edge_a):
            continue
        for edge_b in range(solids.table[b].first_edge, solids.table[b].end_edge):
            if _may_cross(zones[1], solids, edge_b) and edges_cross(solids, edge_a, edge_b):
                crossing, lines = line_to_line(solids, edge_a, edge_b)
                if crossing:
                    sign = lines.distance if axis == ZERO else dot(axis, lines.normal)
                    save(found[count], oriented(lines, sign))
                    count += 1
    return count


@inner
def _keep_within(found: Array, count: int, way_out: Witness) -> int:
    """Drop the candidates that contradict ``way_out``, the witness of the true overlap depth.

    If no candidate has that depth, ``way_out`` itself is added. Returns the new number.
    """
    kept, shown = 0, False
    for row in range(count):
        witness = load(found[row])
        aligned = dot(witness.normal, way_out.normal) > _ALIGNED
        if aligned and witness.distance > way_out.distance - 1e-6:
            save(found[kept], witness)
            shown = shown or witness.distance < way_out.distance + TOUCHING
            kept += 1
    if not shown:
        save(found[kept], way_out)
    return kept if shown else kept + 1


@inner
def _exchange(found: Array, i: int, j: int) -> None:
    for column in range(found.shape[1]):
        found[i, column], found[j, column] = found[j, column], found[i, column]


@inner
def _span_patch(found: Array, count: int, most: int) -> int:
    """Move up to ``most`` candidates that span the patch to the front, and return their number.

    The closest comes first, and each further one is the candidate that adds the most area.
    """
    closest = 0
    for row in range(count):
        if found[row, 0] < found[closest, 0]:
            closest = row
    _exchange(found, 0, closest)
    normal = read(found[0, 1:])
    for chosen in range(1, most):
        best, best_score = -1, 1e-6
        for row in range(chosen, count):
            if dot(read(found[row, 1:]), normal) > _ALIGNED:
                spacing = math.inf
                for other in range(chosen):
                    spacing = min(spacing, norm(sub(read(found[row, 4:]), read(found[other, 4:]))))
                score = spacing - (found[row, 0] - found[0, 0]) / _STEEPEST
                if score > best_score:
                    best, best_score = row, score
        if best < 0:
            return chosen
        _exchange(found, chosen, best)
    return most


@inner
def find_manifold(solids: Solids, pair: np.record, apart: bool, found: Array) -> int:
    """Put up to ``pair.slots`` witnesses in the first rows of ``found`` and return their number.

    The first witness gives the signed distance of the cores. The rank of ``pair.a`` must be at most
    that of ``pair.b``. If the cores are known to be ``apart``, ``found`` holds their witness.
    """
    a, b, flat = pair.a, pair.b, pair.flat != 0
    first = solids.table[a]
    if first.end_vertex - first.first_vertex == 1:
        save(found[0], point_to_solid(solids, b, get(solids.vertices, first.first_vertex)))
        return 1
    has_volume = solids.table[b].has_volume != 0
    axis, way_out = ZERO, load(found[0])
    if (has_volume or flat) and not apart:
        way_out = widest_gap(solids, a, b, flat)
        # Two segments in line have no gap sideways, yet need not touch.
        if way_out.distance < (TOUCHING if has_volume else -TOUCHING):
            axis = way_out.normal
    band = pair.band if apart or axis != ZERO else math.inf
    count = _candidates(solids, a, b, flat, axis, _zones(solids, a, b, way_out.normal, band), found)
    if axis != ZERO:
        count = _keep_within(found, count, way_out)
    elif not count:  # only by rounding
        save(found[0], way_out)
        return 1
    return _span_patch(found, count, pair.slots)
