"""A mesh file as convex shapes, which are remembered on disk."""

import hashlib
import json
import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

from ...base.arrays import Array
from ...base.atomic import write_bytes
from ...exceptions import InputError, InputWarning
from ...runtime.disk_cache import cache_root, mark_used, remove_stale_folders
from .. import limits
from ..description import WORLD, Shape
from ..mesh_errors import mesh_tolerance
from .hulls import MESH_VERTICES, corners_of, farthest, simplified
from .meshes import Note, Part, mesh_corners, mesh_parts
from .text import check_file


@dataclass(frozen=True, eq=False)
class MeshHull(Shape):
    """A convex part of a mesh. The mesh sticks out of it by at most ``shortfall``, in m."""

    shortfall: float = 0.0

    def plain(self) -> Shape:
        """Return the hull as a plain `Shape`, which is how a scene holds it."""
        return Shape(**{entry.name: getattr(self, entry.name) for entry in fields(Shape)})


def mesh_shapes(path: Path, scale: Array, most: int, down: Sequence[float] = ()) -> list[MeshHull]:
    """Return at most ``most`` convex shapes that stand for the scaled mesh, in its own frame.

    If ``most`` is 0, the result is the mesh's hull without its ``mesh_error``, which is quicker,
    and enough for a link that touches nothing. Only a fixed shape has ``down``, the direction to
    the floor in the mesh's frame. An `InputWarning` names dropped specks, large holes that were
    closed, and a cut that failed.

    Raises:
        InputError: The file is not a mesh that Assimp can read, or the mesh is flat.
    """

    def warn(cause: str) -> None:
        warnings.warn(f"{os.path.abspath(path)}: {cause}", InputWarning, 1)

    if not most:
        corners = corners_of(mesh_corners(path, scale, warn))
        kept = simplified(corners, MESH_VERTICES)
        shortfall = farthest(corners, kept) if len(kept) < len(corners) else 0.0
        return [MeshHull("", "polytope", WORLD, vertices=kept, shortfall=shortfall)]
    parts = _remembered(path, scale, 1, down, warn)
    if most > 1 and (error := max(parts[0][1:])) > mesh_tolerance(parts[0].vertices):
        # The hull's notes are those of the parts too.
        if cut := _remembered(path, scale, most, down, lambda _: None):
            parts = cut
        else:
            warn(
                f"it could not be cut into convex parts within {limits.DECOMPOSITION_SECONDS} s "
                f"and {limits.MESH_MEMORY >> 20} MiB, so its hull stands for it, which is "
                f"{1e3 * error:.0f} mm off. The next load tries again"
            )
    return [
        MeshHull("", "polytope", WORLD, vertices=corners, mesh_error=max(*off), shortfall=off[1])
        for corners, *off in parts
    ]


def _remembered(
    path: Path, scale: Array, most: int, down: Sequence[float], note: Note
) -> list[Part]:
    """Return `mesh_parts` from the cache, or compute and keep them. A failed cut is not kept."""
    check_file(path, limits.MESH_BYTES)
    settings = path.suffix, scale.tolist(), most, list(down)
    digest = hashlib.sha256(_method() + repr(settings).encode())
    with suppress(OSError):  # the reader says what is wrong with the file
        digest.update(path.read_bytes())
    file = cache_root() / digest.hexdigest()[:16] / "parts.json"
    parts: list[Part] = []
    notes: list[str] = []
    with suppress(OSError, ValueError, TypeError, KeyError):
        kept = json.loads(file.read_bytes())
        parts, notes = [Part.of(*entry) for entry in kept["parts"]], list(kept["notes"])
        mark_used(file.parent)
    if not parts and (parts := mesh_parts(path, scale, most, down, notes.append)):
        with suppress(OSError, InputError):
            file.parent.mkdir(exist_ok=True)
            kept = {"parts": [part.plain() for part in parts], "notes": notes}
            write_bytes(file, json.dumps(kept).encode())
            remove_stale_folders()
    for text in notes:
        note(text)
    return parts


@cache
def _method() -> bytes:
    """Return the source on which the parts depend, so that a new method does not meet old ones."""
    folder = Path(__file__).parent
    others = folder / "decomposition.py", folder / "hulls.py", folder.parent / "mesh_errors.py"
    return b"".join(file.read_bytes() for file in (*sorted(folder.glob("mesh*.py")), *others))
