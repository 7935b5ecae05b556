"""A script that reads meshes. For each question on its input, it prints a hull or convex parts.

Assimp and CoACD can crash on a damaged file, or fill the memory without end, so they run in a
process of their own. Each line of input and output is JSON. The answer for an unreadable file is
null, and that for a flat mesh is empty.
"""

import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...exceptions import InputError
from .. import limits

try:
    import coal
except ImportError:  # its name before Pinocchio 3, which is what NumPy 1 gets
    import hppfcl as coal


def _answer(path: str, most: int = 0, scale: Sequence[float] = ()) -> list[Any] | None:
    try:
        model = coal.MeshLoader(coal.BV_AABB).load(path)
        points = np.array(model.vertices()).reshape(-1, 3)
        if not most:
            return list(points[np.sort(ConvexHull(points).vertices)].tolist())
        from .decomposition import convex_parts  # its libraries take a second to import

        faces = map(model.tri_indices, range(model.num_tris))
        triangles = np.fromiter((face[k] for face in faces for k in range(3)), int).reshape(-1, 3)
        del model, faces
        return [part.plain() for part in convex_parts(points * scale, triangles, most)]
    except (QhullError, InputError):
        return []
    except (ValueError, RuntimeError):
        return None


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
        print(json.dumps(_answer(**json.loads(line))), file=answers, flush=True)
