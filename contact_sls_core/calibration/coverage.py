"""How well a scenario predicts stretches, and whether its ranges cover them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..certify.sampling import parameter_ranges
from ..contact.system import undisturbed
from ..models.wandering import WANDERING, wandered, wandering_ranges
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from .stretches import Stretch

_CORNERS = 32  # of the ranges are tried for each stretch
_MOVES = 0.04  # radii; a stretch in which the object moves less, and is predicted to, says nothing


class Predictions(NamedTuple):
    """The predicted last poses as errors from the measured ones, each (stretches, tangent size).

    Attributes:
        errors: Those of the nominal model. They are NaN where the object falls or jams in it.
        lowest: The lowest over the scenario's ranges, less its measurement noise.
        highest: The highest, plus that noise.
        moving: Whether the object moves in each stretch, or is predicted to.
    """

    errors: Array
    lowest: Array
    highest: Array
    moving: Array

    @property
    def excess(self) -> Array:
        """This is how far each measured pose lies outside the predictions."""
        return np.nan_to_num(np.maximum(np.maximum(self.lowest, -self.highest), 0.0), nan=np.inf)

    @property
    def coverage(self) -> float:
        """This is the part of the moving stretches that end within the predictions."""
        return float((self.excess[self.moving] == 0.0).all(axis=1).mean())

    def mean_errors(self, scenario: Scenario) -> tuple[float, float]:
        """Return the mean distance and angle by which the moving stretches are missed."""
        poses, errors = scenario.space.of_object, self.errors[self.moving]
        errors = errors[np.isfinite(errors).all(axis=1)]
        distance, angle = (
            np.linalg.norm(errors[:, part], axis=1) for part in (poses.position, poses.rotation)
        )
        return (float(distance.mean()), float(angle.mean())) if len(errors) else (np.inf, np.inf)


def predictions(
    scenario: Scenario, stretches: Sequence[Stretch], latency: float = 0.0
) -> Predictions:
    """Predict each stretch on the nominal model, and at corners of the scenario's ranges."""
    space, (low, high) = scenario.space, parameter_ranges(scenario)
    poses, rng = space.of_object, np.random.default_rng(0)
    noise, drift = scenario.uncertainty.noise(poses), scenario.uncertainty.drift(space)
    levers = poses.tangent(0.0, 1.0 / object_radius(scenario.scene), 1.0)
    rows = []

    def knots(count: int) -> Array:
        return rng.choice([-1.0, 1.0], (_CORNERS, 1, len(WANDERING))).repeat(count, axis=1)

    for stretch in stretches:
        steps, sides = len(stretch.times) - 1, rng.random((_CORNERS // 2, len(low))) < 0.5
        corners = np.where(np.vstack([sides, ~sides]), low, high)
        drifts = drift * rng.uniform(-1.0, 1.0, (_CORNERS, steps, space.size))
        samples = undisturbed(corners, steps, space.size)._replace(drift=drifts)
        path = stretch.predict(scenario, latency)[0]
        nominal, path = (
            path[-1, space.pose],
            np.vstack([space.join(path[0, space.joints], stretch.start), path]),
        )
        if wandering_ranges(scenario).any() and np.isfinite(path).all():
            samples = wandered(scenario, samples, path, np.zeros(_CORNERS), knots)
        errors = poses.seen_difference(
            stretch.predict(scenario, latency, samples)[:, -1, space.pose], stretch.end
        )
        errors = np.vstack([poses.seen_difference(nominal, stretch.end), errors])
        motions = poses.seen_difference(np.array([nominal, stretch.end]), stretch.start)
        moves = not (np.abs(motions) <= _MOVES / levers).all()
        rows.append(
            (errors[0], np.fmin.reduce(errors) - noise, np.fmax.reduce(errors) + noise, moves)
        )
    return Predictions(*map(np.array, zip(*rows, strict=True)))
