"""The ``<collision>`` elements of a URDF link, as convex shapes in the link's frame."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from ...exceptions import InputError
from ..description import WORLD, Shape, ShapeKind
from .hulls import mesh_hull
from .resources import Resources
from .urdf import Urdf

_PRIMITIVES: dict[str, tuple[ShapeKind, dict[str, int]]] = {
    "sphere": ("sphere", {"radius": 1}),
    "box": ("box", {"size": 3}),
    "cylinder": ("cylinder", {"radius": 1, "length": 1}),
    "capsule": ("capsule", {"radius": 1, "length": 1}),
    "drake:capsule": ("capsule", {"radius": 1, "length": 1}),
}
_ADVICE = "give the link 'shapes' in the scenario, or leave it out of contacts and clearances"


def link_shapes(urdf: Urdf, name: str, resources: Resources) -> list[Shape]:
    """Return the shapes of the link ``name``, which have no names, body or friction yet.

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
        shape = replace(_shape(urdf, name, geometry, resources), placement=urdf.origin(collision))
        if shape.kind == "cylinder" and collision.get("name", "") in capsules:
            shape = replace(shape, kind="capsule")
        shapes.append(shape)
    return _with_capsules(shapes)


def _shape(urdf: Urdf, link: str, geometry: Element, resources: Resources) -> Shape:
    if geometry.tag == "mesh":
        count = 1 if len(geometry.get("scale", "").split()) == 1 else 3
        scale = urdf.numbers(geometry, "scale", count, (1.0, 1.0, 1.0))
        try:
            return mesh_hull(resources.find(geometry.get("filename", ""), urdf.path), scale)
        except InputError as error:
            cause = f"the collision mesh of link {link!r}: {error} (or {_ADVICE})"
            raise urdf.error(geometry, cause) from None
    if geometry.tag not in _PRIMITIVES:
        cause = f"the geometry <{geometry.tag}> of link {link!r} is not supported; {_ADVICE}"
        raise urdf.error(geometry, cause)
    kind, attributes = _PRIMITIVES[geometry.tag]
    size = np.concatenate([urdf.numbers(geometry, *entry) for entry in attributes.items()])
    if (size <= 0).any():
        raise urdf.error(geometry, f"the {kind} of link {link!r} needs sizes above 0; or {_ADVICE}")
    return Shape("", kind, WORLD, size=tuple(size.tolist()))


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
