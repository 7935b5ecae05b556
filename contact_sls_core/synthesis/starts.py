"""First guesses that bring the robots to the object, found from the scene's geometry alone.

Gradients vanish away from contact, so a start that holds still often never moves the object. Each
limb (an arm or a finger) gets a pool of postures that touch the object and that it can reach
without hitting it. Starts combine postures that push the right way, oppose each other, and differ.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..contact.system import distances_of
from ..scene.scenario import Scenario
from .constraints import Constraints
from .scales import object_size
from .trajectory import Trajectory

_POSTURES = 160  # drawn per limb
_COMBINATIONS = 400
_APPROACH = 0.3  # the part of the horizon in which the limbs reach the object
_WAY = np.linspace(0.0, 1.0, 11)[1:]


@dataclass(frozen=True, eq=False)
class _Pool:
    """Touching postures of one limb; the first is its start posture.

    Attributes:
        ends: (postures, joints): the move from the start; zero for other limbs' joints.
        bends: The same for the detour half way.
        pushes: (postures, object tangent size): the unit push on the object; zero for the first.
    """

    ends: Array
    bends: Array
    pushes: Array


def contact_seeking_starts(
    scenario: Scenario, constraints: Constraints, count: int, rng: np.random.Generator
) -> list[Array]:
    """Up to ``count`` command sequences, the first of which holds still."""
    hold = np.tile(scenario.u0, (scenario.horizon, 1))
    pools = [_pool(scenario, joints, pairs, rng) for joints, pairs in _limbs(scenario)]
    if not pools or count <= 1:
        return [hold]
    picks = [rng.integers(len(pool.ends), size=_COMBINATIONS) for pool in pools]
    ends, bends, pushes = (
        np.stack(
            [getattr(pool, part)[pick] for pool, pick in zip(pools, picks, strict=True)], axis=1
        )
        for part in ("ends", "bends", "pushes")
    )
    ends, bends = ends.sum(axis=1), bends.sum(axis=1)
    scores = _promise(scenario, pushes) - 0.3 * (
        np.linalg.norm(ends, axis=1) + np.linalg.norm(bends, axis=1)
    )
    scores -= 30.0 * _breach(scenario, constraints, ends)
    features = np.hstack([pushes.reshape(len(ends), -1), 0.5 * ends])
    starts, novelty = [hold], np.minimum(np.linalg.norm(features, axis=1), 1.5)
    progress = np.minimum(np.arange(scenario.horizon) / (_APPROACH * scenario.horizon), 1.0)
    while len(starts) < count and novelty.max() > 0.05:
        best = int(np.argmax(np.where(novelty > 0.05, scores + novelty, -np.inf)))
        starts.append(scenario.u0 + _along(ends[best], bends[best], progress))
        novelty = np.minimum(novelty, np.linalg.norm(features - features[best], axis=1))
    return starts


def _limbs(scenario: Scenario) -> list[tuple[Array, tuple[tuple[int, int], ...]]]:
    """The joints and the contact pairs of each subtree on a fixed base."""
    scene = scenario.scene
    roots = np.array([scene.chain(joint)[0] for joint in range(len(scene.joints))])
    pairs: dict[int, list[tuple[int, int]]] = {}
    for pair in scene.contacts:
        if (body := scene.shapes[pair[0]].body) >= 0:
            pairs.setdefault(roots[body], []).append(pair)
    return [(roots == root, tuple(own)) for root, own in pairs.items()]


def _along(ends: Array, bends: Array, progress: Array) -> Array:
    """Moves (..., progress, joints) along parabolas."""
    return progress[:, None] * (
        ends[..., None, :] + 4.0 * (1.0 - progress[:, None]) * bends[..., None, :]
    )


def _states(scenario: Scenario, moves: Array) -> Array:
    states = np.broadcast_to(scenario.x0, (*moves.shape[:-1], len(scenario.x0))).copy()
    states[..., : moves.shape[-1]] += moves
    return states


def _pool(
    scenario: Scenario, own: Array, pairs: tuple[tuple[int, int], ...], rng: np.random.Generator
) -> _Pool:
    scene, m, size = scenario.scene, len(own), object_size(scenario.scene)
    distances, gap = distances_of(scene, pairs), 0.02 * size
    lower, upper = (scene.joint_values(side) - scenario.x0[:m] for side in ("lower", "upper"))
    spread = own * np.minimum(0.25 * (upper - lower), 1.0)
    lower, upper = np.minimum(lower + 0.2 * spread, 0.0), np.maximum(upper - 0.2 * spread, 0.0)
    ends = rng.normal(size=(_POSTURES, m)) * spread * rng.uniform(0.2, 1.2, (_POSTURES, 1))
    everyone = np.arange(_POSTURES)
    for _ in range(12):  # Newton's method on the nearest shape's distance
        ends = np.clip(ends, lower, upper)
        values, gradients = distances.with_gradients(_states(scenario, ends))
        nearest = values.argmin(axis=1)
        error, gradient = values[everyone, nearest] - gap, gradients[everyone, nearest]
        slope = gradient[:, :m] * spread
        length = np.linalg.norm(slope, axis=1) + 1e-12
        ends -= (np.clip(error / length, -0.4, 0.4) / length)[:, None] * slope * spread
    touching = np.abs(error) < gap
    ends, pushes = np.clip(ends, lower, upper)[touching], gradient[touching, m:]
    bends, blocked = np.zeros_like(ends), np.ones(len(ends), bool)
    least = min(distances.at(scenario.x0).min(), 0.0) - gap
    for attempt in range(4):
        bends[blocked] = rng.normal(size=(blocked.sum(), m)) * spread * 0.3 * attempt
        way = np.clip(_along(ends[blocked], bends[blocked], _WAY), lower, upper)
        blocked[blocked] = distances.at(_states(scenario, way)).min(axis=(1, 2)) < least
    pushes[:, scenario.space.of_object.rotation] /= size
    return _Pool(
        *(np.vstack([np.zeros(part.shape[1]), part[~blocked]]) for part in (ends, bends, pushes))
    )


def _promise(scenario: Scenario, pushes: Array) -> Array:
    """How well the pushes (combinations, limbs, object tangent size) suit the task."""
    poses = scenario.space.of_object
    wanted = poses.difference(scenario.goal, scenario.x0[scenario.space.n_joints :])[poses.position]
    wanted /= np.linalg.norm(wanted) + 0.3 * object_size(scenario.scene)
    forces = pushes[..., poses.position]
    total = forces.sum(axis=1)
    length = np.linalg.norm(total, axis=1)
    opposition = (np.linalg.norm(forces, axis=2).sum(axis=1) - length) / pushes.shape[1]
    return total @ wanted / np.maximum(length, 1.0) + opposition


def _breach(scenario: Scenario, constraints: Constraints, ends: Array) -> Array:
    """By how much the postures break the constraints that hold along the way."""
    states = _states(scenario, np.stack([ends, 0.0 * ends], axis=1))
    values = constraints.values(Trajectory(states, states[:, :1, : ends.shape[1]]))
    return np.maximum(values[:, 0], 0.0).sum(axis=1)
