"""The surface of a mesh, and how far convex parts lie from it."""

import numpy as np
import trimesh
from scipy.spatial import ConvexHull, cKDTree

from ...base.arrays import Array
from .hulls import farthest
from .meshes import Part

_MESH_SAMPLES = 50_000
_PART_SAMPLES = 20_000  # over all parts together
_NEIGHBORS = 6  # the triangles of this many nearest samples are searched for the nearest point
_OUTERMOST = 500  # this many of the points that seem farthest are measured exactly


class Surface:
    """The triangles (T, 3, 3) of a mesh, prepared for finding nearest points."""

    def __init__(self, triangles: Array) -> None:
        self._triangles = triangles = triangles[trimesh.triangles.area(triangles) > 0.0]
        samples, owners = spread(triangles, _MESH_SAMPLES)
        self._owners = np.concatenate([np.arange(len(triangles)), owners])
        self._samples = samples[::3]
        self._tree = cKDTree(np.concatenate([triangles.mean(axis=1), samples]))

    def nearest(self, points: Array, neighbors: int = _NEIGHBORS) -> Array:
        """Return for each of ``points`` (P, 3) a point of the surface, as a rule the nearest."""
        near = self._owners[self._tree.query(points, neighbors, eps=0.05)[1]]
        repeated = np.repeat(points, neighbors, axis=0)
        # trimesh tests areas against a fixed tolerance, which the triangles of a scan fall below.
        triangles = self._triangles[near.ravel()] - repeated[:, None]
        sizes = np.ptp(triangles, axis=1).max(axis=1, keepdims=True)
        offsets = trimesh.triangles.closest_point(triangles / sizes[:, None], 0.0 * repeated)
        offsets = np.nan_to_num(offsets * sizes, nan=1e30).reshape(len(points), neighbors, 3)
        return points + offsets[np.arange(len(points)), np.square(offsets).sum(axis=2).argmin(1)]

    def measure(self, parts: list[Array], points: Array, crack: float) -> list[Part]:
        """Return the hulls of ``parts`` with their distances from the surface and its ``points``.

        A face that has another part within ``crack`` of it lies inside the solid.
        """
        hulls, points = [ConvexHull(one) for one in parts], np.vstack([points, self._samples])
        outside = np.array([_heights(hull, points) for hull in hulls], np.float32)
        owner, area, measured = outside.argmin(axis=0), sum(hull.area for hull in hulls), []
        for index, hull in enumerate(hulls):
            count = max(round(_PART_SAMPLES * hull.area / area), 200)
            samples, faces = spread(hull.points[hull.simplices], count)
            probes = samples + crack * hull.equations[faces, :3]
            for other in hulls:
                if other is not hull:
                    open_air = _heights(other, probes) > 0.0
                    open_air &= _heights(other, samples) > 1e-6 * crack
                    samples, probes = samples[open_air], probes[open_air]
            beyond = np.flatnonzero((owner == index) & (outside[index] > 1e-9))
            beyond = beyond[np.argsort(-outside[index, beyond])[:_OUTERMOST]]
            errors = np.round([self._farthest(samples), farthest(points[beyond], hull.points)], 7)
            measured.append(Part(hull.points, *errors.tolist()))
        return measured

    def _farthest(self, points: Array) -> float:
        """Return the largest distance of ``points``. The farthest get a second, wider search."""
        if not len(points):
            return 0.0
        gaps = np.linalg.norm(self.nearest(points) - points, axis=1)
        worst = np.argsort(-gaps)[:_OUTERMOST]
        nearest = self.nearest(points[worst], 8 * _NEIGHBORS)
        gaps[worst] = np.linalg.norm(nearest - points[worst], axis=1)
        return float(gaps.max())


def _heights(hull: ConvexHull, points: Array) -> Array:
    """Return each point's greatest height above a face of the hull, which is negative inside."""
    heights = np.full(len(points), -np.inf)
    for face in hull.equations:
        np.maximum(heights, points @ face[:3] + face[3], out=heights)
    return heights


def spread(triangles: Array, count: int) -> tuple[Array, Array]:
    """Return ``count`` evenly spread points on ``triangles``, and the triangle of each."""
    areas = trimesh.triangles.area(triangles).cumsum()
    owners = np.searchsorted(areas, (np.arange(count) + 0.5) / count * areas[-1])
    weights = np.random.default_rng(0).dirichlet(np.ones(3), count)
    return np.einsum("pk,pki->pi", weights, triangles[owners]), owners
