"""From recorded runs to a scenario that predicts them, with ranges that cover runs like them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..certify.sampling import LEAST_SURFACE_ERROR
from ..contact.lag import POSE_PREDICTION, pose_latency
from ..exceptions import InputError
from ..policy.run_record import Trace
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.support import support_of
from .cleaning import cleaned
from .coverage import Predictions, predictions
from .fit import Fit, fit, recentered
from .quantities import CENTER, Quantity, quantities_of, with_values
from .sensors import measured_noise, oldest_pose, with_measured_stiffness
from .stretches import DENSE, Stretch, stretches_of

_PARTS = 4  # each is held out in turn
_LEAST_STRETCHES, _MOST_STRETCHES = 6, 240
_WIDTHS = (2.0, 4.0, 8.0)  # standard errors; ranges of these half-widths are tried
_LEAST_RANGE, _LARGEST_RANGE = 0.05, 0.6  # of a factor
_UNDECLARED = 0.2  # the range of a friction that nobody declared, and that no run determines
_COVERED = 0.98  # of the held-out stretches, in position and again in angle
_RESERVE = 10.0  # over their number, this part of their errors is added for the runs to come
_DISTURBED = 10.0  # a stretch that is missed by this many times the usual error was disturbed
_LOW_COVERAGE = 0.9
_POOR = 0.5  # a fit that leaves this part of the motion unexplained is of something else
_ASTRAY = 0.1  # so is one that moves the object by this part along an axis on which it stays


@dataclass(frozen=True, eq=False)
class Calibration:
    """The result of `calibrate`.

    Attributes:
        original: The scenario that was given, on the physical model.
        scenario: The calibrated scenario.
        fit: The changes between the two, and their standard errors.
        undetermined: The quantities that the runs say too little about. They are left as they were.
        notes: Further sentences that the user should read.
        before: The predictions of the original scenario.
        after: The prediction of each stretch by a fit that did not see it, with the new ranges.
        motions: How far the object moves in each stretch, (stretches, tangent size).
    """

    original: Scenario
    scenario: Scenario
    fit: Fit
    undetermined: tuple[Quantity, ...]
    notes: tuple[str, ...]
    before: Predictions
    after: Predictions
    motions: Array

    @property
    def latency(self) -> float:
        """This is how much older the poses are than their stamps say, in s."""
        return self.fit.values.get("latency", 0.0)

    @property
    def explains_motion(self) -> bool:
        """False if the errors are so large that the runs must be of something else.

        They are judged as a whole, and along each axis: a tracker whose y axis points up shows the
        motion along x well, and none along y.
        """
        poses = self.scenario.space.of_object
        levers = poses.tangent(0.0, 1.0, object_radius(self.scenario.scene))
        missed, moved = (
            np.abs(np.nan_to_num(part[self.after.moving], nan=1e9)) * levers
            for part in (self.after.errors, self.motions)
        )
        error, motion = (np.median(np.linalg.norm(part, axis=1)) for part in (missed, moved))
        errors, motions = (np.median(part[:, poses.position], axis=0) for part in (missed, moved))
        astray = (motions < _POOR * errors) & (errors > _ASTRAY * motion)
        return bool(error <= _POOR * motion and not astray.any())

    def predict(self, traces: Sequence[Trace]) -> Predictions:
        """Return the calibrated scenario's predictions of other runs, in the original's frame."""
        poses = self.original.space.of_object
        stretches = stretches_of(self.original, [cleaned(trace, poses) for trace in traces])
        moved = [recentered(self.original, one, self.fit.values) for one in stretches]
        return predictions(self.scenario, moved, self.latency)


def calibrate(scenario: Scenario, traces: Sequence[Trace]) -> Calibration:
    """Fit the physical model of ``scenario`` to recorded runs, and set its uncertainty from them.

    Raises:
        InputError: The object moves in too few stretches of the runs.
    """
    traces = [cleaned(trace, scenario.space.of_object) for trace in traces]
    original, stretches = scenario.with_model("physical"), stretches_of(scenario, traces)
    noise = measured_noise(original, traces) if traces else {}
    stretches = stretches[:: -(-len(stretches) // _MOST_STRETCHES) or 1]
    before = predictions(original, stretches) if stretches else None
    if before is None or (count := int(before.moving.sum())) < _LEAST_STRETCHES:
        raise InputError(
            f"the object moves in {count if before else 0} stretches of these runs, and at least "
            f"{_LEAST_STRETCHES} are needed; record more runs, with joints and poses"
        )
    base, with_torques = with_measured_stiffness(original, traces)
    base = base.with_uncertainty(replace(base.uncertainty, **noise))
    possible = [one for one in quantities_of(base) if _may_show(one, stretches, with_torques)]
    found = fit(base, stretches, possible, _PARTS)
    tried = [_with_coverage(base, found, stretches, width, noise) for width in _WIDTHS]
    calibrated, after = min(tried, key=lambda one: _spread(one[1], tried[0][1]))
    calibrated = _with_latency(calibrated, found, oldest_pose(traces))
    known = {*found.values, *["stiffness"] * bool(with_torques)}
    undetermined = [one for one in quantities_of(base) if one.name not in known]
    if "position_noise" not in noise:
        undetermined.append(Quantity("noise", "the poses' noise", 0.0, "several poses a second"))
    motions = np.array([base.space.of_object.difference(one.end, one.start) for one in stretches])
    result = Calibration(
        original, calibrated, found, tuple(undetermined), (), before, after, motions
    )
    return replace(result, notes=tuple(_notes(result, noise, with_torques)))


def _may_show(quantity: Quantity, stretches: list[Stretch], with_torques: list[str]) -> bool:
    """Return whether the runs hold the kind of sample that ``quantity`` needs."""
    commanded = any(stretch.commanded for stretch in stretches)
    if quantity.name == "latency":
        gaps = [np.median(np.diff(stretch.run.trace.pose_times)) for stretch in stretches]
        return bool(np.median(gaps) <= DENSE)
    if quantity.name == "stiffness":
        return commanded and not with_torques
    return commanded or quantity.name not in ("lag", "mass", "table_friction")


def _with_ranges(base: Scenario, values: dict[str, float], found: Fit, width: float) -> Scenario:
    """Return the scenario with these values, and ranges of ``width`` standard errors about them.

    A range that was declared for friction, mass or stiffness stays as a floor, because a few runs
    cannot show how much those change from day to day.
    """
    scenario, spread = (
        with_values(base, values),
        {k: width * v for k, v in found.deviations.items()},
    )

    def factor(floor: float, *names: str) -> float:
        fitted = [max(spread[name], _LEAST_RANGE) for name in names if name in spread]
        return max(floor, min(max(fitted, default=0.0), _LARGEST_RANGE))

    declared, body = scenario.uncertainty, scenario.scene.object
    least_friction = declared.friction or _UNDECLARED * ("friction" not in spread)
    uncertainty = replace(
        declared,
        friction=factor(least_friction, "friction", "table_friction"),
        mass=factor(declared.mass, "mass"),
        stiffness=factor(declared.stiffness, "stiffness"),
        surface=max(declared.surface, spread.get("surface", 0.0), LEAST_SURFACE_ERROR),
    )
    if "support" in spread:
        radius, error = support_of(scenario.scene).radii[1], factor(0.0, "support")
        body = replace(
            body, friction_radii=((1.0 - error) * radius, radius, (1.0 + error) * radius)
        )
    centers = [spread[name] for name in CENTER if name in spread]
    if centers and scenario.scene.object_motion.turns_on_table:
        body = replace(body, center_error=max(centers))
    return replace(scenario, scene=replace(scenario.scene, object=body), uncertainty=uncertainty)


def _with_coverage(
    base: Scenario, found: Fit, stretches: list[Stretch], width: float, noise: dict[str, float]
) -> tuple[Scenario, Predictions]:
    """Return a scenario whose ranges cover the held-out stretches, and the predictions of those.

    What the ranges of ``width`` standard errors leave is put down to drift, or to the noise if that
    could not be measured.
    """

    def held_out(scenario: Scenario) -> Predictions:
        results, order = [], []
        for part, values in enumerate(found.without):
            own = np.flatnonzero(found.parts == part)
            moved = [recentered(base, stretches[index], values) for index in own]
            ranged = _with_ranges(scenario, values, found, width)
            results += [predictions(ranged, moved, values.get("latency", 0.0))] if moved else []
            order += own.tolist()
        return Predictions(
            *(np.concatenate(one)[np.argsort(order)] for one in zip(*results, strict=True))
        )

    first, poses, changes = held_out(base), base.space.of_object, {}
    counted = first.moving & np.isfinite(first.errors).all(axis=1) & ~_disturbed(base, first)
    excess, errors = first.excess[counted], np.abs(first.errors[counted])
    steps = float(np.median([len(stretch.times) - 1 for stretch in stretches]))
    for name, part in (("position", poses.position), ("angle", poses.rotation)):
        reserve = min(_RESERVE / max(len(errors), 1), 1.0) * _bound(errors[:, part])
        left = _bound(excess[:, part]) + reserve
        # Independent drifts of so many steps reach about the root of that number together.
        key, share = (
            (f"{name}_drift", steps**-0.5) if f"{name}_noise" in noise else (f"{name}_noise", 1.0)
        )
        changes[key] = getattr(base.uncertainty, key) + share * left
    uncertainty = replace(base.uncertainty, **changes)
    uncertainty = replace(  # a run is planned from a measured start
        uncertainty,
        start_position=max(uncertainty.start_position, uncertainty.position_noise),
        start_angle=max(uncertainty.start_angle, uncertainty.angle_noise),
    )
    widened = base.with_uncertainty(uncertainty)
    return _with_ranges(widened, found.values, found, width), held_out(widened)


def _disturbed(scenario: Scenario, found: Predictions) -> Array:
    """Return a mask of the stretches that no error of the model explains, as after a shove."""
    levers = scenario.space.of_object.tangent(0.0, 1.0, object_radius(scenario.scene))
    missed = np.nan_to_num(np.linalg.norm(found.errors * levers, axis=1))
    return missed > _DISTURBED * max(np.quantile(missed[found.moving], 0.75), LEAST_SURFACE_ERROR)


def _bound(values: Array) -> float:
    """Return what the largest entry of a further row stays below, with the chance `_COVERED`."""
    worst = np.append(0.0, np.sort(values.max(axis=1, initial=0.0)))
    return float(worst[min(math.ceil(_COVERED * len(worst)), len(values))])


def _spread(own: Predictions, reference: Predictions) -> float:
    widths = (np.nan_to_num(one.highest - one.lowest)[reference.moving] for one in (own, reference))
    ours, theirs = (width.mean(axis=0) + 1e-12 for width in widths)
    return float((ours / theirs).mean())


def _with_latency(scenario: Scenario, found: Fit, oldest: float | None) -> Scenario:
    """Raise the scenario's latency to what stamps hide, and to what they show beyond prediction."""
    hidden = found.values.get("latency", 0.0)
    hidden = max(hidden + 2.0 * found.deviations.get("latency", 0.0), 0.0)
    needed = hidden + max((oldest or 0.0) - POSE_PREDICTION, 0.0)
    return replace(scenario, pose_latency=needed) if needed > pose_latency(scenario) else scenario


def _notes(result: Calibration, noise: dict[str, float], with_torques: list[str]) -> list[str]:
    notes, after, values = [], result.after, result.fit.values
    scenario = result.scenario
    if not result.explains_motion:
        return [  # any advice from such a fit would mislead
            "The model explains less than half of the object's motion, as a whole or along one "
            "axis. Check the frames, whose z axis must point up, the units and the joints' signs "
            "before you use this scenario."
        ]
    if lost := int((~np.isfinite(after.errors).all(axis=1)).sum()):
        notes.append(
            f"In {lost} stretches the model drops or jams the object; no range covers them."
        )
    if shoved := int(_disturbed(scenario, after).sum()):
        notes.append(
            f"{shoved} stretches are missed by far more than the rest, as after a shove or a loss "
            "of tracking. The ranges leave them out, so look at them in the picture."
        )
    if after.coverage < _LOW_COVERAGE:
        notes.append(f"The ranges cover only {after.coverage:.0%} of the held-out stretches.")
    if "position_noise" not in noise:
        notes.append("The noise is set to cover all that the fit leaves, the model's errors too.")
    if abs(result.latency) > max(2.0 * result.fit.deviations.get("latency", 0.0), 0.01):
        notes.append(
            f"The poses are {1e3 * result.latency:.0f} ms older than their times say. If those "
            "times are the tracker's stamps, add that to the parameter pose.latency."
        )
    old, new = (one.scene.joint_values("stiffness") for one in (result.original, scenario))
    if (old != new).any():
        notes.append("The stiffness has changed, so declare the new one in driver.stiffness.")
    if unmeasured := [
        name for name in scenario.scene.joint_names if with_torques and name not in with_torques
    ]:
        notes.append(f"The torques do not determine the stiffness of {', '.join(unmeasured)}.")
    if not scenario.scene.object_motion.rests_on_table and any(name in values for name in CENTER):
        notes.append(
            "The object's frame has moved to the new centre of mass, and the start and the goal "
            "with it. Move the parameter pose.object_in_tracked by as much."
        )
    return notes
