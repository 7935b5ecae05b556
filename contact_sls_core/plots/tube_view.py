"""Draw single coordinates over the steps of a plan, against the bounds of its tube."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ..base.arrays import Array
from ..drawing import palette
from ..policy.plan import Plan
from .traces import Traces

MAX_LINES = 200
"""A plot draws at most this many of the first runs, and up to as many that leave the bounds."""


@dataclass(frozen=True, eq=False)
class Channel:
    """A channel holds what is drawn for one coordinate of the state or of the command.

    Attributes:
        name: The axis is labelled with this name.
        unit: The unit is ``"m"`` or ``"rad"``.
        nominal: This is the coordinate's nominal value at each step.
        lower: This is the tube's lower bound minus the nominal value, at each step.
        upper: This is the tube's upper bound minus the nominal value, at each step.
        steps: This gives the plan's step at each sample.
        errors: Each run's values minus the nominal ones form this array of shape (runs, samples).
        noise: A sample may lie this far outside the bounds because of measurement noise.
        goal: The coordinate should end at this value. It is None for a joint.
        values: These are each run's values for a coordinate of a spatial orientation, and None for
            any other. Rotations do not add, so neither ``errors`` nor the bounds can be added to
            ``nominal`` there.
        outside: These samples are marked as outside the tube, (runs, samples).
    """

    name: str
    unit: str
    nominal: Array
    lower: Array
    upper: Array
    steps: Array
    errors: Array
    noise: float = 0.0
    goal: float | None = None
    values: Array | None = None
    outside: Array | None = None


def state_channels(plan: Plan, traces: Traces) -> list[Channel]:
    """Return a channel for each joint, followed by one for each coordinate of the object.

    A spatial orientation is given as the rotation vector from the orientation at the start.
    """
    scenario, tube, space = plan.scenario, plan.tube, plan.tube.space
    flat = space.flat(tube.reference)
    nominal, goal = flat.copy(), space.join(scenario.u0, scenario.goal)
    curved = space.object_motion.is_curved
    origin = 0 if curved else -1
    goal = flat[origin] + space.difference(goal, tube.reference[origin])
    if curved:
        nominal[:, space.turn] = space.difference(tube.reference, tube.reference[0])[:, space.turn]
    errors = space.difference(traces.states, tube.reference[traces.steps])
    turns = space.difference(traces.states, tube.reference[0])
    noise = scenario.uncertainty.measurement(space) * traces.measured
    outside = traces.outside(plan)
    return [
        Channel(
            name,
            scenario.scene.units[i],
            nominal[:, i],
            (tube.lower - flat)[:, i],
            (tube.upper - flat)[:, i],
            traces.steps,
            errors[..., i],
            noise[i],
            goal[i] if i >= space.n_joints else None,
            turns[..., i] if curved and i >= space.position.stop else None,
            outside[..., i],
        )
        for i, name in enumerate(scenario.scene.joint_names + space.object_names)
    ]


def command_channels(plan: Plan, traces: Traces) -> list[Channel]:
    """Return a channel for each joint's setpoint."""
    steps = traces.steps[: traces.commands.shape[1]]
    given = steps < plan.horizon
    errors = traces.commands[:, given] - plan.commands[steps[given]]
    outside = traces.outside(plan)[:, np.flatnonzero(given), plan.tube.space.size :]
    return [
        replace(
            joint,
            nominal=plan.commands[:, i],
            lower=(plan.tube.command_lower - plan.commands)[:, i],
            upper=(plan.tube.command_upper - plan.commands)[:, i],
            steps=steps[given],
            errors=errors[..., i],
            noise=0.0,
            outside=outside[..., i],
        )
        for i, joint in enumerate(state_channels(plan, traces)[plan.tube.space.joints])
    ]


def draw_values(axes: Axes, channel: Channel) -> None:
    """Draw the coordinate's values over the steps, together with its goal."""
    if channel.goal is not None:
        axes.axhline(channel.goal, color=palette.GOAL, linestyle="--", linewidth=1.0)
    if channel.values is None:
        _draw_against_bounds(axes, channel, channel.nominal, 1.0)
    elif channel.values.size:
        axes.plot(channel.steps, channel.values[:20].T, color=palette.ACTUAL, linewidth=0.6)
    axes.plot(channel.nominal, color=palette.NOMINAL, linewidth=1.0, zorder=1.5)
    _label(axes, channel, channel.unit)


def draw_errors(axes: Axes, channel: Channel) -> None:
    """Draw the deviation from the nominal value, in mm or mrad, so that the tube is visible."""
    _draw_against_bounds(axes, channel, np.zeros_like(channel.nominal), 1e3)
    axes.axhline(0.0, color=palette.NOMINAL, linewidth=0.8, zorder=1.5)
    _label(axes, channel, f"m{channel.unit}")


def _draw_against_bounds(axes: Axes, channel: Channel, origin: Array, scale: float) -> None:
    steps, errors, noise = channel.steps, channel.errors, channel.noise
    for widening, alpha, label in ((noise, 0.12, "noise"), (0.0, 0.3, "tube"))[not noise :]:
        low, high = origin + channel.lower - widening, origin + channel.upper + widening
        band = axes.fill_between(np.arange(len(origin)), scale * low, scale * high)
        band.set(color=palette.SAFE, alpha=alpha, linewidth=0, label=label)
    if not errors.size:
        return
    outside = np.zeros(errors.shape, bool) if channel.outside is None else channel.outside
    runs = np.union1d(
        np.arange(len(errors))[:MAX_LINES], np.flatnonzero(outside.any(1))[:MAX_LINES]
    )
    points = np.stack(np.broadcast_arrays(steps, scale * (origin[steps] + errors[runs])), axis=-1)
    alpha, width = (1.0, 1.2) if len(runs) == 1 else (max(len(runs) ** -0.5, 0.1), 0.6)
    lines = LineCollection(list(points), color=palette.ACTUAL, alpha=alpha, linewidth=width)
    lines.set_label("actual")
    axes.add_collection(lines)
    if outside.any():
        exits = points[outside[runs]]
        axes.plot(*exits.T, ".", color=palette.BROKEN, markersize=4, label="outside the tube")
    axes.autoscale_view()


def _label(axes: Axes, channel: Channel, unit: str) -> None:
    gap = " " if len(channel.name) < 8 else "\n"
    axes.set_ylabel(f"{channel.name[-18:]}{gap}({unit})", parse_math=False, fontsize=9)
    axes.tick_params(labelsize=8)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.margins(x=0.0)
    axes.grid(alpha=0.25)
