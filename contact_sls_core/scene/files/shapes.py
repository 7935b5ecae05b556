"""The shapes that a scenario file gives."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ..description import WORLD, Shape
from .document import Place
from .hulls import hull_vertices
from .mesh_shapes import mesh_shapes
from .placements import placement
from .resources import Resources
from .schema import Frame, ShapeSpec


def frame_placement(frame: Frame, place: Place) -> Array:
    """Return the 4x4 transform of a position with an orientation."""
    with place["quaternion"].blamed():
        return placement(frame.position, frame.rpy, frame.quaternion)


def shapes_of(
    spec: ShapeSpec, place: Place, resources: Resources, mesh_parts: int, fixed: bool = False
) -> list[Shape]:
    """Return the shapes that a section describes, placed in the frame of whatever carries them.

    They have no name, body or friction yet. Only a mesh gives several. ``mesh_parts`` is the
    ``most`` of `mesh_shapes`, unless the section has its own.

    Raises:
        ScenarioError: A polytope or mesh is unusable, or a half-space is not ``fixed``.
    """
    placed = frame_placement(spec, place)
    if spec.type == "halfspace" and not fixed:
        raise place["type"].error("a halfspace can only stand under 'fixed'")
    if spec.type == "mesh":
        with place["file"].blamed():
            path = resources.find(str(spec.file), place.file)
            down = (0.0 - placed[2, :3].round(3)).tolist() if fixed else ()
            parts = mesh_shapes(path, np.full(3, spec.scale), spec.parts or mesh_parts, down)
        return [replace(part, placement=placed) for part in parts]
    if spec.type == "polytope":
        with place["vertices"].blamed():
            vertices = hull_vertices(np.array(spec.vertices, dtype=float))
        return [Shape("", "polytope", WORLD, placed, vertices=vertices)]
    size = spec.size or (spec.radius, spec.length)
    return [Shape("", spec.type, WORLD, placed, tuple(float(side) for side in size if side))]


def numbered(name: str, shapes: list[Shape]) -> list[Shape]:
    """Return the shapes of one link or object with their names set.

    A single shape is called ``name``. Several are called ``name/0``, ``name/1`` and so on.
    """
    return [
        replace(shape, name=name if len(shapes) == 1 else f"{name}/{index}")
        for index, shape in enumerate(shapes)
    ]
