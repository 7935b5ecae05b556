"""A script that reads meshes. For each path on its input, it prints the corners of the hull.

Assimp can crash on a damaged file, or fill the memory without end, so it runs in a process of its
own. Each line of input and output is JSON, and the answer for an unreadable file is null.
"""

import json
import os
import sys
from contextlib import suppress

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from .. import limits

try:
    import coal
except ImportError:  # its name before Pinocchio 3, which is what NumPy 1 gets
    import hppfcl as coal


def _corners(path: str) -> list[list[float]] | None:
    try:
        points = np.array(coal.MeshLoader(coal.BV_AABB).load(path).vertices()).reshape(-1, 3)
        return list(points[np.sort(ConvexHull(points).vertices)].tolist())
    except QhullError:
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
        print(json.dumps(_corners(json.loads(line))), file=answers, flush=True)
