"""A scenario's `ModelError` along a motion: parameters that wander, and a drift."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from ..contact.step import FRICTION, OFFSET_X, OFFSET_Y, Samples
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.support import support_of
from .unmodelled import object_motions

WANDERING = tuple(
    f"model_error.{name}" for name in ("friction", "center", "center", "shift", "shift", "turn")
)
"""The source of each number that wanders."""

COLUMNS = [FRICTION, OFFSET_X, OFFSET_Y]
"""The first of those are these parameters of the engine. The rest drive the object's drift."""


def wandering_ranges(scenario: Scenario) -> Array:
    """Return how far each number wanders. The friction's is a logarithm, and a drift is per rad."""
    error, scene = scenario.drawn_model_error, scenario.scene
    if not scene.object_motion.turns_on_table:
        return np.zeros(len(WANDERING))
    center, shift = error.center * support_of(scene).radii[1], error.shift * object_radius(scene)
    return np.array([np.log1p(error.friction), center, center, shift, shift, error.turn])


def lengths_moved(scenario: Scenario, states: Array) -> Array:
    """Return how far the object moves in each step, in multiples of the error's ``length``."""
    motions = np.linalg.norm(object_motions(scenario, states)[1:], axis=1)
    return np.asarray(motions / scenario.model_error.length)


def turns_of(scenario: Scenario, states: Array) -> Array:
    """Return how far a planar object turns in each step, either way, (steps, 1)."""
    space = scenario.space
    return np.abs(space.seen_difference(states[1:], states[:-1])[:, space.turn])


def wandered(
    scenario: Scenario,
    samples: Samples,
    states: Array,
    phases: Array,
    knots: Callable[[int], Array],
) -> Samples:
    """Return the samples with the model's error.

    Args:
        scenario: The task.
        samples: The samples without it.
        states: The nominal states.
        phases: Where between its first two knots each rollout begins, from 0 to 1.
        knots: This returns so many shares of the ranges, (rollouts, knots, numbers).
    """
    moved, space = lengths_moved(scenario, states), scenario.space
    places = phases[:, None] + np.cumsum(moved) - 0.5 * moved
    shares, before = knots(int(moved.sum()) + 3), places.astype(int)
    rows, part = np.arange(len(phases))[:, None], (places - before)[..., None]
    errors = (1.0 - part) * shares[rows, before] + part * shares[rows, before + 1]
    friction, center, drift = np.split(errors * wandering_ranges(scenario), [1, len(COLUMNS)], -1)
    varied = np.repeat(samples.parameters[:, None], len(moved), axis=1)
    varied[..., COLUMNS[:1]] *= np.exp(friction)
    varied[..., COLUMNS[1:]] += center
    drift = space.join(np.zeros(space.n_joints), drift * turns_of(scenario, states))
    return samples._replace(
        varied=varied, drift=drift + samples.drift if len(samples.drift) else drift
    )
