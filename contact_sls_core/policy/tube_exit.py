"""The one rule that decides whether, where and by how much a run left its tube.

A sample is outside if a joint, a coordinate of the object or a command is beyond its bound at the
sample's step. That is what the certificate counts.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array
from .plan import Plan

ROUNDING = 1e-9
"""A value may lie this far beyond its bound by rounding alone, in m or rad."""


@dataclass(frozen=True)
class TubeExit:
    """The first sample at which a run is outside its tube.

    Attributes:
        sample: The sample's index.
        time: Its time since the first sample, in s.
        step: The plan's step at that sample.
        coordinate: What is farthest outside, such as ``"the object's x"``. It is empty if the
            samples show no exit, and the run was stopped for one all the same.
        amount: How far that is outside, in ``unit``. It is NaN if there is no such coordinate, or
            if the run has no state there because it jammed.
        unit: ``"m"`` or ``"rad"``.
        cause: What happened, in words.
    """

    sample: int
    time: float
    step: int
    coordinate: str
    amount: float
    unit: str
    cause: str

    def __str__(self) -> str:
        return f"at {self.time:.2f} s, step {self.step}: {self.cause}"


def excess(
    plan: Plan,
    steps: Array,
    states: Array,
    commands: Array,
    measured: bool = False,
    interrupted: bool = False,
) -> Array:
    """Return how far each coordinate of each sample lies outside the tube, or 0 if it is inside.

    Args:
        plan: The plan that was run.
        steps: The plan's step at each sample, (samples,).
        states: The states, (..., samples, state size). The result is NaN where they are.
        commands: The commands, (..., samples, joints). The last sample need not have one.
        measured: Whether the states are measurements. They may then be off by the declared noise,
            and a pose may be as late as the plan allows.
        interrupted: Whether the last sample was taken on the way to the next step. The tube holds
            at whole steps, so the object may then be anywhere between the two boxes, and the
            joints are not judged.

    Returns:
        The amounts in m and rad, (..., samples, tangent size + joints). The commands come last.
    """
    tube, uncertainty = plan.tube, plan.scenario.uncertainty
    joints, pose = tube.space.joints, tube.space.pose_tangent
    first, last = np.array(steps, int), np.array(steps, int)
    between = interrupted and len(steps) > 1
    if between:
        first[-1], last[-1] = min(steps[-2:]), min(max(steps[-2] + 1, steps[-1]), plan.horizon)
    if measured:
        first = np.maximum(first - int(uncertainty.pose_delay) - (plan.pace.pose_latency > 0), 0)
    below, above = _beyond_bounds(plan, steps, states)
    for offset in range(1 + (last - first).max(initial=0)):
        lower, upper = _beyond_bounds(plan, np.minimum(first + offset, last), states)
        below[..., pose] = np.minimum(below, lower)[..., pose]
        above[..., pose] = np.minimum(above, upper)[..., pose]
    of_states = np.maximum(below, above) - measured * uncertainty.measurement(tube.space)
    if between:
        of_states[..., -1, joints] = 0.0
    given = np.flatnonzero(steps[: commands.shape[-2]] < plan.horizon)
    of_commands, sent = np.zeros_like(of_states[..., joints]), commands[..., given, :]
    of_commands[..., given, :] = np.maximum(
        tube.command_lower[steps[given]] - sent, sent - tube.command_upper[steps[given]]
    )
    amounts = np.concatenate([of_states, of_commands], axis=-1)
    return np.where(amounts <= ROUNDING, 0.0, amounts)


def first_exit(plan: Plan, times: Array, steps: Array, amounts: Array) -> TubeExit | None:
    """Return the first exit in one run's `excess`, or None if the run stayed inside.

    Of several coordinates, the state's come before the commands that answer them, and then the
    one that is farthest outside for the width of its bounds.
    """
    if not len(outside := np.flatnonzero(amounts.any(axis=1))):
        return None
    sample, tube, scene = int(outside[0]), plan.tube, plan.scenario.scene
    row, step, size = amounts[sample], int(steps[sample]), tube.space.size
    place = sample, float(times[sample] - times[0]), step
    if np.isnan(row[:size]).any() or not np.nan_to_num(row).any():
        return TubeExit(*place, "", np.nan, "", "the object jams, or the simulation breaks down")
    if row[:size].any():
        index = int((row[:size] / (tube.width[step] + ROUNDING)).argmax())
    else:
        widths = (tube.command_upper - tube.command_lower)[step]
        index = size + int((row[size:] / (widths + ROUNDING)).argmax())
    name = (
        *(f"the joint {name}" for name in scene.joint_names),
        *(f"the object's {name}" for name in tube.space.object_names),
        *(f"the command of {name}" for name in scene.joint_names),
    )[index]
    unit = (*scene.units, *scene.units[tube.space.joints])[index]
    amount = float(row[index])
    figure = np.format_float_positional(1e3 * amount, 3, fractional=False, trim="-")
    return TubeExit(*place, name, amount, unit, f"{name} is {figure} m{unit} outside the tube")


def rollout_exits(
    plan: Plan, times: Array, states: Array, commands: Array
) -> tuple[TubeExit | None, ...]:
    """Return the `first_exit` of each of the true ``states``, (runs, horizon + 1, state size)."""
    steps = np.arange(plan.horizon + 1)
    return tuple(
        first_exit(plan, times, steps, amounts) for amounts in excess(plan, steps, states, commands)
    )


def rollout_times(plan: Plan, plant: str) -> Array:
    """Return when a rollout on ``plant`` reaches each step, in s, if it never waits for a sensor.

    A step of the paper's model lasts one time step. Any other plant is run at the plan's pace.
    """
    if plant == "model" and plan.policy.pace is None:
        return plan.scenario.scene.time_step * np.arange(plan.horizon + 1)
    return plan.step_times


def exit_data(exits: Sequence[TubeExit | None]) -> list[dict[str, Any]]:
    """Return each of `rollout_exits` as plain data, with the number of its run, counted from 1."""
    return [{"run": run, **asdict(found)} for run, found in enumerate(exits, 1) if found]


def _beyond_bounds(plan: Plan, steps: Any, states: Array) -> tuple[Array, Array]:
    coordinates = plan.tube.coordinates(steps, states)
    return plan.tube.lower[steps] - coordinates, coordinates - plan.tube.upper[steps]
