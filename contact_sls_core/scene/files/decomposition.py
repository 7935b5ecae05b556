"""Cutting a mesh into convex parts with CoACD. This runs in the process of `mesh_process`."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import trimesh

from ...base.arrays import Array
from ...exceptions import InputError
from ..mesh_errors import mesh_tolerance
from .hulls import MESH_VERTICES, corners_of, simplified
from .mesh_surface import Surface
from .mesh_topology import LOOSE, SEAM, open_part, pieces_of
from .meshes import Part

_SEARCH = {"mcts_iterations": 30, "mcts_nodes": 8, "mcts_max_depth": 2, "resolution": 1000}
_VOXELS = 50  # along the mesh, where it must be meshed anew
_MANY_TRIANGLES = 40_000  # a mesh with more is meshed anew, because each cut visits them all
_TOO_FINE, _CELL = 200_000, 0.25  # a mesh with more is thinned to this part of the tolerance
_MANY_CORNERS = 20_000  # a hull chooses its vertices from a sample of this many
_FIRST = 0.35  # this threshold over the root of n, in sizes of the mesh, rarely gives n parts
_TRIES = 4


def convex_parts(
    points: Array, triangles: Array, most: int, on_cut: Callable[[], None] = lambda: None
) -> list[Part]:
    """Return at most ``most`` convex parts of a mesh, with their errors.

    The closed pieces of a file stay parts of their own. Loose triangles have no inside, so they
    stand for their hull. If ``most`` is 1, that hull has no more than `MESH_VERTICES` vertices.
    ``on_cut`` is called after each of the few cuts that are tried. The parts depend on no clock.

    Raises:
        InputError: The mesh spans no volume.
    """
    tolerance = mesh_tolerance(points)
    if len(triangles) > _TOO_FINE:
        points, triangles = _thinned(points, triangles, _CELL * tolerance)
    whole = trimesh.Trimesh(points, triangles)
    whole.merge_vertices(digits_vertex=round(-np.log10(SEAM * tolerance)))
    surface = Surface(np.array(whole.triangles))
    best = surface.measure([_hull(points, tolerance if most > 1 else np.inf)], points, tolerance)
    if most == 1 or best[0].excess <= tolerance or open_part(whole.faces) > LOOSE:
        return best
    pieces = [(one, Surface(np.array(one.triangles))) for one in _closed(points, triangles, most)]
    convex, concave = [], [] if pieces else [(whole, surface)]
    for piece, own in pieces:
        (part,) = own.measure([_hull(piece.vertices, tolerance)], piece.vertices, tolerance)
        if part.excess <= tolerance:
            convex.append(part.vertices)
        else:
            concave.append((piece, own))
    # CoACD's threshold is no bound on the error, and it merges surplus parts badly. So the
    # threshold is moved until the measured error or the number of parts is right.
    size = float(whole.extents.max())
    threshold, too_fine = max(4.0 * tolerance, _FIRST * size / np.sqrt(most)), 0.0
    for _ in range(_TRIES):
        cut = [part for piece in concave for part in _cut(*piece, threshold, tolerance)]
        crowding = len(cut) / max(most - len(convex), 1)
        if 0 < len(convex + cut) <= most:
            best = min(best, surface.measure(convex + cut, points, tolerance), key=_error)
        on_cut()
        if not concave or _error(best) <= tolerance or 0.6 < crowding <= 1.0:
            break
        if crowding > 1.0:
            too_fine, threshold = threshold, 1.3 * threshold
        else:
            threshold = max(0.58 * threshold, np.sqrt(too_fine * threshold))
    return best


def _thinned(points: Array, triangles: Array, cell: float) -> tuple[Array, Array]:
    """Merge the points in each cube of a grid into one of them, and drop what collapses."""
    cubes = np.floor((points - points.min(axis=0)) / cell)
    _, kept, places = np.unique(cubes, return_index=True, return_inverse=True, axis=0)
    triangles = places.ravel()[triangles]
    return points[kept], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _error(parts: list[Part]) -> float:
    return max(max(part.excess, part.shortfall) for part in parts)


def _hull(points: Array, tolerance: float) -> Array:
    corners = corners_of(np.array(points))
    if len(corners) > _MANY_CORNERS:
        corners = np.random.default_rng(0).choice(corners, _MANY_CORNERS, replace=False)
    return simplified(corners, MESH_VERTICES, 0.7 * tolerance)


def _closed(points: Array, triangles: Array, most: int) -> list[trimesh.Trimesh]:
    """Return the mesh's unconnected pieces, if they are from 2 to ``most`` closed solids."""
    labels = pieces_of(triangles)
    if not 1 < len(used := np.unique(labels)) <= most:
        return []
    pieces = [trimesh.Trimesh(points, triangles[labels == label]) for label in used]
    thick = all(np.linalg.matrix_rank(one.vertices - one.vertices[0], 1e-6) == 3 for one in pieces)
    return pieces if thick and not any(open_part(one.faces) for one in pieces) else []


def _cut(
    mesh: trimesh.Trimesh, surface: Surface, threshold: float, tolerance: float
) -> list[Array]:
    """Return the corners of parts that are less concave than ``threshold``, in m."""
    import coacd  # it loads a large library, which convex meshes do not need

    coacd.set_log_level("off")
    size = float(mesh.extents.max())
    inside_out = np.linalg.det(mesh.triangles).sum() < 0.0  # as after a mirroring scale
    faces = mesh.faces[:, ::-1] if inside_out else mesh.faces
    found = coacd.run_coacd(
        coacd.Mesh(np.array(mesh.vertices), np.array(faces)),
        threshold=float(np.clip(threshold / size, 0.01, 1.0)),
        preprocess_mode="on" if len(faces) > _MANY_TRIANGLES else "auto",
        preprocess_resolution=_VOXELS,
        seed=0,
        **_SEARCH,
    )
    parts = []
    for vertices, _ in found:
        # Meshing anew makes a solid thicker, so the corners go back onto the true surface.
        nearest = surface.nearest(vertices)
        near = np.linalg.norm(nearest - vertices, axis=1, keepdims=True) < 2.0 * size / _VOXELS
        for points in (np.where(near, nearest, vertices), vertices):
            with suppress(InputError):  # a single wall would be flat, so it stays thick
                parts.append(_hull(points, tolerance))
                break
    return parts
