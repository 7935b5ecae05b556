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
from ..kinematics.postures import (
    COMBINATIONS,
    VIOLATION_WEIGHT,
    along_detour,
    limbs_of,
    posture_violation,
    touching_postures,
)

_TRAVEL_WEIGHT = 0.3  # a score falls by this per rad, so near postures come first
_POSTURE_NOVELTY = 0.5  # a difference in posture counts this much beside one in the push
_APPROACH_SHARE = 0.3  # of the horizon is for reaching the object
_GOAL_SOFTENING = 0.3  # radii of the object; this near the goal, directions matter little
_NOVELTY = 0.05, 1.5  # a start must differ from the others by the first, and gains up to the second


def contact_seeking_starts(problem: Problem, count: int, rng: np.random.Generator) -> list[Array]:
    """Return up to ``count`` command sequences, the first of which holds still."""
    scenario = problem.scenario
    hold = np.tile(scenario.u0, (scenario.horizon, 1))
    if count <= 1:
        return [hold]
    pools = [
        touching_postures(scenario, joints, pairs, rng, (0.2, 1.2), pinches=False)
        for joints, pairs in limbs_of(scenario)
    ]
    if not pools:
        return [hold]
    picks = [rng.integers(len(pool.ends), size=COMBINATIONS) for pool in pools]
    ends, bends, pushes = (
        np.stack(
            [getattr(pool, part)[pick] for pool, pick in zip(pools, picks, strict=True)], axis=1
        )
        for part in ("ends", "bends", "pushes")
    )
    ends, bends = ends.sum(axis=1), bends.sum(axis=1)
    scores = _suitability(scenario, pushes) - _TRAVEL_WEIGHT * (
        np.linalg.norm(ends, axis=1) + np.linalg.norm(bends, axis=1)
    )
    scores -= VIOLATION_WEIGHT * posture_violation(problem, ends)
    features = np.hstack([pushes.reshape(len(ends), -1), _POSTURE_NOVELTY * ends])
    least, most = _NOVELTY
    starts, novelty = [hold], np.minimum(np.linalg.norm(features, axis=1), most)
    progress = np.minimum(np.arange(scenario.horizon) / (_APPROACH_SHARE * scenario.horizon), 1.0)
    while len(starts) < count and novelty.max() > least:
        best = int(np.argmax(np.where(novelty > least, scores + novelty, -np.inf)))
        starts.append(scenario.u0 + along_detour(ends[best], bends[best], progress))
        novelty = np.minimum(novelty, np.linalg.norm(features - features[best], axis=1))
    return starts


def _suitability(scenario: Scenario, pushes: Array) -> Array:
    """Return how well the pushes (combinations, limbs, object tangent size) suit the task."""
    poses = scenario.space.of_object
    wanted = poses.difference(scenario.goal, scenario.space.pose_of(scenario.x0))[poses.position]
    wanted /= np.linalg.norm(wanted) + _GOAL_SOFTENING * object_radius(scenario.scene)
    forces = pushes[..., poses.position]
    total = forces.sum(axis=1)
    length = np.linalg.norm(total, axis=1)
    opposition = (np.linalg.norm(forces, axis=2).sum(axis=1) - length) / pushes.shape[1]
    return total @ wanted / np.maximum(length, 1.0) + opposition
