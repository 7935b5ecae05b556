"""Closing the holes of a scan, so that it is a solid. This runs in `mesh_process`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from mapbox_earcut import triangulate_float64
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ..mesh_errors import mesh_tolerance
from .mesh_topology import LOOSE, open_part, rims, welded

_LARGE = 0.02  # a hole of this part of the surface may be an opening that is meant
_FLAT = 0.99  # caps with this part of the surface's area enclose nothing
_DOWNWARDS = 0.7  # the least cosine between the way a hole faces and straight down
_RIM_SAMPLES = 200_000


class _Cap(NamedTuple):
    """The triangles that close a hole, their area and centre, and the normal of their plane."""

    triangles: Array
    area: float
    center: Array
    normal: Array


def with_caps(
    points: Array, triangles: Array, down: Sequence[float], note: Callable[[str], None]
) -> Array:
    """Return the triangles with those that close the holes. Large holes are named to ``note``.

    ``down`` is empty for a mesh that has a mass. For a fixed one it is the direction to the floor:
    with a large opening to any other side, that is a sheet such as a bin or a fence, and stays so.
    """
    joined, tolerance = welded(points)[triangles], mesh_tolerance(points)
    if open_part(joined) > LOOSE or not (loops := rims(joined)):
        return triangles
    caps = _caps(points, _without_cracks(points, loops, tolerance), tolerance)
    areas = _areas(points[triangles])
    large = [cap for cap in caps if cap.area > _LARGE * areas.sum()]
    if not caps or sum(cap.area for cap in caps) >= _FLAT * areas.sum():
        return triangles
    middle = np.average(points[triangles].mean(axis=1), axis=0, weights=areas)
    for cap in large if down else ():
        if np.sign(cap.normal @ (cap.center - middle)) * cap.normal @ down < _DOWNWARDS:
            return triangles
    if large:
        area = np.format_float_positional(
            1e4 * max(cap.area for cap in large), 3, fractional=False, trim="-"
        )
        which = "a hole" if len(large) == 1 else f"{len(large)} holes, the largest"
        note(
            f"closed {which} of {area} cm^2 to make a solid; "
            "if it is meant to be hollow, give its walls a thickness"
        )
    return np.vstack([triangles, *(cap.triangles for cap in caps)])


def _without_cracks(points: Array, loops: list[Array], tolerance: float) -> list[Array]:
    """Return the loops that do not run mostly along others, as those between CAD's faces do."""
    starts = points[np.concatenate(loops)]
    steps = points[np.concatenate([np.roll(loop, -1) for loop in loops])] - starts
    lengths = np.linalg.norm(steps, axis=1)
    ends = lengths.cumsum()
    spacing = max(ends[-1] / _RIM_SAMPLES, 0.25 * tolerance)
    edges = np.searchsorted(ends, along := np.arange(0.0, ends[-1], spacing)).clip(
        max=len(ends) - 1
    )
    samples = starts[edges] + steps[edges] * (1.0 - (ends[edges] - along) / lengths[edges])[:, None]
    owners = np.repeat(np.arange(len(loops)), list(map(len, loops)))[edges]
    pairs = cKDTree(samples).query_pairs(spacing, output_type="ndarray")
    beside = np.unique(pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]])
    near, whole = (np.bincount(one, minlength=len(loops)) for one in (owners[beside], owners))
    return [loop for loop, crack in zip(loops, 2 * near > whole, strict=True) if not crack]


def _caps(points: Array, loops: list[Array], tolerance: float) -> list[_Cap]:
    """Return a cap for each hole. A loop within another, as under a tube, is its inner rim."""
    loops = sorted(loops, key=lambda loop: -np.linalg.norm(_vector_area(points[loop])))
    firsts, free, caps = points[[loop[0] for loop in loops]], np.ones(len(loops), bool), []
    for index, loop in enumerate(loops):
        normal, center = _vector_area(points[loop]), points[loop].mean(axis=0)
        if not (free[index] and normal.any()):
            continue
        free[index], normal = False, normal / np.linalg.norm(normal)
        axes = np.linalg.svd(normal[None])[2][1:].T
        slab = np.abs((points[loop] - center) @ normal).max() + tolerance
        reach = np.linalg.norm(points[loop] - center, axis=1).max()
        near = free & (np.abs((firsts - center) @ normal) <= slab)
        rings = [loop]
        for other in np.flatnonzero(near & (np.linalg.norm(firsts - center, axis=1) < reach)):
            within = [_encloses((points[ring] - firsts[other]) @ axes) for ring in rings]
            if within[0] and not any(within[1:]):
                free[other] = False
                rings.append(loops[other])
        corners, ends = np.concatenate(rings), np.cumsum(list(map(len, rings)), dtype=np.uint32)
        triangles = corners[triangulate_float64(points[corners] @ axes, ends).reshape(-1, 3)]
        backwards = _vector_area(points[triangles]) @ normal < 0.0
        triangles[backwards] = triangles[backwards, ::-1]
        caps.append(_Cap(triangles, float(_areas(points[triangles]).sum()), center, normal))
    return caps


def _encloses(polygon: Array) -> bool:
    """Return whether a polygon (P, 2) winds around the origin."""
    corners = polygon @ [1.0, 1.0j]
    return bool(abs(np.angle(np.roll(corners, -1) * corners.conj()).sum()) > np.pi)


def _vector_area(polygons: Array) -> Array:
    """Return the normal times the area of each polygon (..., P, 3)."""
    spokes = polygons[..., 1:, :] - polygons[..., :1, :]
    return 0.5 * np.cross(spokes[..., :-1, :], spokes[..., 1:, :]).sum(axis=-2)


def _areas(triangles: Array) -> Array:
    return np.linalg.norm(_vector_area(triangles), axis=-1)
