"""A scenario with the costs and constraints that a solve minimises and keeps."""

from dataclasses import dataclass, replace
from typing import Any

from ..base.arrays import Array
from ..models import model_of
from ..policy.plan import Plan
from ..policy.tube import Tube
from ..scene.scenario import Scenario
from ..terms.commands import CommandCost, CommandRateCost
from ..terms.constraint import Constraint
from ..terms.cost import Cost, QuadraticModel, StridedCost
from ..terms.goal import GoalCost
from .constraint_set import ConstraintSet
from .regularization import Regularization
from .resampling import coarsened
from .trajectory import Trajectory

UNREGULARIZED = Regularization()
"""This leaves the scenario's cost as it is."""


@dataclass(frozen=True, eq=False)
class Problem:
    """An optimal control problem. Build one with `of`, and derive others with its methods.

    Attributes:
        scenario: The dynamics, the start and the task.
        costs: All costs, whose sum is minimised.
        constraints: All constraints.
        user_costs: The costs that the user added to the scenario's.
        user_constraints: The constraints that the user added.
        regularization: How ``costs`` differ from the scenario's and the user's.
        task_horizon: The horizon that the user gave. A chain's scenario has another.
        waived: The indices of the clearances that only the runs must keep, and not the whole tube.
    """

    scenario: Scenario
    costs: tuple[Cost, ...]
    constraints: ConstraintSet
    user_costs: tuple[Cost, ...]
    user_constraints: tuple[Constraint, ...]
    regularization: Regularization
    task_horizon: int
    waived: tuple[int, ...] = ()

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        costs: tuple[Cost, ...] = (),
        constraints: tuple[Constraint, ...] = (),
        regularization: Regularization = UNREGULARIZED,
    ) -> "Problem":
        """Return the scenario's own problem, with these further costs and constraints."""
        all_costs = _costs(scenario, regularization) + costs
        rows = ConstraintSet(scenario, constraints)
        return cls(scenario, all_costs, rows, costs, constraints, regularization, scenario.horizon)

    @classmethod
    def of_plan(
        cls, plan: Plan, scenario: Scenario, constraints: tuple[Constraint, ...] = ()
    ) -> "Problem":
        """Return the problem that ``plan`` is certified for, in its scenario or a variant of it."""
        problem = replace(cls.of(scenario, (), constraints), task_horizon=plan.task.horizon)
        return problem.waiving(plan.certificate.clearances_on_runs)

    def with_scenario(self, scenario: Scenario) -> "Problem":
        """Return the problem of another scenario, with the same further terms."""
        other = Problem.of(scenario, self.user_costs, self.user_constraints, self.regularization)
        return replace(other, task_horizon=self.task_horizon).waiving(self.waived)

    def waiving(self, indices: tuple[int, ...]) -> "Problem":
        """Return the problem in which only the runs must keep exactly these clearances."""
        if indices == self.waived:
            return self
        rows = ConstraintSet(self.scenario, self.user_constraints, indices)
        return replace(self, constraints=rows, waived=indices)

    def regularized(self, regularization: Regularization) -> "Problem":
        """Return the problem under another regularisation."""
        costs = _costs(self.scenario, regularization) + self.user_costs
        return replace(self, costs=costs, regularization=regularization)

    def coarsened(self, horizon: int) -> "Problem":
        """Return a problem that approximates this one in at most ``horizon`` steps."""
        scenario = coarsened(self.scenario, horizon)
        stride = self.scenario.horizon / scenario.horizon
        costs = tuple(StridedCost(cost, stride) for cost in self.user_costs)
        return Problem.of(scenario, costs, self.user_constraints, self.regularization)

    def cost(self, path: Trajectory) -> Any:
        """Return the sum of the costs, over any leading axes."""
        return sum(cost.total(path) for cost in self.costs)

    def cost_bound(self, tube: Tube) -> float:
        """Return an upper bound on the cost of any trajectory in the tube."""
        return sum(cost.upper_bound(tube) for cost in self.costs)

    def cost_model(self, path: Trajectory, dynamics: Array) -> QuadraticModel:
        """Return the Gauss-Newton model about ``path``, whose ``[A, B]`` is ``dynamics``."""
        model = QuadraticModel.zeros(self.scenario.space, len(path.commands))
        for cost in self.costs:
            cost.add_to(model, self.scenario.space, path, dynamics)
        return model


def _costs(scenario: Scenario, regularization: Regularization) -> tuple[Cost, ...]:
    weights = scenario.weights
    return (
        GoalCost(scenario, regularization.running_goal, regularization.final_goal),
        *([CommandCost(weights.command)] if weights.command else []),
        CommandRateCost(weights.rate * model_of(scenario).joint_shares(scenario.scene)),
        *regularization.costs(scenario),
    )
