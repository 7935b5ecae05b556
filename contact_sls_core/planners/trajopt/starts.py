"""First guesses that bring the robots to the object, found from the scene's geometry alone.

Gradients vanish away from contact, so a start that holds still often never moves the object. Each
limb (an arm or a finger) gets a pool of postures that touch the object and that it can reach
without hitting it. Starts combine postures that push the right way, oppose each other, and differ.
"""

import numpy as np

from ...base.arrays import Array
from ...problem.problem import Problem
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from ..kinematics.postures import along_detour, limbs_of, posture_violation, touching_postures
from ..search_options import StartOptions


def contact_seeking_starts(
    problem: Problem, count: int, rng: np.random.Generator, options: StartOptions
) -> list[Array]:
    """Return up to ``count`` command sequences, the first of which holds still."""
    scenario = problem.scenario
    hold = np.tile(scenario.u0, (scenario.horizon, 1))
    pools = [
        touching_postures(scenario, joints, pairs, rng, options)
        for joints, pairs in limbs_of(scenario)
    ]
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
    scores -= options.violation_weight * posture_violation(problem, ends)
    features = np.hstack([pushes.reshape(len(ends), -1), options.posture_novelty * ends])
    least, most = min(options.novelty_range), max(options.novelty_range)
    starts, novelty = [hold], np.minimum(np.linalg.norm(features, axis=1), most)
    progress = np.minimum(
        np.arange(scenario.horizon) / (options.approach_share * scenario.horizon), 1.0
    )
    while len(starts) < count and novelty.max() > least:
        best = int(np.argmax(np.where(novelty > least, scores + novelty, -np.inf)))
        starts.append(scenario.u0 + along_detour(ends[best], bends[best], progress))
        novelty = np.minimum(novelty, np.linalg.norm(features - features[best], axis=1))
    return starts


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
