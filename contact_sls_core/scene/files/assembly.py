"""Joins robots, object and surroundings into a scene, and pairs up their shapes."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np

from ...arrays import Array
from .. import limits
from ..description import WORLD, Clearance, Scene, Shape
from ..extents import height_range
from .document import Place
from .free_object import free_object
from .resources import Resources
from .robot import Robot, matching
from .schema import ScenarioSpec
from .shapes import shape_of

_OBJECT = "object"


def assemble(spec: ScenarioSpec, top: Place) -> tuple[Scene, Array]:
    """The scene of a scenario file, and its joints' start positions.

    A part is a link, a fixed shape or the object. Links that neither touch the object nor keep a
    clearance are left out, with their meshes unread.

    Raises:
        ScenarioError: A name is unknown or used twice, nothing can touch the object, or the scene
            is past a limit.
    """
    resources = _resources(spec, top)
    robots = _robots(spec, top, resources)
    body, object_shapes = free_object(spec.object, top["object"], resources)
    names = _part_names(spec, top, robots)
    groups = [
        [
            _group(name, names, robots, top["clearances"][k]["between"][j])
            for j, name in enumerate(c.between)
        ]
        for k, c in enumerate(spec.clearances)
    ]
    kept_apart = {name for clearance in groups for group in clearance for name in group}

    parts: dict[str, list[Shape]] = {}
    touching = []
    for robot in robots:
        for name, link in robot.links.items():
            if link.touches or name in kept_apart:
                parts[name] = robot.shapes(name)
                touching += [name] * link.touches
                _check(sum(map(len, parts.values())), limits.SHAPES, "shapes", top["robots"])
    for index, fixed in enumerate(spec.fixed):
        shape = shape_of(fixed, top["fixed"][index], resources, fixed=True)
        parts[fixed.name] = [replace(shape, name=fixed.name, friction=float(fixed.friction))]
        touching += [fixed.name] * fixed.contact
    parts[_OBJECT] = object_shapes
    shapes = tuple(shape for part in parts.values() for shape in part)
    _check(len(shapes), limits.SHAPES, "shapes", top["object"]["shapes"])
    index_of = {shape: index for index, shape in enumerate(shapes)}

    contacts = tuple(
        (index_of[shape], index_of[piece])
        for name in touching
        for shape, piece in product(parts[name], object_shapes)
        if body.motion == "spatial" or not _out_of_level(shape, piece, body.height)
    )
    if not any(shapes[first].body != WORLD for first, _ in contacts):
        raise top["robots"].error(
            "no moving link can touch the object; check 'contact_links', and give 'shapes' to "
            "links that have no collision geometry in the URDF"
        )
    _check(len(contacts), limits.CONTACTS, "contact pairs (choose 'contact_links')", top["robots"])

    distances: dict[tuple[int, int], float] = {}
    for index, clearance in enumerate(groups):
        members = [
            [index_of[shape] for name in group for shape in parts[name]] for group in clearance
        ]
        place = top["clearances"][index]
        for pair in _pairs(members, shapes, place):
            distances[pair] = max(distances.get(pair, 0.0), float(spec.clearances[index].distance))
        _check(len(distances), limits.CLEARANCES, "clearance pairs", place)

    scene = Scene(
        joints=tuple(joint for robot in robots for joint in robot.joints),
        shapes=shapes,
        object=body,
        contacts=contacts,
        clearances=tuple(Clearance(*pair, distance) for pair, distance in distances.items()),
        time_step=float(spec.time_step),
        gravity=np.array(spec.gravity, dtype=float),
    )
    return scene, np.array([position for robot in robots for position in robot.start])


def _check(count: int, limit: int, what: str, place: Place) -> None:
    with place.blamed():
        limits.check(count, limit, what)


def _resources(spec: ScenarioSpec, top: Place) -> Resources:
    packages = {}
    for name, folder in spec.packages.items():
        with top["packages"][name].blamed():
            packages[name] = Resources().find(folder, top.file)
    return Resources(packages)


def _robots(spec: ScenarioSpec, top: Place, resources: Resources) -> list[Robot]:
    _check(sum(len(robot.joints) for robot in spec.robots), limits.JOINTS, "joints", top["robots"])
    robots: list[Robot] = []
    joints: set[str] = set()
    for index, section in enumerate(spec.robots):
        place = top["robots"][index]
        if any(section.name == robot.name for robot in robots):
            raise place["name"].error(f"there are two robots named {section.name!r}")
        robots.append(Robot(section, place, resources, len(joints)))
        for joint in robots[-1].joints:
            if joint.name in joints:
                raise place.error(f"two robots have a joint {joint.name!r}; give each a 'prefix'")
            joints.add(joint.name)
    return robots


def _part_names(spec: ScenarioSpec, top: Place, robots: list[Robot]) -> list[str]:
    names = [_OBJECT]
    for index, robot in enumerate(robots):
        for name in robot.links:
            if name in names:
                cause = f"the name of link {name!r} is taken; give the robot a 'prefix'"
                raise top["robots"][index].error(cause)
            names.append(name)
    for index, fixed in enumerate(spec.fixed):
        if fixed.name in names or any(fixed.name == robot.name for robot in robots):
            raise top["fixed"][index]["name"].error(f"the name {fixed.name!r} is taken")
        names.append(fixed.name)
    return names


def _group(pattern: str, names: list[str], robots: list[Robot], place: Place) -> list[str]:
    """The parts that one entry of a clearance stands for."""
    whole = {robot.name: list(robot.links) for robot in robots}
    if group := whole.get(pattern) or matching(pattern, names):
        return group
    raise place.unknown("robot, link or shape", pattern, [*whole, *names])


def _pairs(
    groups: list[list[int]], shapes: tuple[Shape, ...], place: Place
) -> list[tuple[int, int]]:
    """Pairs of shapes from different groups whose distance can change."""
    _check(sum(map(len, groups)), 2 * limits.SHAPES, "shapes in one clearance", place)
    pairs = [
        (min(first, second), max(first, second))
        for one, other in combinations(groups, 2)
        for first, second in product(one, other)
        if shapes[first].body != shapes[second].body
    ]
    if not pairs:
        raise place.error("these shapes never move against each other")
    return pairs


def _out_of_level(shape: Shape, piece: Shape, height: float) -> bool:
    """Whether a fixed shape lies wholly below or above a piece of an object at a fixed height.

    Such a shape, usually the table, cannot push the object along any way that it may move.
    """
    if shape.body != WORLD:
        return False
    (low, high), (bottom, top) = height_range(shape), height_range(piece)
    return min(high, top + height) - max(low, bottom + height) < 1e-4
