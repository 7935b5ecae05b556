"""The states and commands of a plan or of a run, on which costs and constraints are evaluated."""

from collections.abc import Sequence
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


class Run(Trajectory):
    """A trajectory that was run. It unpacks like any other.

    Attributes:
        forces: The largest force between a link and the object in each step, (horizon,), in N.
    """

    forces: Array

    @classmethod
    def of(cls, states: Array, commands: Array, forces: Array) -> "Run":
        """Return the run with these parts."""
        run = cls(states, commands)
        run.forces = forces
        return run

    def select(self, index: Any) -> "Run":
        """Return the runs at ``index`` of the first leading axis."""
        return Run.of(*super().select(index), self.forces[index])

    def _replace(self, **changes: Array) -> Trajectory:  # type: ignore[override]
        return Trajectory(*self)._replace(**changes)


def parts_of(paths: Sequence[Trajectory]) -> list[list[Array]]:
    """Return the states of ``paths``, their commands, and their forces if all of them are runs."""
    parts = [[one.states for one in paths], [one.commands for one in paths]]
    forces = [one.forces for one in paths if isinstance(one, Run)]
    return parts + [forces] * (len(forces) == len(paths))


def from_parts(states: Array, commands: Array, forces: Array | None = None) -> Trajectory:
    """Return a `Run`, or a plain trajectory if the forces are not known."""
    return Trajectory(states, commands) if forces is None else Run.of(states, commands, forces)


def displaced(space: StateSpace, path: Trajectory, changes: Array) -> Trajectory:
    """Return ``path`` after ``changes`` (..., N + 1, n + m) of its states and commands."""
    states = space.retract(path.states, changes[..., : space.size])
    return Trajectory(states, path.commands + changes[..., :-1, space.size :])
