"""The pairs of shapes that exchange force, and the pairs that must keep apart."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations, product

from .. import limits
from ..description import OBJECT, WORLD, Clearance, FreeObject, Shape
from ..extents import height_range
from ..footprint import rise_of_table
from ..motions import motion_named
from .document import Place
from .mesh_shapes import MeshHull
from .robot import Robot, matching
from .schema import ScenarioSpec

Groups = list[list[str]]
"""For each entry of one clearance's ``between``, the names of the parts that it stands for."""


def contacts(
    shapes: list[Shape], touching: list[Shape], body: FreeObject, top: Place
) -> tuple[tuple[int, int], ...]:
    """Return index pairs of each shape in ``touching`` and each object shape that it can push.

    Raises:
        ScenarioError: There are too many pairs, or no moving link can touch the object.
    """
    if all(shape.body == WORLD for shape in touching):
        raise top["robots"].error(
            "no moving link can touch the object; check 'contact_links', and give 'shapes' to "
            "links that have no collision geometry in the URDF"
        )
    slack = max(rise_of_table(shapes, body.height), 0.0)
    keeps_height = motion_named(body.motion).rests_on_table
    pairs = [
        (shape, piece)
        for shape, piece in product(touching, (shape for shape in shapes if shape.body == OBJECT))
        if not (keeps_height and _out_of_level(shape, piece, body.height, slack))
    ]
    paired = {shape for pair in pairs for shape in pair}
    place, remedy = most_shapes(paired, top)
    place.limit(len(pairs), limits.CONTACTS, f"contact pairs ({remedy})")
    return tuple((shapes.index(shape), shapes.index(piece)) for shape, piece in pairs)


def most_shapes(shapes: Iterable[Shape], top: Place) -> tuple[Place, str]:
    """Return the key that gives the most of ``shapes``, and how fewer of them come to touch."""
    counts = Counter(
        "object" if shape.body == OBJECT else "robots" if shape.robot else "fixed"
        for shape in shapes
    )
    keys = {
        "robots": (top["robots"], "choose 'contact_links'"),
        "fixed": (top["fixed"], "give 'contact: false' to shapes that the object does not touch"),
        "object": (top["object"]["shapes"], "give the object fewer shapes"),
    }
    return keys[max(keys, key=counts.__getitem__)]


def _out_of_level(shape: Shape, piece: Shape, height: float, slack: float) -> bool:
    """Return whether a fixed shape lies wholly below or above a piece of the object.

    The object stays at ``height``, so such a shape, usually the table, cannot push it in any
    direction in which it can move.
    """
    if shape.body != WORLD:
        return False
    (low, high), (bottom, top) = height_range(shape), height_range(piece)
    return high < bottom + height + 1e-4 + slack or low > top + height - 1e-4


def clearance_groups(
    spec: ScenarioSpec, top: Place, names: list[str], robots: list[Robot]
) -> list[Groups]:
    """Return the groups of every clearance, chosen from the parts called ``names``.

    Raises:
        ScenarioError: An entry matches no part.
    """
    whole = {robot.name: list(robot.links) for robot in robots}

    def group(pattern: str, place: Place) -> list[str]:
        if members := whole.get(pattern) or matching(pattern, names):
            return members
        raise place.unknown("robot, link or shape", pattern, [*whole, *names])

    return [
        [group(name, top["clearances"][k]["between"][j]) for j, name in enumerate(entry.between)]
        for k, entry in enumerate(spec.clearances)
    ]


def clearances(
    spec: ScenarioSpec,
    top: Place,
    groups: list[Groups],
    parts: dict[str, list[Shape]],
    shapes: list[Shape],
) -> tuple[Clearance, ...]:
    """Return a clearance for each pair of shapes from different groups whose distance can change.

    The shortfall of a simplified hull is added to the distance, so that the requested distance
    holds for the mesh itself.

    Raises:
        ScenarioError: A clearance has no such pair, or there are too many.
    """
    index_of = {shape: index for index, shape in enumerate(shapes)}
    extra = [shape.shortfall if isinstance(shape, MeshHull) else 0.0 for shape in shapes]
    distances: dict[tuple[int, int], float] = {}
    sizes: list[int] = []
    for index, entry in enumerate(spec.clearances):
        place = top["clearances"][index]
        members = [[index_of[s] for name in group for s in parts[name]] for group in groups[index]]
        place.limit(sum(map(len, members)), 2 * limits.SHAPES, "shapes in one clearance")
        pairs = [
            (min(first, second), max(first, second))
            for one, other in combinations(members, 2)
            for first, second in product(one, other)
            if shapes[first].body != shapes[second].body
        ]
        if not pairs:
            raise place.error("these shapes never move against each other")
        for first, second in pairs:
            distance = entry.distance + extra[first] + extra[second]
            distances[first, second] = max(distances.get((first, second), 0.0), distance)
        sizes.append(len(pairs))
        largest = top["clearances"][sizes.index(max(sizes))]
        largest.limit(len(distances), limits.CLEARANCES, "clearance pairs")
    return tuple(Clearance(*pair, distance) for pair, distance in distances.items())
