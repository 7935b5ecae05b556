"""The distance of two cores that are apart, by the method of Gilbert, Johnson and Keerthi.

Its work grows with the sum of their vertices, where comparing features grows with the product.
"""

from ..base.arrays import Array
from ..runtime.kernels import inner
from .features import FACE_OF_A, FACE_OF_B, NO_FACE, Solids, Witness, save, support_point
from .vectors import ZERO, Vec, along, cross, dot, get, norm, read, scale, sub, write

_MAX_ITERATIONS = 40
_ACCURACY = 1e-10  # m
_PARALLEL = 1e-6  # rad
_APART = 1e-6  # m; cores that are nearer than this may overlap


@inner
def _nearest_face(simplex: Array, count: int, new: Vec) -> tuple[int, int, float, float]:
    """Return the face of the simplex and ``new`` that holds ``new`` and is nearest to the origin.

    The result is two rows of the simplex, or -1 for none, with their weights in the nearest point.
    """
    best, least = (-1, -1, 0.0, 0.0), dot(new, new)
    for i in range(count):
        first = sub(read(simplex[i]), new)
        a, pull_a = dot(first, first), -dot(first, new)
        if 0.0 < pull_a < a:
            point = along(new, pull_a / a, first)
            if dot(point, point) < least:
                best, least = (i, -1, pull_a / a, 0.0), dot(point, point)
        for j in range(i):
            second = sub(read(simplex[j]), new)
            b, both, pull_b = dot(second, second), dot(first, second), -dot(second, new)
            area = a * b - both * both
            s, t = (pull_a * b - pull_b * both) / area, (pull_b * a - pull_a * both) / area
            if area > 1e-14 * a * b and s > 0.0 and t > 0.0 and s + t < 1.0:
                point = along(along(new, s, first), t, second)
                if dot(point, point) < least:
                    best, least = (i, j, s, t), dot(point, point)
    return best


@inner
def _feature(simplex: Array, count: int, of_b: float) -> tuple[Vec, bool]:
    """Return the direction of one core's edge in the simplex or zero, and whether it has a face."""
    first, edge = along(read(simplex[0, 3:]), -of_b, read(simplex[0])), ZERO
    for row in range(1, count):
        side = sub(along(read(simplex[row, 3:]), -of_b, read(simplex[row])), first)
        if norm(side) > _ACCURACY:
            side = scale(1.0 / norm(side), side)
            if norm(cross(side, edge)) > _PARALLEL:
                return ZERO, True
            edge = side
    return edge, False


@inner
def find_separation(solids: Solids, a: int, b: int, enough: float, found: Array) -> bool:
    """Put the cores' witness in the first row of ``found``, or return false if they may overlap.

    Once they are proved to be more than ``enough`` apart, the witness is only that lower bound.
    Meanwhile each of three rows holds a corner of the simplex, which is a difference of two
    vertices, and then its vertex of ``a``.
    """
    on_a = get(solids.vertices, solids.table[a].first_vertex)
    offset, count = sub(on_a, get(solids.vertices, solids.table[b].first_vertex)), 0
    for _ in range(_MAX_ITERATIONS):
        distance = norm(offset)
        if distance < _APART:
            break
        vertex = support_point(solids, a, scale(-1.0, offset))
        new = sub(vertex, support_point(solids, b, offset))
        least = dot(offset, new) / distance
        if least > enough:
            normal = scale(1.0 / distance, offset)
            save(found[0], Witness(least, normal, vertex, ZERO, ZERO, NO_FACE))
            return True
        if count and distance - least < _ACCURACY:
            (edge_a, spans_a), (edge_b, spans_b) = (
                _feature(found, count, 0.0),
                _feature(found, count, 1.0),
            )
            face = FACE_OF_A if spans_a else FACE_OF_B if spans_b else NO_FACE
            if norm(cross(edge_a, edge_b)) < _PARALLEL:  # one edge's direction says all
                edge_a = edge_a if edge_b == ZERO else ZERO
            save(
                found[0],
                Witness(distance, scale(1.0 / distance, offset), on_a, edge_a, edge_b, face),
            )
            return True
        i, j, s, t = _nearest_face(found, count, new)
        first, second = found[max(i, 0)], found[max(j, 0)]
        kept = (read(first), read(first[3:])), (read(second), read(second[3:]))
        offset, on_a = scale(1.0 - s - t, new), scale(1.0 - s - t, vertex)
        write(found[0], new)
        write(found[0, 3:], vertex)
        count = 1 + (i >= 0) + (j >= 0)
        for row in range(1, count):
            (corner, own), weight = kept[row - 1], (s, t)[row - 1]
            write(found[row], corner)
            write(found[row, 3:], own)
            offset, on_a = along(offset, weight, corner), along(on_a, weight, own)
    return False
