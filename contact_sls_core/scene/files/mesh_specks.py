"""Dropping the specks that a scanner leaves in the air. This runs in `mesh_process`."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from .mesh_topology import pieces_of, welded

_LARGEST = 0.01  # m; a piece that is longer is no speck
_SMALL = 0.1  # nor is one that is longer than this part of the largest piece
_SAMPLES = 64  # on each piece that may be a speck
_TOUCHING = 0.1  # a piece within this part of its own length of the rest belongs to it


def without_specks(
    points: Array, triangles: Array, note: Callable[[str], None]
) -> tuple[Array, Array]:
    """Return a mesh without its tiny pieces that touch nothing, which are named to ``note``."""
    labels = pieces_of(welded(points)[triangles])
    low, high = (np.full((labels.max() + 1, 3), bound) for bound in (np.inf, -np.inf))
    for corners in triangles.T:
        np.minimum.at(low, labels, points[corners])
        np.maximum.at(high, labels, points[corners])
    sizes = (high - low).max(axis=1)
    loose = sizes <= min(_LARGEST, _SMALL * sizes.max())
    if loose.any():
        loose = _detached(points[triangles], labels, loose, sizes)
    if not loose.any():
        return points, triangles
    largest = np.argmax(np.where(loose, sizes, -1.0))
    place = ", ".join(f"{1e3 * value:.0f}" for value in 0.5 * (low + high)[largest])
    which = "a speck" if loose.sum() == 1 else f"{loose.sum()} specks, the largest"
    note(f"dropped {which} of {1e3 * sizes[largest]:.1f} mm at ({place}) mm, apart from the rest")
    used, kept = np.unique(triangles[~loose[labels]], return_inverse=True)
    return points[used], kept.reshape(-1, 3)


def _detached(triangles: Array, labels: Array, small: Array, sizes: Array) -> Array:
    """Return a mask of the ``small`` pieces that touch no large one, even through each other."""
    from .mesh_surface import Surface, spread  # trimesh takes a second to import

    order = np.argsort(labels, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(labels))[:-1])
    samples = {k: spread(triangles[members[k]], _SAMPLES)[0] for k in np.flatnonzero(small)}
    has_area = np.cross(*np.diff(triangles, axis=1).swapaxes(0, 1)).any(axis=1)
    loose, joined = small.copy(), ~small
    while loose.any() and (reached := joined[labels] & has_area).any():
        surface, waiting = Surface(triangles[reached]), (samples[k] for k in np.flatnonzero(loose))
        gaps = [np.linalg.norm(surface.nearest(one) - one, axis=1).min() for one in waiting]
        joined = np.zeros_like(loose)
        joined[loose] = gaps <= _TOUCHING * sizes[loose]
        loose &= ~joined
    return loose
