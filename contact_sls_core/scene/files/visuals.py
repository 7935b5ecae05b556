"""How links and meshes look. Nothing depends on it, so whatever cannot be read is left out."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...base.arrays import Array
from ...exceptions import InputError
from ..description import WORLD, Visual
from .collisions import mesh_scale, primitive
from .document import Place
from .resources import Resources
from .schema import ShapeSpec
from .shapes import frame_placement
from .urdf import Urdf


def link_visuals(urdf: Urdf, name: str, resources: Resources) -> list[Visual]:
    """Return the usable ``<visual>`` elements of the link ``name``, in the link's frame."""
    visuals = []
    for element in urdf.links[name].findall("visual"):
        with suppress(InputError, OSError):
            if (geometry := element.find("geometry/*")) is not None:
                visual = _geometry(urdf, name, geometry, resources)
                color = _color(urdf, element.find("material"))
                visuals.append(replace(visual, placement=urdf.origin(element), color=color))
    return visuals


def mesh_visuals(spec: ShapeSpec, place: Place, resources: Resources) -> list[Visual]:
    """Return the mesh of one of a scenario's shapes, or nothing if it is of another type."""
    if spec.type != "mesh":
        return []
    visual = _mesh(str(spec.file), place.file, np.full(3, spec.scale), resources)
    return [replace(visual, placement=frame_placement(spec, place))]


def _geometry(urdf: Urdf, link: str, geometry: Element, resources: Resources) -> Visual:
    if geometry.tag == "mesh":
        return _mesh(geometry.get("filename", ""), urdf.path, mesh_scale(urdf, geometry), resources)
    kind, size = primitive(urdf, link, geometry)
    return Visual("", kind, WORLD, np.eye(4), size)


def _mesh(reference: str, origin: Path, scale: Array, resources: Resources) -> Visual:
    url = reference if reference.startswith("package://") else ""
    file = str(resources.find(reference, origin).absolute())
    return Visual("", "mesh", WORLD, np.eye(4), tuple(scale.tolist()), file, url)


def _color(urdf: Urdf, material: Element | None) -> tuple[float, ...]:
    if material is None:
        return ()
    with suppress(InputError):
        for source in (material, urdf.materials.get(material.get("name", ""), material)):
            if (color := source.find("color")) is not None:
                return tuple(np.clip(urdf.numbers(color, "rgba", 4)[:3], 0.0, 1.0).tolist())
    return ()
