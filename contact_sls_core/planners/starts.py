"""First guesses that bring the robots to the object, found from the scene's geometry alone.

Gradients vanish away from contact, so a start that holds still often never moves the object. Each
limb (an arm or a finger) gets a pool of postures that touch the object and that it can reach
without hitting it. Starts combine postures that push the right way, oppose each other, and differ.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..contact.system import distances_of
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from .search_options import StartOptions


@dataclass(frozen=True, eq=False)
class _Pool:
    """The touching postures of one limb, of which the first is its start posture.

    Attributes:
        ends: The moves from the start, (postures, joints). Other limbs' joints do not move.
        bends: The detours half way along those moves, of the same shape.
        pushes: The unit pushes on the object, (postures, its tangent size). The first is zero.
    """

    ends: Array
    bends: Array
    pushes: Array


def contact_seeking_starts(
    problem: Problem, count: int, rng: np.random.Generator, options: StartOptions
) -> list[Array]:
    """Return up to ``count`` command sequences, the first of which holds still."""
    scenario = problem.scenario
    hold = np.tile(scenario.u0, (scenario.horizon, 1))
    pools = [_pool(scenario, joints, pairs, rng, options) for joints, pairs in _limbs(scenario)]
    if not pools or count <= 1:
        return [hold]
    picks = [rng.integers(len(pool.ends), size=options.combinations) for pool in pools]
    ends, bends, pushes = (
        np.stack(
            [getattr(pool, part)[pick] for pool, pick in zip(pools, picks, strict=True)], axis=1
        )
        for part in ("ends", "bends", "pushes")
    )
    ends, bends = ends.sum(axis=1), bends.sum(axis=1)
    scores = _suitability(scenario, pushes, options) - options.travel_weight * (
        np.linalg.norm(ends, axis=1) + np.linalg.norm(bends, axis=1)
    )
    scores -= options.violation_weight * _violation(problem, ends)
    features = np.hstack([pushes.reshape(len(ends), -1), options.posture_novelty * ends])
    least, most = min(options.novelty_range), max(options.novelty_range)
    starts, novelty = [hold], np.minimum(np.linalg.norm(features, axis=1), most)
    progress = np.minimum(
        np.arange(scenario.horizon) / (options.approach_share * scenario.horizon), 1.0
    )
    while len(starts) < count and novelty.max() > least:
        best = int(np.argmax(np.where(novelty > least, scores + novelty, -np.inf)))
        starts.append(scenario.u0 + _along(ends[best], bends[best], progress))
        novelty = np.minimum(novelty, np.linalg.norm(features - features[best], axis=1))
    return starts


def _limbs(scenario: Scenario) -> list[tuple[Array, tuple[tuple[int, int], ...]]]:
    """Return the joints and the contact pairs of each subtree on a fixed base."""
    scene = scenario.scene
    roots = np.array([scene.chain(joint)[0] for joint in range(len(scene.joints))])
    pairs: dict[int, list[tuple[int, int]]] = {}
    for pair in scene.contacts:
        if (body := scene.shapes[pair[0]].body) >= 0:
            pairs.setdefault(roots[body], []).append(pair)
    return [(roots == root, tuple(own)) for root, own in pairs.items()]


def _along(ends: Array, bends: Array, progress: Array) -> Array:
    """Return moves (..., progress, joints) along parabolas."""
    return progress[:, None] * (
        ends[..., None, :] + 4.0 * (1.0 - progress[:, None]) * bends[..., None, :]
    )


def _states(scenario: Scenario, moves: Array) -> Array:
    states = np.broadcast_to(scenario.x0, (*moves.shape[:-1], len(scenario.x0))).copy()
    states[..., : moves.shape[-1]] += moves
    return states


def _pool(
    scenario: Scenario,
    own: Array,
    pairs: tuple[tuple[int, int], ...],
    rng: np.random.Generator,
    options: StartOptions,
) -> _Pool:
    """Draw the touching postures of the limb with the joints ``own`` and the contacts ``pairs``."""
    scene, m, size = scenario.scene, len(own), object_radius(scenario.scene)
    distances, gap = distances_of(scene, pairs), options.gap * size
    lower, upper = (scene.joint_values(side) - scenario.x0[:m] for side in ("lower", "upper"))
    spread = own * np.minimum(options.posture_spread * (upper - lower), options.largest_spread)
    margin, count = options.limit_margin * spread, options.postures
    lower, upper = np.minimum(lower + margin, 0.0), np.maximum(upper - margin, 0.0)
    ends = (
        rng.normal(size=(count, m))
        * spread
        * rng.uniform(min(options.spread_factors), max(options.spread_factors), (count, 1))
    )
    everyone = np.arange(count)
    longest = options.longest_newton_step
    for _ in range(options.newton_steps):  # Newton's method on the nearest shape's distance
        ends = np.clip(ends, lower, upper)
        values, gradients = distances.with_gradients(_states(scenario, ends))
        nearest = values.argmin(axis=1)
        error, gradient = values[everyone, nearest] - gap, gradients[everyone, nearest]
        slope = gradient[:, :m] * spread
        length = np.linalg.norm(slope, axis=1) + 1e-12
        ends -= (np.clip(error / length, -longest, longest) / length)[:, None] * slope * spread
    touching = np.abs(error) < gap
    ends, pushes = np.clip(ends, lower, upper)[touching], gradient[touching, m:]
    bends, blocked = np.zeros_like(ends), np.ones(len(ends), bool)
    least = min(distances.at(scenario.x0).min(), 0.0) - gap
    progress = np.linspace(0.0, 1.0, options.way_points + 1)[1:]
    for attempt in range(options.detours):
        bends[blocked] = (
            rng.normal(size=(blocked.sum(), m)) * spread * options.detour_growth * attempt
        )
        way = np.clip(_along(ends[blocked], bends[blocked], progress), lower, upper)
        blocked[blocked] = distances.at(_states(scenario, way)).min(axis=(1, 2)) < least
    pushes[:, scenario.space.of_object.rotation] /= size
    return _Pool(
        *(np.vstack([np.zeros(part.shape[1]), part[~blocked]]) for part in (ends, bends, pushes))
    )


def _suitability(scenario: Scenario, pushes: Array, options: StartOptions) -> Array:
    """Return how well the pushes (combinations, limbs, object tangent size) suit the task."""
    poses = scenario.space.of_object
    wanted = poses.difference(scenario.goal, scenario.x0[scenario.space.n_joints :])[poses.position]
    wanted /= np.linalg.norm(wanted) + options.goal_softening * object_radius(scenario.scene)
    forces = pushes[..., poses.position]
    total = forces.sum(axis=1)
    length = np.linalg.norm(total, axis=1)
    opposition = (np.linalg.norm(forces, axis=2).sum(axis=1) - length) / pushes.shape[1]
    return total @ wanted / np.maximum(length, 1.0) + opposition


def _violation(problem: Problem, ends: Array) -> Array:
    """Return by how much the postures break the constraints that hold along the way."""
    states = _states(problem.scenario, np.stack([ends] * 3, axis=1))
    values = problem.constraints.values(Trajectory(states, states[:, :-1, : ends.shape[1]]))
    return np.maximum(values[:, 0], 0.0).sum(axis=1)
