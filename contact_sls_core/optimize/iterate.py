"""The state of the optimiser, as an immutable value."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Iterate:
    """A trajectory on its way to a local optimum, with all that the optimiser knows about it.

    Make the first with `start`. After that, `updated` is the one way to get another, and it keeps
    the cost, the constraint values and the merit in step with the rest.

    Attributes:
        problem: What is being solved.
        path: The trajectory. It is a rollout once it has passed through `Sqp`.
        cost: The cost of ``path``, which is infinite if it could not be rolled out.
        values: Its constraint values, (N + 1, rows).
        kappa: The smoothing of the gradients, and of the rollouts unless they are exact.
        penalty: The price of a violation, per m or rad.
        damping: The Levenberg-Marquardt damping of the next step.
        backoff: By how much each constraint is tightened, (N + 1, rows) or one number.
        exact: Whether rollouts use the exact dynamics.
        multipliers: The constraints' multipliers in the last subproblem.
        violation: By how much the path breaks the worst tightened row that a plan can change.
        merit: The cost, plus the penalty on the sum of those violations.
    """

    problem: Problem
    path: Trajectory
    cost: float
    values: Array
    kappa: float
    penalty: float
    damping: float = 1.0
    backoff: Array | float = 0.0
    exact: bool = False
    multipliers: Array | float = 0.0
    violation: float = field(init=False)
    merit: float = field(init=False)

    def __post_init__(self) -> None:
        excess = np.maximum((self.values + self.backoff)[self.problem.constraints.movable], 0.0)
        merit = self.cost + self.penalty * float(excess.sum())
        object.__setattr__(self, "violation", float(excess.max(initial=0.0)))
        object.__setattr__(self, "merit", math.inf if math.isnan(merit) else merit)

    @classmethod
    def start(cls, problem: Problem, path: Trajectory, **settings: Any) -> "Iterate":
        """Return the iterate at ``path``. ``settings`` are the fields from ``kappa`` on."""
        return cls(problem, path, *_evaluate(problem, path), **settings)

    def updated(self, **changes: Any) -> "Iterate":
        """Return the iterate with these fields changed, and with what follows from them."""
        if changes.keys() <= {"damping", "multipliers"}:  # nothing follows from these
            other = object.__new__(Iterate)
            vars(other).update(vars(self), **changes)
            return other
        if "problem" in changes or "path" in changes:
            problem, path = changes.get("problem", self.problem), changes.get("path", self.path)
            changes["cost"], changes["values"] = _evaluate(problem, path)
        return replace(self, **changes)

    @property
    def is_finite(self) -> bool:
        """This is false if the object jammed when the path was rolled out."""
        return math.isfinite(self.merit)

    @property
    def rollout_kappa(self) -> float:
        """This is the smoothing under which the path is a rollout."""
        return 0.0 if self.exact else self.kappa

    @property
    def goal_ratio(self) -> float:
        """This is the final error as a multiple of the goal tolerance."""
        return float(self.problem.scenario.goal_ratio(self.path.states[-1]))


def _evaluate(problem: Problem, path: Trajectory) -> tuple[float, Array]:
    if not np.isfinite(path.states[-1]).all():
        return math.inf, np.zeros(problem.constraints.movable.shape)
    return float(problem.cost(path)), problem.constraints.values(path)
