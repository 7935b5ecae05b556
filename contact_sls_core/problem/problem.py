"""A scenario with the costs and constraints that a solve minimises and keeps."""

from dataclasses import dataclass, replace
from typing import Any

from ..base.arrays import Array
from ..policy.tube import Tube
from ..scene.scenario import Scenario
from ..scene.settings import joint_shares
from .commands import CommandCost, CommandRateCost
from .constraint import Constraint
from .constraint_set import ConstraintSet
from .cost import Cost, QuadraticModel, StridedCost
from .goal import GoalCost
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
    """

    scenario: Scenario
    costs: tuple[Cost, ...]
    constraints: ConstraintSet
    user_costs: tuple[Cost, ...]
    user_constraints: tuple[Constraint, ...]
    regularization: Regularization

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
        return cls(scenario, all_costs, rows, costs, constraints, regularization)

    def with_scenario(self, scenario: Scenario) -> "Problem":
        """Return the problem of another scenario, with the same further terms."""
        return Problem.of(scenario, self.user_costs, self.user_constraints, self.regularization)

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
        CommandRateCost(weights.rate * joint_shares(scenario.scene)),
        *regularization.costs(scenario),
    )
