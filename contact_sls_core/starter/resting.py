"""How a mesh lies on a table."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pinocchio as pin
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from ..base.arrays import Array
from ..scene.description import Shape
from ..scene.files.assembly import MESH_PARTS
from ..scene.files.mesh_shapes import mesh_shapes
from ..scene.files.placements import placement
from ..scene.inertia import mass_properties

_LONGEST = 2.0  # m; a longer mesh is taken to be in millimetres


@dataclass(frozen=True, eq=False)
class Resting:
    """An object at rest on a table. Its points are in the frame in which it is placed, in m.

    Attributes:
        points: The corners of its convex parts, (P, 3).
        center: Its centre of mass.
        volume: Its volume in m^3.
        scale: The scale of its mesh.
        rpy: The turn that lays its mesh down.
    """

    points: Array
    center: Array
    volume: float
    scale: float = 1.0
    rpy: tuple[float, ...] = (0.0, 0.0, 0.0)


def resting_mesh(path: Path) -> Resting:
    """Lay a mesh on the stable side that is nearest to the underside in its file.

    Raises:
        InputError: The mesh cannot be read, or is flat.
    """
    (hull,) = mesh_shapes(path, np.ones(3), 0)
    scale = 1e-3 if np.ptp(hull.vertices, axis=0).max() > _LONGEST else 1.0
    parts: list[Shape] = list(mesh_shapes(path, np.full(3, scale), MESH_PARTS[0][0]))
    down = _stable_side(np.vstack([part.vertices for part in parts]), mass_properties(parts)[1])
    # The second pair of vectors picks one of the turns that do this for a mesh that is upside down.
    turn = Rotation.align_vectors([[0, 0, -1], [1, 0, 0]], [down, [1, 0, 0]], [1.0, 1e-7])[0]
    rpy = np.round(pin.rpy.matrixToRpy(turn.as_matrix()), 4) + 0.0
    parts = [replace(part, placement=placement(np.zeros(3), rpy)) for part in parts]
    volume, center, _ = mass_properties(parts)
    points = np.vstack([part.vertices @ part.placement[:3, :3].T for part in parts])
    return Resting(points, center, volume, scale, tuple(rpy.tolist()))


def _stable_side(points: Array, center: Array) -> Array:
    """Return the normal of the face under the centre of mass that points down the most."""
    hull = ConvexHull(points - center)
    normals, offsets = hull.equations[:, :3], hull.equations[:, 3]
    # The centre lies over a face if its projection onto that face's plane is within the hull.
    stable = ((-offsets[:, None] * normals) @ normals.T + offsets).max(axis=1) < 1e-9
    return normals[np.argmin(np.where(stable, normals[:, 2], np.inf))]
