"""Coordinates over the steps of a plan, against their bounds."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ..arrays import Array
from ..drawing import palette
from ..policy.plan import Plan
from .traces import Traces

MAX_LINES = 200
"""Of more runs than this, the first ones and up to as many that leave the bounds are drawn."""


@dataclass(frozen=True, eq=False)
class Channel:
    """One coordinate of the state or of the command.

    Attributes:
        name: For the axis.
        unit: ``"m"`` or ``"rad"``.
        nominal: Its nominal value at each step.
        lower: The tube's lower bound at each step, less the nominal value.
        upper: Its upper bound, likewise.
        steps: The step of each sample.
        errors: Each run's value less the nominal one, (runs, samples).
        noise: By how much a sample may lie outside the bounds, for being a measurement.
        goal: The value to reach.
        values: Each run's values, where they are not ``nominal`` plus ``errors``: on the rotation
            group. The bounds cannot be added to ``nominal`` there either.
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


def state_channels(plan: Plan, traces: Traces) -> list[Channel]:
    """The joints, then the object. A spatial orientation is its turn since the start."""
    scenario, tube, space = plan.scenario, plan.tube, plan.tube.space
    flat = space.flat(tube.reference)
    nominal, goal = flat.copy(), np.concatenate([scenario.u0, scenario.goal])
    origin = 0 if space.motion == "spatial" else -1
    goal = flat[origin] + space.difference(goal, tube.reference[origin])
    if space.motion == "spatial":
        nominal[:, -3:] = space.difference(tube.reference, tube.reference[0])[:, -3:]
    errors = space.difference(traces.states, tube.reference[traces.steps])
    turns = space.difference(traces.states, tube.reference[0])
    noise = scenario.uncertainty.noise(space) * traces.measured
    angular = space.tangent(scenario.scene.joint_values("kind") == "revolute", False, True)
    return [
        Channel(
            name,
            "rad" if angular[i] else "m",
            nominal[:, i],
            (tube.lower - flat)[:, i],
            (tube.upper - flat)[:, i],
            traces.steps,
            errors[..., i],
            noise[i],
            goal[i] if i >= space.n_joints else None,
            turns[..., i] if space.motion == "spatial" and i >= space.position.stop else None,
        )
        for i, name in enumerate(scenario.scene.joint_names + space.object_names)
    ]


def command_channels(plan: Plan, traces: Traces) -> list[Channel]:
    """The joints' setpoints."""
    steps = traces.steps[: traces.commands.shape[1]]
    given = steps < plan.horizon
    errors = traces.commands[:, given] - plan.commands[steps[given]]
    return [
        replace(
            joint,
            nominal=plan.commands[:, i],
            lower=(plan.tube.command_lower - plan.commands)[:, i],
            upper=(plan.tube.command_upper - plan.commands)[:, i],
            steps=steps[given],
            errors=errors[..., i],
            noise=0.0,
        )
        for i, joint in enumerate(state_channels(plan, traces)[: plan.tube.space.n_joints])
    ]


def draw_values(axes: Axes, channel: Channel) -> None:
    """The coordinate itself, with its goal."""
    if channel.goal is not None:
        axes.axhline(channel.goal, color=palette.GOAL, linestyle="--", linewidth=1.0)
    if channel.values is None:
        _draw_against_bounds(axes, channel, channel.nominal, 1.0)
    elif channel.values.size:
        axes.plot(channel.steps, channel.values[:20].T, color=palette.ACTUAL, linewidth=0.6)
    axes.plot(channel.nominal, color=palette.NOMINAL, linewidth=1.0, zorder=1.5)
    _label(axes, channel, channel.unit)


def draw_errors(axes: Axes, channel: Channel) -> None:
    """The coordinate less its nominal value, in mm or mrad, so that the tube is visible."""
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
    beyond = np.maximum(channel.lower[steps] - errors, errors - channel.upper[steps])
    outside = beyond > noise + 1e-12
    runs = np.union1d(np.arange(len(errors))[:MAX_LINES], outside.any(1).nonzero()[0][:MAX_LINES])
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
