"""From recorded runs to a scenario that predicts them, with ranges that cover runs like them."""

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
from .cleaning import cleaned
from .coverage import Predictions, predictions
from .fit import Fit, fit, recentered
from .quantities import CENTER, Quantity, bias_of, quantities_of
from .ranges import least_level, with_ranges
from .sensors import measured_noise, oldest_pose, with_measured_stiffness
from .stretches import DENSE, Stretch, stretches_of
from .whole_runs import Coverage, covers

_PARTS = 4  # each is held out in turn
_LEAST_STRETCHES, _MOST_STRETCHES = 3, 240
_MOST_RUNS = 60
_DISTURBED = 10.0  # a stretch that is missed by this many times the usual error was disturbed
_LOW_COVERAGE = 0.9
_WIDER = 1.5  # a tube is clearly wider than another if it is this many times as wide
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
        coverages: How the tubes of the original scenario hold the whole runs, and how those of fits
            that did not see them do.
    """

    original: Scenario
    scenario: Scenario
    fit: Fit
    undetermined: tuple[Quantity, ...]
    notes: tuple[str, ...]
    before: Predictions
    after: Predictions
    motions: Array
    coverages: tuple[Coverage, ...] = ()

    @property
    def is_worse(self) -> bool:
        """Whether the held-out errors have grown, or the tubes lose runs or widen for nothing."""
        old, new = (one.mean_errors(self.scenario) for one in (self.before, self.after))
        levers = 1.0, object_radius(self.scenario.scene)
        if np.dot(new, levers) > (1.0 + 1e-6) * np.dot(old, levers):
            return True
        before, after = self.coverages
        has_lost_runs = after.share < min(before.share, _LOW_COVERAGE)
        return has_lost_runs or _is_needlessly_wide(self.scenario, after, before)

    @property
    def latency(self) -> float:
        """This is how much older the poses are than their stamps say, in s."""
        return self.fit.values.get("latency", 0.0)

    @property
    def explains_motion(self) -> bool:
        """False if the errors are so large that the runs must be of something else.

        They are judged as a whole, and along each axis: a tracker whose y axis points up shows the
        motion along x well, and none along y. A fit can hide a part of that error, but not all.
        """
        poses = self.scenario.space.of_object
        levers = poses.tangent(0.0, 1.0, object_radius(self.scenario.scene))
        parts = [
            np.abs(np.nan_to_num(part[self.after.moving], nan=1e9)) * levers
            for part in (self.after.errors, self.motions, self.before.errors)
        ]
        error, motion = (np.median(np.linalg.norm(part, axis=1)) for part in parts[:2])
        errors, motions, unfitted = (np.median(part[:, poses.position], axis=0) for part in parts)
        astray = (motions < _POOR * errors) & (np.maximum(errors, unfitted) > _ASTRAY * motion)
        return bool(error <= _POOR * motion and not astray.any())

    def predict(self, traces: Sequence[Trace]) -> Predictions:
        """Return the calibrated scenario's predictions of other runs, in the original's frame."""
        poses = self.original.space.of_object
        stretches = stretches_of(self.original, [cleaned(trace, poses) for trace in traces])
        moved = [recentered(self.original, one, self.fit.values) for one in stretches]
        return predictions(self.scenario, moved, self.latency)

    def coverage(self, traces: Sequence[Trace]) -> Coverage:
        """Return how the calibrated scenario's tubes hold other whole runs."""
        poses = self.original.space.of_object
        runs = stretches_of(self.original, [cleaned(trace, poses) for trace in traces], whole=True)
        moved = [recentered(self.original, one, self.fit.values) for one in runs]
        return Coverage.of([covers(self.scenario, run, self.latency) for run in moved])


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
    if not _is_better(base, predictions(base, stretches), _held_out(base, found, stretches, 1.0)):
        found = found.unchanged()
    runs = stretches_of(original, traces, whole=True)
    runs = runs[:: -(-len(runs) // _MOST_RUNS)]
    uncalibrated = Coverage.of([covers(original, run) for run in runs])
    level, covered = least_level(base, found, runs)
    if covered.size(base) > _WIDER * uncalibrated.size(base) and any(found.values.values()):
        plain = least_level(base, found.unchanged(), runs)
        if _is_needlessly_wide(base, covered, plain[1]):
            found, (level, covered) = found.unchanged(), plain
    after = _held_out(base, found, stretches, level)
    before, after = (one._replace(moving=before.moving | after.moving) for one in (before, after))
    calibrated = with_ranges(base, found.values, found, level)
    calibrated = _with_latency(calibrated, found, oldest_pose(traces))
    known = {*found.values, *["stiffness"] * bool(with_torques)}
    undetermined = [one for one in quantities_of(base) if one.name not in known]
    if "position_noise" not in noise:
        undetermined.append(Quantity("noise", "the poses' noise", 0.0, "several poses a second"))
    motions = np.array([base.space.of_object.difference(one.end, one.start) for one in stretches])
    coverages = uncalibrated, covered
    result = Calibration(
        original, calibrated, found, tuple(undetermined), (), before, after, motions, coverages
    )
    return replace(result, notes=tuple(_notes(result, with_torques)))


def _may_show(quantity: Quantity, stretches: list[Stretch], with_torques: list[str]) -> bool:
    """Return whether the runs hold the kind of sample that ``quantity`` needs."""
    commanded = any(stretch.commanded for stretch in stretches)
    if quantity.name == "latency":
        gaps = [np.median(np.diff(stretch.run.trace.pose_times)) for stretch in stretches]
        return bool(np.median(gaps) <= DENSE)
    if quantity.name == "stiffness":
        return commanded and not with_torques
    return commanded or quantity.name not in ("lag", "mass", "table_friction")


def _held_out(base: Scenario, found: Fit, stretches: list[Stretch], level: float) -> Predictions:
    """Return the prediction of each stretch by the fit that did not see it."""
    results, order = [], []
    for part, values in enumerate(found.without):
        own = np.flatnonzero(found.parts == part)
        moved = [recentered(base, stretches[index], values) for index in own]
        ranged = with_ranges(base, values, found, level)
        results += [predictions(ranged, moved, values.get("latency", 0.0))] if moved else []
        order += own.tolist()
    return Predictions(
        *(np.concatenate(one)[np.argsort(order)] for one in zip(*results, strict=True))
    )


def _is_better(scenario: Scenario, before: Predictions, after: Predictions) -> bool:
    """Return whether the errors have fallen as a whole, and that in position has not grown."""
    moving = before.moving | after.moving
    old, new = (one._replace(moving=moving).mean_errors(scenario) for one in (before, after))
    levers = 1.0, object_radius(scenario.scene)
    return bool(new[0] <= old[0] and np.dot(new, levers) < np.dot(old, levers))


def _is_needlessly_wide(scenario: Scenario, tubes: Coverage, others: Coverage) -> bool:
    """Return whether the ``others`` hold enough runs, or as many, and are clearly narrower."""
    suffice = others.share >= min(tubes.share, _LOW_COVERAGE)
    return suffice and tubes.size(scenario) > _WIDER * others.size(scenario)


def _disturbed(scenario: Scenario, found: Predictions) -> Array:
    """Return a mask of the stretches that no error of the model explains, as after a shove."""
    levers = scenario.space.of_object.tangent(0.0, 1.0, object_radius(scenario.scene))
    missed = np.nan_to_num(np.linalg.norm(found.errors * levers, axis=1))
    return missed > _DISTURBED * max(np.quantile(missed[found.moving], 0.75), LEAST_SURFACE_ERROR)


def _with_latency(scenario: Scenario, found: Fit, oldest: float | None) -> Scenario:
    """Raise the scenario's latency to what stamps hide, and to what they show beyond prediction."""
    hidden = found.values.get("latency", 0.0)
    hidden = max(hidden + 2.0 * found.deviations.get("latency", 0.0), 0.0)
    needed = hidden + max((oldest or 0.0) - POSE_PREDICTION, 0.0)
    return replace(scenario, pose_latency=needed) if needed > pose_latency(scenario) else scenario


def _notes(result: Calibration, with_torques: list[str]) -> list[str]:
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
            "of tracking. Look at them in the picture."
        )
    if result.is_worse:
        notes.append("The new scenario does worse on held-out runs than the old one, so keep that.")
    if (share := result.coverages[1].share) < _LOW_COVERAGE:
        notes.append(f"Only {share:.0%} of the held-out runs stay in their tubes.")
    if not result.fit.of_runs:
        notes.append("There is only one run, so its tube comes from a fit that has seen it.")
    if values and not any(values.values()):
        notes.append("The new values do no better on held-out runs, so only the ranges changed.")
    if (bias := bias_of(scenario, values)).any():
        names = zip(
            scenario.space.object_names, bias, scenario.scene.object_motion.units, strict=True
        )
        offsets = ", ".join(
            f"{1e3 * one:+.1f} m{unit} in {name}" for name, one, unit in names if one
        )
        notes.append(
            f"The camera's poses are off by {offsets}, which the scenario now declares as a bias. "
            "If you correct the tracker, or pose.frame_in_world, then calibrate again."
        )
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
    if not scenario.scene.object_motion.rests_on_table and any(map(values.get, CENTER)):
        notes.append(
            "The object's frame has moved to the new centre of mass, and the start and the goal "
            "with it. Move the parameter pose.object_in_tracked by as much."
        )
    return notes
