"""Robust least squares on the stretches' errors, with a prior that keeps unknowns in place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
from scipy.optimize import least_squares

from ..base.arrays import Array
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.settings import typical_lever
from .quantities import BIAS, Quantity, bias_of, center_shift, shifted_pose, with_values
from .stretches import Stretch

_DIFFERENCE = 0.15  # priors; contact modes make the errors rough, so the slopes take long steps
_DETERMINED = 0.5  # a quantity is determined if less than this part of its prior is left
_TELLING = 0.1  # and if changing it by its prior either way raises the cost by this part
_OUTLIER = 2.0  # standard deviations; larger errors count in proportion, and not squared
_FARTHEST = 3.5  # priors
_LEAST_ERROR = 1e-4  # m; nothing is measured better than this
_EVALUATIONS = 12
_FAR = np.arange(-3.0, 3.1, 0.5)  # priors; the friction is tried at each, as a guess can be far off
_SWEEPS = 3
_SURE = 3.0  # standard errors; a larger change is beyond doubt


@dataclass(frozen=True, eq=False)
class Fit:
    """The fitted changes of the quantities that the runs determine.

    Attributes:
        values: The changes, by name.
        deviations: The standard error of each.
        without: For each part of the stretches, the changes that the other parts give.
        parts: The part of each stretch.
        of_runs: The part of each run by its index, unless there is only one run.
    """

    values: dict[str, float]
    deviations: dict[str, float]
    without: list[dict[str, float]]
    parts: Array
    of_runs: dict[int, int] = field(default_factory=dict)

    def unseen_by(self, stretch: Stretch) -> dict[str, float]:
        """Return the changes that the runs give without this one, or all of them if it is alone."""
        part = self.of_runs.get(stretch.run.index)
        return self.values if part is None else self.without[part]

    def unchanged(self) -> "Fit":
        """Return the fit that keeps every old value, with a standard error that reaches the new."""
        none = dict.fromkeys(self.values, 0.0)
        wider = {name: math.hypot(one, self.values[name]) for name, one in self.deviations.items()}
        return replace(self, values=none, deviations=wider, without=[none] * len(self.without))


def recentered(scenario: Scenario, stretch: Stretch, values: dict[str, float]) -> Stretch:
    """Return the stretch without the bias, in the frame that `with_values` gives the object."""
    poses = np.vstack([stretch.start, stretch.poses])
    poses = scenario.space.of_object.retract(poses, -bias_of(scenario, values))
    if not scenario.scene.object_motion.rests_on_table:
        poses = np.array([shifted_pose(scenario.scene, one, center_shift(values)) for one in poses])
    return replace(stretch, start=poses[0], poses=poses[1:])


def fit(
    scenario: Scenario, stretches: Sequence[Stretch], unknowns: list[Quantity], parts: int
) -> Fit:
    """Fit the unknowns, and then again only those that the stretches turn out to determine.

    One whose new value predicts held-out stretches no better than its old one keeps that.
    """
    problem = _Residuals(scenario, stretches, unknowns)
    scaled, slopes, _ = problem.solve(problem.coarse_start())
    left = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))
    either_way, without_change = problem.rises(scaled)
    kept = ((left < _DETERMINED) & (either_way > _TELLING)) | (without_change > _TELLING)
    indices, runs = np.unique([stretch.run.index for stretch in stretches], return_inverse=True)
    parts = min(parts, len(indices)) if len(indices) > 1 else parts
    part = (runs if len(indices) > 1 else np.arange(len(stretches))) % parts
    of_runs = {int(run): k % parts for k, run in enumerate(indices) if len(indices) > 1}
    if not kept.any():
        return Fit({}, {}, [{}] * parts, part, of_runs)
    problem = _Residuals(scenario, stretches, list(compress(unknowns, kept)))
    scaled, slopes, errors = problem.solve(scaled[kept])
    owners = np.append(part[problem.owners], np.full(kept.sum(), -1))
    without = np.array(  # one Gauss-Newton step stands in for a new fit
        [
            scaled - np.linalg.lstsq(slopes[owners != k], errors[owners != k], rcond=None)[0]
            for k in range(parts)
        ]
    )
    # The errors of one run are alike, so the scatter among the parts may exceed the formal error.
    deviations = np.maximum(left[kept], np.sqrt((parts - 1) * np.var(without, axis=0)))
    sure = np.abs(scaled) > _SURE * deviations
    # A bias widens every tube, so it is declared only where it is beyond doubt.
    is_bias = np.array([one.name.startswith(BIAS) for one in compress(unknowns, kept)])
    helps = problem.helpful(scaled, without, part, sure, sure | ~is_bias)
    values = problem.values(scaled * helps), problem.values(np.hypot(deviations, scaled * ~helps))
    return Fit(*values, list(map(problem.values, without * helps)), part, of_runs)


class _Residuals:
    """The errors of all stretches, as a function of the changes in units of their priors."""

    def __init__(
        self, scenario: Scenario, stretches: Sequence[Stretch], unknowns: list[Quantity]
    ) -> None:
        self._scenario, self._stretches, self._unknowns = scenario, stretches, unknowns
        space, scene = scenario.space, scenario.scene
        self._levers = space.tangent(typical_lever(scene), 1.0, object_radius(scene))
        of_joints, of_pose = space.split(space.tangent(0.0, 1.0, 2.0).astype(int))
        self._most = np.array([min(one.most / one.prior, _FARTHEST) for one in unknowns])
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
            errors = space.of_object.seen_difference(poses[stretch.seen], stretch.poses)
            parts.append((errors * space.pose_of(self._levers)).ravel())
            if stretch.commanded:
                parts.append((joints - stretch.joints(latency)[1:]).ravel() * self._levers[0])
        # A stretch in which the object falls or jams is an outlier.
        return np.nan_to_num(np.concatenate(parts), nan=self._levers[-1])

    def coarse_start(self) -> Array:
        """Try each unknown far either way, in sweeps, since contacts that stick give no slope."""
        best = np.zeros(len(self._unknowns))
        for _ in range(_SWEEPS):
            weights, before = self._weights(errors := self.errors(best)), best
            least = self._cost(errors * weights, best)
            for index, one in enumerate(self._unknowns):
                for value in _FAR if one.name == "friction" else (-1.0, 0.0, 1.0):
                    tried = np.where(np.arange(len(best)) == index, value, best).clip(
                        None, self._most
                    )
                    if tried[index] != best[index]:
                        cost = self._cost(self.errors(tried) * weights, tried)
                        best, least = (tried, cost) if cost < least - 2.0 else (best, least)
            if best is before:
                break
        return best

    def rises(self, scaled: Array) -> tuple[Array, Array]:
        """Return by what part the cost rises at least if each unknown alone changes by its prior.

        Slopes miss that a contact which always sticks would do so under any higher friction too.
        The second result is the rise if each goes back to its old value.
        """
        weights, none = self._weights(errors := self.errors(scaled)), 0.0 * scaled
        costs = [
            [
                self._cost(weights * self.errors(scaled + side * change), none)
                for side in (-1, 1, -own)
            ]
            for change, own in zip(np.eye(len(scaled)), scaled, strict=True)
        ]
        rises = np.array(costs) / max(self._cost(weights * errors, none), 1.0) - 1.0
        return rises[:, :2].min(axis=1), rises[:, 2]

    def helpful(
        self, scaled: Array, without: Array, parts: Array, sure: Array, helps: Array
    ) -> Array:
        """Return the changes in ``helps`` that are ``sure``, or lower unseen stretches' cost."""
        weights = self._weights(self.errors(scaled))

        def cost(kept: Array) -> float:
            errors = np.array([self.errors(own * kept) for own in without])
            unseen = errors[parts[self.owners], np.arange(len(weights))]
            return self._cost(weights * unseen, 0.0 * scaled)

        least = cost(helps)
        for index in sorted(np.flatnonzero(helps & ~sure), key=lambda index: abs(scaled[index])):
            if (tried := cost(fewer := helps & (np.arange(len(helps)) != index))) <= least:
                helps, least = fewer, tried
        return helps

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

            bounds = -_FARTHEST, self._most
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
