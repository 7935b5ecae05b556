"""Robust least squares on the stretches' errors, with a prior that keeps unknowns in place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from ..base.arrays import Array
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.settings import typical_lever
from .quantities import Quantity, center_shift, shifted_pose, with_values
from .stretches import Stretch

_DIFFERENCE = 0.15  # priors; contact modes make the errors rough, so the slopes take long steps
_DETERMINED = 0.5  # a quantity is determined if less than this part of its prior is left
_TELLING = 0.1  # and if changing it by its prior either way raises the cost by this part
_OUTLIER = 2.0  # standard deviations; larger errors count in proportion, and not squared
_FARTHEST = 3.5  # priors
_LEAST_ERROR = 1e-4  # m; nothing is measured better than this
_EVALUATIONS = 12


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted changes of the quantities that the runs determine.

    Attributes:
        values: The changes, by name.
        deviations: The standard error of each.
        without: For each part of the stretches, the changes that the other parts give.
        parts: The part of each stretch.
    """

    values: dict[str, float]
    deviations: dict[str, float]
    without: list[dict[str, float]]
    parts: Array


def recentered(scenario: Scenario, stretch: Stretch, values: dict[str, float]) -> Stretch:
    """Return the stretch with the poses of the frame that `with_values` gives the object."""
    if scenario.scene.object_motion.rests_on_table:
        return stretch
    start, *poses = (
        shifted_pose(scenario.scene, pose, center_shift(values))
        for pose in (stretch.start, *stretch.poses)
    )
    return replace(stretch, start=start, poses=np.array(poses))


def fit(
    scenario: Scenario, stretches: Sequence[Stretch], unknowns: list[Quantity], parts: int
) -> Fit:
    """Fit the unknowns, and then again only those that the stretches turn out to determine."""
    problem = _Residuals(scenario, stretches, unknowns)
    scaled, slopes, _ = problem.solve(problem.coarse_start())
    left = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))
    kept = (left < _DETERMINED) & (problem.least_rises(scaled) > _TELLING)
    runs = np.unique([stretch.run.index for stretch in stretches], return_inverse=True)[1]
    part = (runs if runs.max() >= parts - 1 else np.arange(len(stretches))) % parts
    if not kept.any():
        return Fit({}, {}, [{}] * parts, part)
    problem = _Residuals(
        scenario, stretches, [one for one, k in zip(unknowns, kept, strict=True) if k]
    )
    scaled, slopes, errors = problem.solve(scaled[kept])
    without, owners = [], np.append(part[problem.owners], np.full(kept.sum(), -1))
    for index in range(parts):  # one Gauss-Newton step stands in for a new fit
        rows = owners != index
        without.append(scaled - np.linalg.lstsq(slopes[rows], errors[rows], rcond=None)[0])
    # The errors of one run are alike, so the scatter among the parts may exceed the formal error.
    deviations = np.maximum(left[kept], np.sqrt((parts - 1) * np.var(without, axis=0)))
    return Fit(
        problem.values(scaled), problem.values(deviations), list(map(problem.values, without)), part
    )


class _Residuals:
    """The errors of all stretches, as a function of the changes in units of their priors."""

    def __init__(
        self, scenario: Scenario, stretches: Sequence[Stretch], unknowns: list[Quantity]
    ) -> None:
        self._scenario, self._stretches, self._unknowns = scenario, stretches, unknowns
        space, scene = scenario.space, scenario.scene
        self._levers = space.tangent(typical_lever(scene), 1.0, object_radius(scene))
        of_joints, of_pose = space.split(space.tangent(0.0, 1.0, 2.0).astype(int))
        rows = []
        for index, stretch in enumerate(stretches):
            steps = (len(stretch.times) - 1) * stretch.commanded
            # The errors within a stretch are alike, so together they count like one step's.
            for count, own in ((len(stretch.seen), of_pose), (steps, of_joints)):
                rows += [(index, kind, count**-0.5) for kind in np.tile(own, count)]
        self.owners, self._kinds, self._shares = map(np.array, zip(*rows, strict=True))

    def values(self, scaled: Array) -> dict[str, float]:
        pairs = zip(self._unknowns, scaled.tolist(), strict=True)
        return {one.name: one.prior * value for one, value in pairs}

    def errors(self, scaled: Array) -> Array:
        """Return each stretch's errors of the poses and of the joints, all in m."""
        values, space = self.values(scaled), self._scenario.space
        scenario, latency = with_values(self._scenario, values), values.get("latency", 0.0)
        parts = []
        for stretch in (recentered(scenario, one, values) for one in self._stretches):
            joints, poses = space.split(stretch.predict(scenario, latency)[0])
            errors = space.of_object.difference(poses[stretch.seen], stretch.poses)
            parts.append((errors * space.pose_of(self._levers)).ravel())
            if stretch.commanded:
                parts.append((joints - stretch.joints(latency)[1:]).ravel() * self._levers[0])
        # A stretch in which the object falls or jams is an outlier.
        return np.nan_to_num(np.concatenate(parts), nan=self._levers[-1])

    def coarse_start(self) -> Array:
        """Try each unknown far either way, since contacts that stick give no slope."""
        best = np.zeros(len(self._unknowns))
        weights = self._weights(errors := self.errors(best))
        least = self._cost(errors * weights, best)
        for change in np.vstack([np.eye(len(best)), -np.eye(len(best))]):
            if (
                cost := self._cost(self.errors(best + change) * weights, best + change)
            ) < least - 2.0:
                best, least = best + change, cost
        return best

    def least_rises(self, scaled: Array) -> Array:
        """Return by what part the cost rises at least if each unknown alone changes by its prior.

        Slopes miss that a contact which always sticks would do so under any higher friction too.
        """
        weights, none = self._weights(errors := self.errors(scaled)), 0.0 * scaled
        costs = [
            [self._cost(weights * self.errors(scaled + side * change), none) for side in (-1, 1)]
            for change in np.eye(len(scaled))
        ]
        return np.min(costs, axis=1) / max(self._cost(weights * errors, none), 1.0) - 1.0

    def solve(self, scaled: Array) -> tuple[Array, Array, Array]:
        """Return the minimum, and there the slopes and values of the residuals and the prior."""
        for _ in range(2):  # the second round knows better how large the errors are
            weights = self._weights(self.errors(scaled))

            def residuals(scaled: Array, weights: Array = weights) -> Array:
                errors = weights * self.errors(scaled)
                return np.append(errors * (1.0 + (errors / _OUTLIER) ** 2) ** -0.25, scaled)

            def slopes(scaled: Array) -> Array:
                changes = _DIFFERENCE * np.eye(len(scaled))
                rises = [residuals(scaled + one) - residuals(scaled - one) for one in changes]
                return np.transpose(rises) / (2.0 * _DIFFERENCE)

            bounds = -_FARTHEST, _FARTHEST
            found = least_squares(
                residuals, scaled, slopes, bounds, ftol=2e-3, max_nfev=_EVALUATIONS
            )
            scaled = found.x
        return scaled, found.jac, found.fun

    def _weights(self, errors: Array) -> Array:
        weights = self._shares.copy()
        for kind in np.unique(self._kinds):
            own = np.abs(errors[self._kinds == kind])
            weights[self._kinds == kind] /= max(np.quantile(own, 0.8) / 1.28, _LEAST_ERROR)
        return weights

    def _cost(self, errors: Array, scaled: Array) -> float:
        return float((errors**2 / np.sqrt(1.0 + (errors / _OUTLIER) ** 2)).sum() + scaled @ scaled)
