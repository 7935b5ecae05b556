"""Find the visual geometry of a scene that can be drawn on this machine."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..exceptions import InputError
from ..scene import limits
from ..scene.description import Scene, Shape, Visual
from ..scene.files.resources import Resources

_MESH_SUFFIXES = (".stl", ".dae", ".obj", ".ply", ".glb", ".gltf")


def found_visuals(scene: Scene) -> tuple[Visual, ...]:
    """Return the visuals whose meshes exist, with their paths on this machine.

    A plan may come from another machine, so a mesh that has moved is looked for by its URL.
    """
    resources, found = Resources(), []
    for visual in scene.visuals:
        if visual.kind == "mesh" and not _is_mesh(visual.file) and visual.url:
            with suppress(InputError, OSError, ValueError):
                visual = replace(visual, file=str(resources.find(visual.url, Path.cwd() / "plan")))
        if visual.kind != "mesh" or _is_mesh(visual.file):
            found.append(visual)
    return tuple(found)


def as_shape(visual: Visual) -> Shape:
    """Return a visual that is no mesh as a shape of the same form."""
    assert visual.kind != "mesh"
    return Shape(visual.name, visual.kind, visual.body, visual.placement, visual.size)


def _is_mesh(file: str) -> bool:
    plain = file.lower().endswith(_MESH_SUFFIXES) and os.path.isabs(file) and os.path.isfile(file)
    return plain and os.path.getsize(file) <= limits.MESH_BYTES
