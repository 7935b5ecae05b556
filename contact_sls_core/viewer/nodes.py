"""Shapes and meshes as nodes of viser's scene. The nodes are numbered, never named by a user."""

import logging
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from ..base.arrays import Array
from ..drawing.meshes import triangles
from ..drawing.palette import Colour
from ..drawing.visuals import as_shape
from ..scene.description import Shape, Visual
from ..scene.files.meshes import length_unit

_COLORED = (".dae", ".glb", ".gltf")  # these formats bring their own colours


def pose_of(placement: Array) -> dict[str, Any]:
    """Return a 4x4 placement as viser's ``position`` and ``wxyz``."""
    quaternion = Rotation.from_matrix(placement[:3, :3].copy()).as_quat()
    return {"position": placement[:3, 3].copy(), "wxyz": np.roll(quaternion, 1)}


def move(node: Any, placement: Array) -> None:
    """Put a node at a 4x4 placement in its parent."""
    pose = pose_of(placement)
    node.position, node.wxyz = pose["position"], pose["wxyz"]


def rgb(color: tuple[float, ...]) -> tuple[int, int, int]:
    """Return a colour from 0 to 1 as one from 0 to 255."""
    red, green, blue = (round(255 * min(max(part, 0.0), 1.0)) for part in color)
    return red, green, blue


def add_shape(api: Any, path: str, shape: Shape, color: Colour, opacity: float = 1.0) -> Any:
    """Add a bounded shape at its placement in the parent of ``path``, and return its node."""
    corners, faces = np.unique(
        triangles(shape).reshape(-1, 3).round(9), axis=0, return_inverse=True
    )
    return api.add_mesh_simple(
        path,
        corners,
        faces.reshape(-1, 3),
        color=rgb(color),
        opacity=None if opacity == 1.0 else opacity,
        flat_shading=shape.kind not in ("sphere", "capsule"),
        cast_shadow=opacity == 1.0,
        **pose_of(shape.placement),
    )


def add_visual(api: Any, path: str, visual: Visual, color: Colour) -> bool:
    """Add a visual likewise, and return whether it could be read. ``color`` is the default."""
    red, green, blue = visual.color or color
    if visual.kind != "mesh":
        add_shape(api, path, as_shape(visual), (red, green, blue))
        return True
    if not (meshes := _read(visual.file)):
        return False
    scale, pose = (
        np.multiply(visual.size, length_unit(Path(visual.file))),
        pose_of(visual.placement),
    )
    meshes = [mesh.copy().apply_scale(scale) for mesh in meshes] if scale.all() else []
    if meshes and visual.file.lower().endswith(_COLORED):
        api.add_glb(path, trimesh.Scene(meshes).export(file_type="glb"), **pose)
        return True
    for index, mesh in enumerate(meshes):
        style = {"color": rgb((red, green, blue)), "flat_shading": True, "side": "double"}
        api.add_mesh_simple(f"{path}_{index}", mesh.vertices, mesh.faces, **style, **pose)
    return True


@lru_cache(maxsize=256)
def _read(file: str) -> list[Any]:
    """Return the meshes in a file, in the file's frame, or none if it is damaged."""
    logging.getLogger("trimesh").addHandler(logging.NullHandler())
    try:
        found = trimesh.Scene(trimesh.load(file, skip_materials=file.lower().endswith(".obj")))
        meshes = [one for one in found.dump() if isinstance(one, trimesh.Trimesh)]
    except Exception:  # each format's reader fails in its own way
        return []
    return [one for one in meshes if len(one.faces) and np.isfinite(one.vertices).all()]
