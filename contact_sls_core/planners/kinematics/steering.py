"""The user's costs and constraints at single states, for searches that have no trajectory yet."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...problem.problem import Problem
from ...problem.trajectory import Trajectory
from ...scene.space import StateSpace
from ...terms.constraint import Constraint
from ...terms.cost import Cost

_UNIT = 5.0  # a user's cost of this much is worth a further push, or a detour of one radius


@dataclass(frozen=True)
class Steering:
    """Terms as they are in the middle of a plan that rests at a state, with any leading axes."""

    space: StateSpace
    costs: tuple[Cost, ...]
    constraints: tuple[Constraint, ...]

    @classmethod
    def of(cls, problem: Problem) -> "Steering | None":
        """Return the terms that the user added to the problem, or None if there are none."""
        terms = problem.user_costs, problem.user_constraints
        return cls(problem.scenario.space, *terms) if any(terms) else None

    def room(self, states: Array) -> Array:
        """Return how far the states are from breaking a constraint."""
        values = (term.rows(self._resting(states))[..., 1, :] for term in self.constraints)
        none = np.full((*states.shape[:-1], 1), -np.inf)
        return -np.concatenate([none, *values], axis=-1).max(axis=-1)

    def price(self, states: Array) -> Array:
        """Return the cost of one step at each state."""
        squares = (term.rows(self._resting(states))[..., 1, :] ** 2 for term in self.costs)
        return sum((one.sum(axis=-1) for one in squares), np.zeros(states.shape[:-1])) / _UNIT

    def _resting(self, states: Array) -> Trajectory:
        path = np.repeat(states[..., None, :], 4, axis=-2)
        return Trajectory(path, self.space.joints_of(path)[..., :-1, :])
