"""The object's section of a scenario file: its body, its shapes and its poses."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...exceptions import InputError
from .. import limits
from ..description import OBJECT, FreeObject, Scene, Shape, Visual
from ..inertia import mass_properties
from ..motions import Motion, motion_named
from ..space import StateSpace
from ..support import feet_radius, friction_radii, support_of
from ..surface import with_surface_offset
from .document import Place
from .placements import orientation, placement
from .quantities import Measure, comma_hint
from .resources import Resources
from .schema import Frame, ObjectSpec, ShapeSpec
from .shapes import numbered, shapes_of
from .visuals import mesh_visuals

OBJECT_NAME = "object"
"""The name by which clearances and messages refer to the object."""

LONGEST_MESH = 10.0
"""An object's mesh that is longer than this, in m, has another unit than the metre."""

MILLIMETRES = "for a mesh in millimetres, add 'scale: 0.001'"


def free_object(
    spec: ObjectSpec, place: Place, resources: Resources, mesh_parts: int
) -> tuple[FreeObject, list[Shape], list[Visual]]:
    """Return the object, its shapes and its meshes, in a frame at its centre of mass.

    A mesh becomes at most ``mesh_parts`` shapes, unless its section says otherwise.

    Raises:
        ScenarioError: A shape, the inertia or the centre of mass is impossible.
    """
    motion = motion_named(spec.motion)
    if not motion.rests_on_table and spec.height is not None:
        raise place["height"].error("a spatial object has its height in its start and goal")
    shift = placement(-np.array(spec.center_of_mass or (0.0, 0.0, 0.0)))
    hulls = [_whole(part, place["shapes"][k], resources) for k, part in enumerate(spec.shapes)]
    shapes: list[Shape] = []
    visuals: list[Visual] = []
    for k, part in enumerate(spec.shapes):
        shapes += shapes_of(part, place["shapes"][k], resources, mesh_parts)
        visuals += mesh_visuals(part, place["shapes"][k], resources)
        place["shapes"].limit(len(shapes), limits.SHAPES, "shapes")
    visuals = [
        replace(one, name=OBJECT_NAME, body=OBJECT, placement=shift @ one.placement)
        for one in visuals
    ]
    shapes = [replace(shape, body=OBJECT, placement=shift @ shape.placement) for shape in shapes]
    volume, centroid, gyration = mass_properties(shapes)
    mass = float(spec.mass or (spec.density or 0.0) * volume)
    if spec.inertia is not None:
        inertia = _inertia(spec.inertia, place["inertia"])
    else:
        inertia = mass * gyration
        centered = any(_is_centered(solid, motion) for solid in (shapes, hulls))
        if spec.center_of_mass is None and not centered:
            raise place["shapes"].error(
                "the object's poses are those of its centre of mass, but these shapes are not "
                f"centred; add 'center_of_mass: {(centroid.round(5) + 0.0).tolist()}' and give "
                "the start and goal of that point"
            )
    body = FreeObject(spec.motion, mass, inertia, float(spec.height or 0.0))
    if spec.surface_offset:
        if not motion.rests_on_table:
            raise place["surface_offset"].error("only a line or planar object has this")
        shapes = [with_surface_offset(shape, spec.surface_offset) for shape in shapes]
    return body, numbered(OBJECT_NAME, shapes), visuals


def _whole(spec: ShapeSpec, place: Place, resources: Resources) -> Shape:
    """Return one of the object's shapes in one piece, and refuse a mesh that is far too long."""
    (hull,) = shapes_of(spec.model_copy(update={"parts": 1}), place, resources, 1)
    if spec.type == "mesh" and (length := np.ptp(hull.vertices, axis=0).max()) > LONGEST_MESH:
        raise place.error(f"the object is {length:.3g} m long; {MILLIMETRES}")
    return hull


def _is_centered(shapes: list[Shape], motion: Motion) -> bool:
    _, centroid, gyration = mass_properties(shapes)
    off_center = centroid[: motion.center_axes]
    return bool(np.linalg.norm(off_center) <= 0.02 * np.sqrt(np.trace(gyration)))


def with_stated_support(spec: ObjectSpec, scene: Scene, place: Place) -> FreeObject:
    """Return the scene's object with what its ``support`` states.

    Raises:
        ScenarioError: The object is not planar, has no flat base, or cannot stand on its feet.
    """
    support, origin = spec.support, np.array(spec.center_of_mass or (0.0, 0.0))[:2]
    assert support is not None
    sized = support.pressure or support.feet or support.radius
    planar_only = sized or support.center or support.friction is None
    if not scene.object_motion.rests_on_table or (planar_only and not scene.object_motion.turns):
        raise place.error("only a planar object has a support, and a line object its friction")
    center = np.array(support.center or origin) - origin
    body = replace(
        scene.object,
        table_friction=None if support.friction is None else float(support.friction),
        support_center=tuple(center.tolist()),
        center_error=float(support.center_error),
    )
    with place.blamed():
        if sized:
            feet = None if support.feet is None else np.array(support.feet, float) - origin
            radius = None if feet is None else feet_radius(feet - center)
            radius = support.radius or radius or friction_radii(scene)[support.pressure == "rim"]
            radii = (1.0 - support.error) * radius, float(radius), (1.0 + support.error) * radius
            body = replace(body, friction_radii=radii, feet=feet)
        if support.center and support_of(replace(scene, object=body)).inradius <= 0.0:
            raise InputError("the object would fall over: that center is not within its base")
    return body


def _inertia(values: float | list[float], place: Place) -> Array:
    if not isinstance(values, list):
        return float(values) * np.eye(3)
    if len(values) not in (3, 6):
        raise place.error(f"must be one number, or a list of 3 or 6, got {len(values)}")
    xx, yy, zz, xy, xz, yz = (*values, 0.0, 0.0, 0.0)[:6]
    inertia = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], dtype=float)
    if np.linalg.eigvalsh(inertia)[0] <= 0:
        raise place.error("is not positive definite")
    return inertia


def coordinate_unit(name: str) -> str | None:
    """Return whether a coordinate of a pose or tangent is a ``"length"`` or an ``"angle"``.

    The result is None for an entry of a quaternion.
    """
    return "length" if name in ("x", "y", "z") else None if name.startswith("q") else "angle"


def object_pose(pose: list[Measure] | Frame, poses: StateSpace, place: Place) -> Array:
    """Return the object's part of a state, from a list of coordinates or a position with rpy.

    Raises:
        ScenarioError: The number of values, a unit or the quaternion is wrong.
    """
    names = poses.pose_names
    wanted = f"a {poses.motion} object's pose is [{', '.join(names)}]"
    if isinstance(pose, Frame):
        if not poses.object_motion.is_curved:
            raise place.error(wanted)
        with place["quaternion"].blamed():
            return np.array([*pose.position, *orientation(pose.rpy, pose.quaternion)])
    if len(pose) != len(names):
        hint = comma_hint(place.value, len(names))
        raise place.error(f"must have {len(names)} values, got {len(pose)}{hint}; {wanted}")
    for index, name in enumerate(names):
        with place[index].blamed():
            pose[index].expect(coordinate_unit(name))
    with place.blamed():
        return poses.checked(pose, "the pose")
