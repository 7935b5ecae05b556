"""The shapes that a scenario file gives."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ..description import WORLD, Shape
from .document import Place
from .hulls import hull_vertices, mesh_hull
from .placements import placement
from .resources import Resources
from .schema import Frame, ShapeSpec


def frame_placement(frame: Frame, place: Place) -> Array:
    """The 4x4 transform of a position with an orientation."""
    with place["quaternion"].blamed():
        return placement(frame.position, frame.rpy, frame.quaternion)


def shape_of(spec: ShapeSpec, place: Place, resources: Resources, fixed: bool = False) -> Shape:
    """A shape in its own section's frame, as yet without a name, a body or friction.

    Raises:
        ScenarioError: A polytope or mesh is unusable, or a half-space is not ``fixed``.
    """
    placed = frame_placement(spec, place)
    if spec.type == "halfspace" and not fixed:
        raise place["type"].error("a halfspace can only stand under 'fixed'")
    if spec.type == "mesh":
        with place["file"].blamed():
            path = resources.find(str(spec.file), place.file)
            return replace(mesh_hull(path, np.full(3, spec.scale)), placement=placed)
    if spec.type == "polytope":
        with place["vertices"].blamed():
            vertices = hull_vertices(np.array(spec.vertices, dtype=float))
        return Shape("", "polytope", WORLD, placed, vertices=vertices)
    size = spec.size or (spec.radius, spec.length)
    return Shape("", spec.type, WORLD, placed, tuple(float(side) for side in size if side))


def numbered(name: str, shapes: list[Shape]) -> list[Shape]:
    """The shapes of one link or object: called ``name`` if alone, else ``name/0``, ``name/1``..."""
    return [
        replace(shape, name=name if len(shapes) == 1 else f"{name}/{index}")
        for index, shape in enumerate(shapes)
    ]
