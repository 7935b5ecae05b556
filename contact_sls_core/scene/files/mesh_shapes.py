"""A mesh file as convex shapes, which are remembered on disk."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

from ...arrays import Array
from ...atomic import write_bytes
from ...disk_cache import cache_root, mark_used, remove_stale_folders
from ...exceptions import InputError
from .. import limits
from ..description import WORLD, Shape
from ..mesh_errors import mesh_tolerance
from .hulls import MESH_VERTICES, corners_of, farthest, simplified
from .meshes import Part, mesh_corners, mesh_parts
from .text import check_file


@dataclass(frozen=True, eq=False)
class MeshHull(Shape):
    """A convex part of a mesh. The mesh sticks out of it by at most ``shortfall``, in m."""

    shortfall: float = 0.0

    def plain(self) -> Shape:
        """Return the hull as a plain `Shape`, which is how a scene holds it."""
        return Shape(**{entry.name: getattr(self, entry.name) for entry in fields(Shape)})


def mesh_shapes(path: Path, scale: Array, most: int) -> list[MeshHull]:
    """Return at most ``most`` convex shapes that stand for the scaled mesh, in its own frame.

    If ``most`` is 0, the result is the mesh's hull without its ``mesh_error``, which is quicker,
    and enough for a link that touches nothing.

    Raises:
        InputError: The file is not a mesh that Assimp can read, or the mesh is flat.
    """
    if not most:
        corners = corners_of(mesh_corners(path) * scale)
        kept = simplified(corners, MESH_VERTICES)
        shortfall = farthest(corners, kept) if len(kept) < len(corners) else 0.0
        return [MeshHull("", "polytope", WORLD, vertices=kept, shortfall=shortfall)]
    parts = _remembered(path, scale, 1)
    if most > 1 and max(parts[0][1:]) > mesh_tolerance(parts[0].vertices):
        parts = _remembered(path, scale, most)
    return [
        MeshHull("", "polytope", WORLD, vertices=corners, mesh_error=max(*off), shortfall=off[1])
        for corners, *off in parts
    ]


def _remembered(path: Path, scale: Array, most: int) -> list[Part]:
    """Return `mesh_parts` from the cache, or compute and keep them. A failed cut is the hull."""
    check_file(path, limits.MESH_BYTES)
    settings = path.suffix, scale.tolist(), most, limits.DECOMPOSITION_SECONDS
    digest = hashlib.sha256(_method() + repr(settings).encode())
    with suppress(OSError):  # the reader says what is wrong with the file
        digest.update(path.read_bytes())
    file = cache_root() / digest.hexdigest()[:16] / "parts.json"
    with suppress(OSError, ValueError, TypeError):
        if parts := [Part.of(*entry) for entry in json.loads(file.read_bytes())]:
            mark_used(file.parent)
            return parts
    parts = mesh_parts(path, scale, most) or _remembered(path, scale, 1)
    with suppress(OSError, InputError):
        file.parent.mkdir(exist_ok=True)
        write_bytes(file, json.dumps([part.plain() for part in parts]).encode())
        remove_stale_folders()
    return parts


@cache
def _method() -> bytes:
    """Return the source on which the parts depend, so that a new method does not meet old ones."""
    names = "decomposition", "mesh_surface", "hulls", "meshes", "mesh_process", "../mesh_errors"
    return b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in names)
