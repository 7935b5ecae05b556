"""How the triangles (T, 3) of a mesh hang together."""

from itertools import pairwise

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ...base.arrays import Array
from ..mesh_errors import mesh_tolerance

SEAM = 0.005
"""Corners within about this part of a mesh's tolerance are one."""

LOOSE = 0.5
"""With more than this `open_part`, triangles enclose nothing."""


def welded(points: Array) -> Array:
    """Return for each point the index of the first one at the same place."""
    return _first_equal(np.round(points / (SEAM * mesh_tolerance(points) or 1.0)))


def pieces_of(triangles: Array) -> Array:
    """Return for each triangle the number of its connected piece, counted from 0."""
    starts, ends = _edges(triangles).T
    graph = coo_matrix((np.ones(len(starts), bool), (starts, ends)), (starts.max() + 1,) * 2)
    labels = connected_components(graph, directed=False)[1][triangles[:, 0]]
    return np.unique(labels, return_inverse=True)[1]


def open_part(triangles: Array) -> float:
    """Return the part of the triangles' edges that belong to an odd number of them."""
    counts = np.unique(_keys(_edges(triangles)), return_counts=True)[1]
    return float((counts % 2).sum() / triangles.size)


def rims(triangles: Array) -> list[Array]:
    """Return the closed paths of edges that have a triangle on one side only.

    Each path runs against its triangles, as the outline of a cap that faces as they do.
    """
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    if not len(triangles):
        return []
    # A mesh that is meant to be seen from both sides has each triangle twice.
    edges = _edges(triangles[np.unique(_first_equal(np.sort(triangles, axis=1)))])
    _, first, counts = np.unique(_keys(edges), return_index=True, return_counts=True)
    single = set(map(tuple, edges[first[counts == 1]].tolist()))
    onward: dict[int, set[int]] = {}
    for one, other in sorted(single):
        onward.setdefault(one, set()).add(other)
        onward.setdefault(other, set()).add(one)
    loops = []
    for start in onward:
        path = {start: None}  # an ordered set
        while path:
            if not onward[last := next(reversed(path))]:
                path.popitem()
                continue
            onward[step := onward[last].pop()].remove(last)
            if step in path:
                loop = [step]
                while next(reversed(path)) != step:
                    loop.append(path.popitem()[0])
                along = sum(edge in single for edge in pairwise([*loop, step]))
                loops.append(np.array(loop[::-1] if 2 * along > len(loop) else loop))
            path[step] = None
    return loops


def _edges(triangles: Array) -> Array:
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def _keys(edges: Array) -> Array:
    """Return a number for each edge that is the same in both directions."""
    return edges.min(axis=1).astype(np.int64) * (edges.max() + 1) + edges.max(axis=1)


def _first_equal(rows: Array) -> Array:
    """Return for each row the index of the first that equals it."""
    order = np.lexsort(rows.T)
    fresh = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    first = np.empty(len(rows), int)
    first[order] = order[fresh][np.cumsum(fresh) - 1]
    return first
