"""The check on robot links that the scenario pairs with nothing, or not with everything.

The planner sees only contacts and clearances. A link can pass through any other shape, so the
finished motion is checked for every pair that remains.
"""

from functools import lru_cache
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..contact.sweep import first_overlaps
from ..contact.system import distances_of
from ..policy.certificate import COLLISIONS, Check
from ..policy.unseen_links import unseen_links
from ..scene.description import OBJECT, Scene

_DEPTH = 2e-4  # m; shapes that overlap by less than this only touch
_STRIDE = 8e-4  # m; with the above, no overlap of a millimetre is missed
_NAMED = 3  # pairs or links, in one message


class Collisions(NamedTuple):
    """What a motion does to the pairs of `unpaired_shapes`.

    Attributes:
        times: The step, with its fraction, at which each pair first collides, the earliest first.
        exempt: The pairs that are left out because they overlap at the start.
        checked: Whether any pair was checked along a motion.
    """

    times: dict[tuple[int, int], float]
    exempt: tuple[tuple[int, int], ...]
    checked: bool


def find_collisions(scene: Scene, states: Array) -> Collisions:
    """Check the unpaired shapes along the motion through ``states``.

    Links that share a joint are exempt, and so are those of one linkage of mimic joints. So is a
    link that already overlaps another link or a fixed shape at the start, as coarse collision
    shapes often do.
    """
    whole, pairs = unpaired_shapes(scene)
    exempt: tuple[tuple[int, int], ...] = ()
    if pairs:
        overlapping = distances_of(whole, pairs).at(states[0]) < -_DEPTH
        overlapping &= [whole.shapes[b].body != OBJECT != whole.shapes[a].body for a, b in pairs]
        exempt, pairs = tuple(compress(pairs, overlapping)), tuple(compress(pairs, ~overlapping))
    states = states[np.isfinite(states).all(axis=1)]
    if not pairs or len(states) < 2:
        return Collisions({}, exempt, False)
    times = first_overlaps(distances_of(whole, pairs), states, _DEPTH, _STRIDE)
    order = np.argsort(times, kind="stable")[: np.isfinite(times).sum()]
    return Collisions({pairs[index]: float(times[index]) for index in order}, exempt, True)


def collision_check(scene: Scene, states: Array) -> Check:
    """Return the check on `find_collisions`, which names what collides."""
    whole, (times, exempt, checked) = unpaired_shapes(scene)[0], find_collisions(scene, states)
    unseen = unseen_links(scene)
    notes = [f"not checked: {_first_of(unseen, 'links')}"] if unseen else []
    if exempt:
        names = [_names(whole, pair) for pair in exempt]
        notes.append(f"exempt because they overlap at the start: {_first_of(names)}")
    if not checked:
        none = "no other shapes are known" if unseen else "no other shapes can meet"
        return Check.not_applicable(COLLISIONS, "; ".join([none, *notes]))
    if found := [f"{_names(whole, pair)} collide at step {int(t)}" for pair, t in times.items()]:
        advice = "add a clearance between them, so that the planner keeps them apart"
        return Check(COLLISIONS, False, "; ".join([_first_of(found), advice, *notes]))
    clear = "no shapes collide that the contacts and clearances leave out"
    return Check(COLLISIONS, True, "; ".join([clear, *notes]))


@lru_cache(maxsize=16)
def unpaired_shapes(scene: Scene) -> tuple[Scene, tuple[tuple[int, int], ...]]:
    """Return the scene with its unlisted shapes, and the pairs that nothing else looks at."""
    shapes = scene.with_unlisted_shapes.shapes
    listed = {frozenset(pair) for pair in scene.contacts}
    listed |= {frozenset((gap.first, gap.second)) for gap in scene.clearances}
    neighbors = {
        frozenset((index, joint.parent))
        for index, joint in enumerate(scene.bodies)
        if joint.parent >= 0
    }

    def can_collide(first: int, second: int) -> bool:
        bodies = frozenset((shapes[first].body, shapes[second].body))
        robots = {shapes[first].robot, shapes[second].robot}
        if len(bodies) == 1 or bodies in neighbors or frozenset((first, second)) in listed:
            return False
        if max(bodies) < 0:  # the object can still run into a robot's base
            return robots != {""}
        if len(robots) == 1 and _in_one_linkage(scene, *bodies):
            return False
        own_base = min(bodies) == scene.bodies[max(bodies)].parent and len(robots) == 1
        return not (own_base and robots != {""})

    pairs = tuple(pair for pair in combinations(range(len(shapes)), 2) if can_collide(*pair))
    return scene.with_unlisted_shapes, pairs


def _in_one_linkage(scene: Scene, first: int, second: int) -> bool:
    """Return whether two bodies move against each other only as one joint and its mimics do."""
    between = set(scene.chain(first)) ^ set(scene.chain(second))
    return len(between) > 1 and len({scene.coupling(body)[0] for body in between}) == 1


def _names(scene: Scene, pair: tuple[int, int]) -> str:
    return " and ".join(scene.shapes[index].name for index in pair)


def _first_of(entries: list[str], kind: str = "pairs") -> str:
    more = [f"{len(entries) - _NAMED} more {kind}"] if len(entries) > _NAMED else []
    return ", ".join(entries[:_NAMED] + more)
