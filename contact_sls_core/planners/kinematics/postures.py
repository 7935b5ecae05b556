"""Postures in which a limb, which is an arm or a finger, touches the object."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...contact.system import distances_of
from ...problem.problem import Problem
from ...problem.trajectory import Trajectory
from ...scene.extents import object_radius
from ...scene.scenario import Scenario

COMBINATIONS = 400  # of the limbs' postures are scored
VIOLATION_WEIGHT = 30.0  # in such a score, for each m or rad by which a constraint is broken
GAP = 0.02  # radii of the object; a posture touches if it is about this far from the object
_POSTURES = 160  # are drawn for each limb, and moved to touch the object
_SPREAD = 0.25  # of each joint's range, over which they are drawn
_LARGEST_SPREAD = 1.0  # rad or m, since a joint may have no limits
_LIMIT_MARGIN = 0.2  # of the spread is kept from the joint limits, as room for pushing
_NEWTON_STEPS = 12  # on a posture's distance from the object
_LONGEST_STEP = 0.4  # of the spread
_DETOURS = 4  # ways to each posture are tried, the first of them straight
_DETOUR_GROWTH = 0.3  # each further way bends by this much more of the spread
_WAY_POINTS = 10  # at which a way is checked for hitting the object
_SETTLED = 0.01  # of the gap; a posture that misses the gap by less has had its last Newton step
_ARM_SHARE = 0.01  # in a pinch, an arm moves by this part of its spread as readily as a finger does


@dataclass(frozen=True, eq=False)
class Postures:
    """The touching postures of one limb, of which the first is its start posture.

    Attributes:
        ends: The moves from the start, (postures, joints). Other limbs' joints do not move.
        bends: The detours half way along those moves, of the same shape.
        pushes: The unit pushes on the object, (postures, its tangent size). The first is zero.
    """

    ends: Array
    bends: Array
    pushes: Array


def limbs_of(scenario: Scenario) -> list[tuple[Array, tuple[tuple[int, int], ...]]]:
    """Return the joints and the contact pairs of each limb, as `Scene.limb` defines it."""
    scene = scenario.scene
    roots = np.array([scene.limb(joint) for joint in range(len(scene.joints))])
    pairs: dict[int, list[tuple[int, int]]] = {}
    for pair in scene.contacts:
        if (body := scene.shapes[pair[0]].body) >= 0:
            pairs.setdefault(scene.limb(body), []).append(pair)
    return [(roots == root, tuple(own)) for root, own in pairs.items()]


def along_detour(ends: Array, bends: Array, progress: Array) -> Array:
    """Return moves (..., progress, joints) along parabolas."""
    return progress[:, None] * (
        ends[..., None, :] + 4.0 * (1.0 - progress[:, None]) * bends[..., None, :]
    )


def _states(scenario: Scenario, moves: Array) -> Array:
    states = np.broadcast_to(scenario.x0, (*moves.shape[:-1], len(scenario.x0))).copy()
    states[..., : moves.shape[-1]] += moves
    return states


def touching_postures(
    scenario: Scenario,
    own: Array,
    pairs: tuple[tuple[int, int], ...],
    rng: np.random.Generator,
    spreads: tuple[float, float],
    pinches: bool,
) -> Postures:
    """Draw the touching postures of the limb with the joints ``own`` and the contacts ``pairs``.

    Each scales the spread by a factor within ``spreads``, so that some stay near the start. With
    ``pinches``, half of those of a limb with several fingers touch with all of them.
    """
    scene, m, size = scenario.scene, len(own), object_radius(scenario.scene)
    distances, gap = distances_of(scene, pairs), GAP * size
    lower, upper = (scene.joint_values(side) - scenario.x0[:m] for side in ("lower", "upper"))
    spread = own * np.minimum(_SPREAD * (upper - lower), _LARGEST_SPREAD)
    margin, count = _LIMIT_MARGIN * spread, _POSTURES
    lower, upper = np.minimum(lower + margin, 0.0), np.maximum(upper - margin, 0.0)
    ends = rng.normal(size=(count, m)) * spread * rng.uniform(*spreads, (count, 1))
    moving, longest = np.arange(count), _LONGEST_STEP
    error, gradient = np.zeros(count), np.zeros((count, scenario.space.size))
    for _ in range(_NEWTON_STEPS):  # Newton's method on the nearest shape's distance
        ends = np.clip(ends, lower, upper)
        values, gradients = distances.with_gradients(_states(scenario, ends[moving]))
        nearest = np.arange(len(moving)), values.argmin(axis=1)
        error[moving], gradient[moving] = values[nearest] - gap, gradients[nearest]
        slope = gradient[moving, :m] * spread
        length = np.linalg.norm(slope, axis=1) + 1e-12
        steps = np.clip(error[moving] / length, -longest, longest) / length
        ends[moving] -= steps[:, None] * slope * spread
        moving = moving[np.abs(error[moving]) > _SETTLED * gap]
    touching = np.abs(error) < gap
    if pinches and len(fingers := fingers_of(scenario, pairs)) > 1:
        pinching = np.arange(count) % 2 == 0
        ends[pinching], touching[pinching] = _pinches(
            scenario, ends[pinching], pairs, fingers, (lower, upper), spread
        )
    ends, pushes = np.clip(ends, lower, upper)[touching], gradient[touching, m:]
    bends, blocked = np.zeros_like(ends), np.ones(len(ends), bool)
    least = min(distances.at(scenario.x0).min(), 0.0) - gap
    progress = np.linspace(0.0, 1.0, _WAY_POINTS + 1)[1:]
    for attempt in range(_DETOURS):
        bends[blocked] = rng.normal(size=(blocked.sum(), m)) * spread * _DETOUR_GROWTH * attempt
        way = np.clip(along_detour(ends[blocked], bends[blocked], progress), lower, upper)
        clear = np.flatnonzero(blocked)
        for point in reversed(range(len(progress))):  # most ways are blocked near their ends
            passes = distances.at(_states(scenario, way[:, point])).min(axis=1) >= least
            clear, way = clear[passes], way[passes]
        blocked[clear] = False
    pushes[:, scenario.space.of_object.rotation] /= size
    return Postures(
        *(np.vstack([np.zeros(part.shape[1]), part[~blocked]]) for part in (ends, bends, pushes))
    )


def fingers_of(scenario: Scenario, pairs: tuple[tuple[int, int], ...]) -> list[Array]:
    """Return a mask of the ``pairs`` for each branch of a limb, as for the jaws of a gripper."""
    scene = scenario.scene
    chains = [scene.chain(scene.shapes[link].body) for link, _ in pairs]
    leaves = {chain[-1] for chain in chains} - {body for chain in chains for body in chain[:-1]}
    return [np.array([chain[-1] == leaf for chain in chains]) for leaf in sorted(leaves)]


def _pinches(
    scenario: Scenario,
    ends: Array,
    pairs: tuple[tuple[int, int], ...],
    fingers: list[Array],
    limits: tuple[Array, Array],
    spread: Array,
) -> tuple[Array, Array]:
    """Move postures until all ``fingers`` touch, and return them and whether each got there.

    The fingers must enclose the object, so the postures begin nearer to the start than others.
    An arm could also make both fingers touch by twisting them, which grips poorly. It therefore
    moves only as far as the fingers' own joints cannot do the job.
    """
    scene = scenario.scene
    chains = [scene.chain(scene.shapes[link].body) for link, _ in pairs]
    willing = np.ones(len(spread))
    willing[[scene.coupling(body)[0] for body in set(chains[0]).intersection(*chains)]] = _ARM_SHARE
    distances, m = distances_of(scene, pairs), len(spread)
    gap, everyone = GAP * object_radius(scene), np.arange(len(ends))[:, None]
    ends = ends * np.linspace(0.0, 1.0, len(ends))[:, None] ** 2
    for _ in range(_NEWTON_STEPS):
        values, gradients = distances.with_gradients(_states(scenario, ends))
        nearest = np.stack([np.where(own, values, np.inf).argmin(axis=1) for own in fingers], 1)
        errors, slopes = values[everyone, nearest] - gap, gradients[everyone, nearest, :m] * spread
        steps = (np.linalg.pinv(slopes * willing, rcond=1e-4) @ errors[..., None])[..., 0] * willing
        lengths = np.linalg.norm(steps, axis=1, keepdims=True) / _LONGEST_STEP
        ends = np.clip(ends - steps / np.maximum(lengths, 1.0) * spread, *limits)
    return ends, (np.abs(errors) < gap).all(axis=1)


def posture_violation(problem: Problem, ends: Array) -> Array:
    """Return by how much the postures break the constraints that hold along the way."""
    states = _states(problem.scenario, np.stack([ends] * 3, axis=1))
    values = problem.constraints.values(Trajectory(states, states[:, :-1, : ends.shape[1]]))
    return np.maximum(values[:, 0], 0.0).sum(axis=1)
