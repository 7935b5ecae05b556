"""The same task in fewer, longer steps, and trajectories carried between such grids."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..models import model_of
from ..scene.scenario import Scenario
from .trajectory import Trajectory


def coarsened(scenario: Scenario, horizon: int) -> Scenario:
    """Return a scenario of ``horizon`` steps whose slow motions and costs match this one's."""
    if horizon >= scenario.horizon:
        return scenario
    stride, weights = scenario.horizon / horizon, scenario.weights
    weights = replace(
        weights,
        object=weights.object * stride,
        terminal=weights.terminal / stride,
        command=weights.command * stride,
        rate=weights.rate / stride,
    )
    scene = model_of(scenario).coarsened(scenario.scene, stride)
    return replace(scenario, horizon=horizon, weights=weights, scene=scene)


def resampled(scenario: Scenario, path: Trajectory) -> Trajectory:
    """Return ``path`` on the scenario's horizon and from its start. The result is no rollout."""
    space, (before, after, part) = scenario.space, _between(len(path.commands), scenario.horizon)
    origins = path.states[before]
    states = space.retract(origins, part * space.difference(path.states[after], origins))
    leading = np.vstack([scenario.u0, path.commands])  # the command that leads to each state
    commands = (leading[before] + part * (leading[after] - leading[before]))[1:]
    states[0], commands[0] = scenario.x0, scenario.u0
    return Trajectory(states, commands)


def _between(old: int, new: int) -> tuple[Array, Array, Array]:
    times = np.linspace(0.0, old, new + 1)
    before = np.minimum(times.astype(int), old - 1)
    return before, before + 1, (times - before)[:, None]
