"""The ``<collision>`` elements of a URDF link, as convex shapes in the link's frame."""

from dataclasses import replace
from typing import Literal
from xml.etree.ElementTree import Element

import numpy as np

from ...base.arrays import Array
from ...exceptions import InputError
from ..description import WORLD, Shape
from .mesh_shapes import mesh_shapes
from .resources import Resources
from .urdf import Urdf

Primitive = Literal["sphere", "box", "cylinder", "capsule"]

_PRIMITIVES: dict[str, tuple[Primitive, dict[str, int]]] = {
    "sphere": ("sphere", {"radius": 1}),
    "box": ("box", {"size": 3}),
    "cylinder": ("cylinder", {"radius": 1, "length": 1}),
    "capsule": ("capsule", {"radius": 1, "length": 1}),
    "drake:capsule": ("capsule", {"radius": 1, "length": 1}),
}
_ADVICE = "give the link 'shapes' in the scenario, or leave it out of contacts and clearances"


def link_shapes(urdf: Urdf, name: str, resources: Resources, mesh_parts: int) -> list[Shape]:
    """Return the shapes of the link ``name``, which have no names, body or friction yet.

    ``mesh_parts`` is the ``most`` of `mesh_shapes`.

    Raises:
        ScenarioError: A geometry is unsupported or impossible, or its mesh cannot be read.
    """
    link, shapes = urdf.links[name], []
    # Pinocchio's way to mark a cylinder as a capsule, which other parsers pass over.
    capsules = {mark.get("name") for mark in link.findall("collision_checking/capsule")}
    for collision in link.findall("collision"):
        geometry = collision.find("geometry/*")
        if geometry is None:
            raise urdf.error(collision, f"a <collision> of link {name!r} has no geometry")
        for shape in _shapes(urdf, name, geometry, resources, mesh_parts):
            marked = shape.kind == "cylinder" and collision.get("name", "") in capsules
            kind = "capsule" if marked else shape.kind
            shapes.append(replace(shape, kind=kind, placement=urdf.origin(collision)))
    return _with_capsules(shapes)


def mesh_scale(urdf: Urdf, mesh: Element) -> Array:
    """Return the scale of a ``<mesh>`` along each axis. Some files give one value for all three."""
    count = 1 if len(mesh.get("scale", "").split()) == 1 else 3
    return np.ones(3) * urdf.numbers(mesh, "scale", count, (1.0, 1.0, 1.0))


def primitive(urdf: Urdf, link: str, geometry: Element) -> tuple[Primitive, tuple[float, ...]]:
    """Return the kind and the size of a geometry that is no mesh.

    Raises:
        ScenarioError: It is unsupported or impossible.
    """
    if geometry.tag not in _PRIMITIVES:
        cause = f"the geometry <{geometry.tag}> of link {link!r} is not supported; {_ADVICE}"
        raise urdf.error(geometry, cause)
    kind, attributes = _PRIMITIVES[geometry.tag]
    size = np.concatenate([urdf.numbers(geometry, *entry) for entry in attributes.items()])
    if (size <= 0).any():
        raise urdf.error(geometry, f"the {kind} of link {link!r} needs sizes above 0; or {_ADVICE}")
    return kind, tuple(size.tolist())


def _shapes(
    urdf: Urdf, link: str, geometry: Element, resources: Resources, mesh_parts: int
) -> list[Shape]:
    if geometry.tag != "mesh":
        kind, size = primitive(urdf, link, geometry)
        return [Shape("", kind, WORLD, size=size)]
    scale = mesh_scale(urdf, geometry)
    try:
        path = resources.find(geometry.get("filename", ""), urdf.path)
        return list(mesh_shapes(path, scale, mesh_parts))
    except InputError as error:
        cause = f"the collision mesh of link {link!r}: {error} (or {_ADVICE})"
        raise urdf.error(geometry, cause) from None


def _with_capsules(shapes: list[Shape]) -> list[Shape]:
    """Replace each cylinder that has a sphere at both ends with one capsule.

    URDF long had no capsule element, so many files describe a capsule in this way.
    """
    spheres = [shape for shape in shapes if shape.kind == "sphere"]
    merged, caps = [], []
    for shape in shapes:
        if shape.kind == "cylinder":
            ends = [_cap(shape, side, spheres) for side in (-0.5, 0.5)]
            if None not in ends:
                shape = replace(shape, kind="capsule")
                caps += ends
        merged.append(shape)
    return [shape for shape in merged if shape not in caps]


def _cap(cylinder: Shape, side: float, spheres: list[Shape]) -> Shape | None:
    radius, length = cylinder.size
    end = cylinder.placement[:3, 3] + side * length * cylinder.placement[:3, 2]
    for sphere in spheres:
        # Files round their angles, as in 1.57, which moves an end by about a thousandth.
        offset = np.linalg.norm(sphere.placement[:3, 3] - end) + abs(sphere.size[0] - radius)
        if offset < 1e-3 * (length + radius):
            return sphere
    return None
