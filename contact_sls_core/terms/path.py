"""The states and commands that a term is evaluated on."""

from typing import Any, NamedTuple

from ..base.arrays import Array
from ..scene.space import StateSpace


class Trajectory(NamedTuple):
    """States (horizon + 1, state size) and commands (horizon, joints), after any leading axes."""

    states: Array
    commands: Array

    def select(self, index: Any) -> "Trajectory":
        """Return the trajectories at ``index`` of the first leading axis."""
        return Trajectory(self.states[index], self.commands[index])


def displaced(space: StateSpace, path: Trajectory, changes: Array) -> Trajectory:
    """Return ``path`` after ``changes`` (..., N + 1, n + m) of its states and commands."""
    states = space.retract(path.states, changes[..., : space.size])
    return Trajectory(states, path.commands + changes[..., :-1, space.size :])
