"""Runs cut into stretches, each of which the model predicts from its measured start."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..base.arrays import Array
from ..contact.lag import joint_lags, mass_matrix
from ..contact.step import STIFFNESS, Samples, Tracking
from ..contact.system import NOMINAL, undisturbed
from ..policy.run_record import Trace
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.settings import joint_levers, typical_lever
from ..scene.space import StateSpace
from ..scene.support import object_weight

DENSE = 0.35
"""Poses that are at most this far apart, in s, form a series that shows noise and latency."""

_LENGTH = 0.5  # radii of the object; the links move about this far in a stretch
_STEP = 0.05  # radii; and about this far in one of its steps, as in a plan's
_WHOLE = 20.0  # radii; and at most about this far in what counts as a whole run
_LEAST_STEPS = 4
_MOST = 6.0  # times the steps of a usual stretch, where the poses are far apart
_SMOOTHING = 0.08  # s; joints are averaged over this
_POSE_SMOOTHING = 0.16  # s; poses within this of a stretch's end are averaged along a line
_TRACKING = 1e-4  # m; without setpoints, links yield by at most this under the object's weight


@dataclass(frozen=True, eq=False)
class Run:
    """A trace, with its joints smoothed on an even grid. ``index`` tells runs apart."""

    trace: Trace
    index: int

    @cached_property
    def grid(self) -> Array:
        """These are the even times."""
        times = self.trace.times
        period = max(float(np.median(np.diff(times))), np.ptp(times) / 1e6)
        return np.linspace(times[0], times[-1], round(np.ptp(times) / period) + 1)

    @cached_property
    def joints(self) -> Array:
        """These are the joints at the even times."""
        return self._smoothed(self.trace.joints)

    @cached_property
    def setpoints(self) -> Array:
        """These are the setpoints at the even times, which are NaN where they are unknown."""
        known = ~np.isnan(self.trace.setpoints)
        unknown = self._smoothed(1.0 - known) > 1e-9
        return np.where(unknown, np.nan, self._smoothed(np.nan_to_num(self.trace.setpoints)))

    @cached_property
    def derivatives(self) -> tuple[Array, Array]:
        """These are the joints' velocities and accelerations. Samples far apart were at rest."""
        are_dense = self.grid[1] - self.grid[0] < DENSE
        speeds = are_dense * self._smoothed_evenly(np.gradient(self.joints, self.grid, axis=0))
        return speeds, np.gradient(speeds, self.grid, axis=0)

    @cached_property
    def leads(self) -> Array:
        """These are the setpoints less the joints, smoothed like the `derivatives`."""
        unknown = self._smoothed_evenly(1.0 * np.isnan(self.setpoints)) > 1e-9
        leads = self._smoothed_evenly(np.nan_to_num(self.setpoints - self.joints))
        return np.where(unknown, self.setpoints - self.joints, leads)

    def at(self, values: Array, times: Array) -> Array:
        """Return ``values``, which lie on the grid, at these times."""
        first, last = np.searchsorted(self.grid, [times.min(), times.max()])
        near = slice(max(first - 1, 0), last + 1)  # NumPy would copy each whole column
        return _interpolated(self.grid[near], values[near], times)

    def _smoothed(self, values: Array) -> Array:
        return self._smoothed_evenly(_interpolated(self.trace.times, values, self.grid))

    def _smoothed_evenly(self, values: Array) -> Array:
        width = 2 * int(0.5 * _SMOOTHING / (self.grid[1] - self.grid[0])) + 1
        return uniform_filter1d(values, width, axis=0, mode="nearest")


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a run between two measured poses.

    Attributes:
        run: The run.
        times: The stamp of the first pose, the ends of the steps, and so lastly that of the last.
        start: The first pose, in which noise is averaged out where the poses allow.
        seen: The steps at whose end a pose was measured. The last step is one of them.
        poses: Those poses.
        masses: The joints' mass matrix halfway, if the setpoints are known throughout.
    """

    run: Run
    times: Array
    start: Array
    seen: Array
    poses: Array
    masses: Array | None

    @property
    def commanded(self) -> bool:
        """Whether the setpoints are known throughout."""
        return self.masses is not None

    @property
    def end(self) -> Array:
        """This is the last pose."""
        return self.poses[-1]

    def joints(self, latency: float) -> Array:
        """Return the joints at the times that the poses show, if those are ``latency`` s late."""
        return self.run.at(self.run.joints, self.times - latency)

    def setpoints(self, scenario: Scenario, latency: float) -> tuple[Array, float]:
        """Return the setpoints at all `times`, less the joints' lag, and a factor on the stiffness.

        The lag is the stretch that the links' own damping and inertia cause in the springs.
        Without setpoints, the measured joints stand in for them, on links that hardly yield.
        """
        scene, run, joints = scenario.scene, self.run, self.joints(latency)
        if self.masses is None:
            yields = joint_levers(scene) ** 2 / scene.joint_values("stiffness")
            return joints, max(object_weight(scene) * yields.max() / _TRACKING, 1.0)
        times = self.times - latency
        speeds, accelerations, leads = (run.at(one, times) for one in (*run.derivatives, run.leads))
        lags = joint_lags(scenario) * speeds
        lags += accelerations @ self.masses / scene.joint_values("stiffness")
        return joints + np.nan_to_num(leads - lags), 1.0

    def replayed(self, scenario: Scenario, latency: float) -> tuple[Scenario, Array]:
        """Return the scenario with the stiffness of `setpoints`, and those."""
        (commands, stiffer), scene = self.setpoints(scenario, latency), scenario.scene
        joints = tuple(replace(one, stiffness=stiffer * one.stiffness) for one in scene.joints)
        return replace(
            scenario, scene=replace(scene, joints=joints)
        ) if stiffer > 1.0 else scenario, commands

    def predict(self, scenario: Scenario, latency: float, samples: Samples | None = None) -> Array:
        """Return the model's states after each step, (rollouts, steps, state size)."""
        joints, (commands, stiffer) = self.joints(latency), self.setpoints(scenario, latency)
        count, steps = 1 if samples is None else len(samples.parameters), len(self.times) - 1
        samples = samples or undisturbed(NOMINAL[None].copy(), steps, scenario.space.size)
        for parameters in (samples.parameters, samples.varied):
            parameters[..., STIFFNESS : STIFFNESS + 1] *= stiffer
        m, starts = joints.shape[1], np.tile(scenario.space.join(joints[0], self.start), (count, 1))
        tracking = Tracking(
            np.tile(starts[0], (steps + 1, 1)),
            commands[1:],
            np.zeros((steps, 0, m, scenario.space.size)),
            np.full(m, -np.inf),
            np.full(m, np.inf),
            np.zeros((0, 0, 0)),
        )
        return scenario.system.roll_out(starts, tracking, samples)[0][:, 1:]


def stretches_of(scenario: Scenario, traces: Iterable[Trace], whole: bool = False) -> list[Stretch]:
    """Cut the runs wherever the links have moved far enough and there is a pose.

    With ``whole``, only a very long run is cut.
    """
    runs = (Run(trace, index) for index, trace in enumerate(traces) if len(trace.times) > 1)
    return [
        stretch for run in runs for stretch in _cut(scenario, run, _WHOLE if whole else _LENGTH)
    ]


def _cut(scenario: Scenario, run: Run, length: float) -> Iterator[Stretch]:
    trace, radius, space = run.trace, object_radius(scenario.scene), scenario.space.of_object
    travel = _travel(run.joints * typical_lever(scenario.scene) / radius, 0.2 * _STEP)
    period = run.grid[1] - run.grid[0]
    within = (trace.pose_times >= run.grid[0] - period) & (
        trace.pose_times <= run.grid[-1] + period
    )
    stamps, poses = trace.pose_times[within], trace.poses[within]
    marks, first = np.interp(stamps, run.grid, travel), 0
    while first < len(marks) - 1 and marks[-1] - marks[first] > 0.2 * _STEP:
        last = int(np.searchsorted(marks, marks[first] + length))
        last = (
            last if last < len(marks) and marks[-1] - marks[last] > 0.3 * length else len(marks) - 1
        )
        steps = int(
            np.clip((marks[last] - marks[first]) / _STEP, _LEAST_STEPS, _MOST * length / _STEP)
        )
        times = np.interp(np.linspace(marks[first], marks[last], steps + 1), travel, run.grid)
        times = np.clip(times, stamps[first], stamps[last])
        times[[0, -1]] = stamps[[first, last]]
        # A step ends at a pose if one is nearer to its end than to its neighbours'.
        nearest = first + np.array([np.abs(stamps[first : last + 1] - t).argmin() for t in times])
        own = np.abs(stamps[nearest, None] - times).argmin(axis=1) == np.arange(steps + 1)
        own[0], own[-1], nearest[-1] = False, True, last
        times[own] = stamps[nearest[own]]
        start, masses = _smoothed_pose(space, stamps, poses, first), None
        if not np.isnan(run.at(run.setpoints, times[1:])).any():
            halfway = scenario.space.join(run.at(run.joints, times)[steps // 2], start)
            masses = mass_matrix(scenario.scene, halfway)
        yield Stretch(run, times, start, np.flatnonzero(own[1:]), poses[nearest[own]], masses)
        first = last


def _travel(places: Array, stride: float) -> Array:
    """Return the length of a path so far. It is measured in strides, so that noise adds nothing."""
    travel, anchor, total = np.zeros(len(places)), places[0], 0.0
    for index, place in enumerate(places):
        travel[index] = total + (distance := float(np.linalg.norm(place - anchor)))
        if distance > stride:
            anchor, total = place, total + distance
    return np.maximum.accumulate(travel) + 1e-9 * np.arange(len(places))


def _smoothed_pose(space: StateSpace, stamps: Array, poses: Array, index: int) -> Array:
    first, last = np.searchsorted(stamps, stamps[index] + 2.0 * _POSE_SMOOTHING * np.array([-1, 1]))
    near = first + np.flatnonzero(np.abs(stamps[first:last] - stamps[index]) <= _POSE_SMOOTHING)
    if len(near) < 3:
        return poses[index]
    errors = space.difference(poses[near], poses[index])
    return space.retract(poses[index], np.polyfit(stamps[near] - stamps[index], errors, 1)[1])


def _interpolated(known: Array, values: Array, times: Array) -> Array:
    return np.column_stack([np.interp(times, known, column) for column in values.T])
