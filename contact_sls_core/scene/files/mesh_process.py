"""A script that reads meshes. For each question on its input, it prints a hull or convex parts.

Assimp and CoACD can crash on a damaged file, or fill the memory without end, so they run in a
process of their own. Each line of input and output is JSON. An answer has the ``found`` corners
or parts, which a flat mesh lacks, and ``notes`` on what was mended; for an unreadable file it is
null. An empty line before it says that one more cut is done.
"""

import json
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...base.arrays import Array
from ...exceptions import InputError
from .. import limits
from .mesh_specks import without_specks

try:
    import coal
except ImportError:  # its name before Pinocchio 3, which is what NumPy 1 gets
    import hppfcl as coal


def _answer(
    on_cut: Callable[[], None], path: str, most: int, scale: Sequence[float], down: Sequence[float]
) -> dict[str, Any] | None:
    notes: list[str] = []
    try:
        points, triangles = _load(path)
        points *= scale
        if len(triangles):
            points, triangles = without_specks(points, triangles, notes.append)
        if not most:
            return {"found": points[np.sort(ConvexHull(points).vertices)].tolist(), "notes": notes}
        from .decomposition import convex_parts  # its libraries take a second to import
        from .mesh_holes import with_caps

        parts = convex_parts(points, with_caps(points, triangles, down, notes.append), most, on_cut)
        return {"found": [part.plain() for part in parts], "notes": notes}
    except (QhullError, InputError):
        return {"found": [], "notes": []}
    except (ValueError, RuntimeError):
        return None


def _load(path: str) -> tuple[Array, Array]:
    model = coal.MeshLoader(coal.BV_AABB).load(path)
    faces = map(model.tri_indices, range(model.num_tris))
    triangles = np.fromiter((face[k] for face in faces for k in range(3)), int).reshape(-1, 3)
    return np.array(model.vertices()).reshape(-1, 3), triangles


def _limit_memory() -> None:
    with suppress(ImportError, OSError, ValueError), open("/proc/self/statm") as status:
        import resource

        used = int(status.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + limits.MESH_MEMORY,) * 2)


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what the library prints is no answer
    _limit_memory()
    for line in sys.stdin:
        answer = _answer(lambda: print(file=answers, flush=True), **json.loads(line))
        print(json.dumps(answer), file=answers, flush=True)
