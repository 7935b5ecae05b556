"""Running a plan on the exact dynamics."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, check_count
from ..context import SolveContext
from ..physics.trials import check_plant
from ..policy.plan import Plan
from ..problem.constraint import Constraint
from ..problem.problem import Problem
from ..problem.user_terms import checked_constraints
from ..scene.uncertainty import Uncertainty
from .checks import outcomes
from .plants import run_plan
from .sampling import Stream


@dataclass(frozen=True, eq=False)
class Rollouts:
    """Closed-loop runs of a plan. One in which the object jams is NaN from there on.

    Attributes:
        states: The true states, (rollouts, horizon + 1, state size).
        commands: The commands, (rollouts, horizon, joints).
        in_tube: Whether each stayed in the tube throughout.
        violated: Whether each broke a constraint, or jammed.
        position_error: Each one's final distance from the goal, m.
        angle_error: Each one's final angle from the goal, rad.
        cost: Each one's cost under the scenario's weights.
        reached_goal: Whether each ended within the goal tolerance, as the certificate counts it.
    """

    states: Array
    commands: Array
    in_tube: Array
    violated: Array
    position_error: Array
    angle_error: Array
    cost: Array
    reached_goal: Array = field(default_factory=lambda: np.zeros(0, bool))


def simulate(
    plan: Plan,
    rollouts: int = 0,
    *,
    seed: int = 0,
    uncertainty: Uncertainty | None = None,
    feedback: bool = True,
    workers: int | None = None,
    constraints: Iterable[Constraint] = (),
    plant: str = "model",
) -> Rollouts:
    """Run the plan ``rollouts`` times under uncertainty, or with 0 once undisturbed.

    Args:
        plan: The plan to run.
        rollouts: The number of disturbed runs.
        seed: The seed of the disturbances, which never repeat those of a solve.
        uncertainty: This replaces the uncertainty that the plan's scenario declares.
        feedback: Without it, the nominal commands are played open loop.
        workers: The number of threads. By default all cores are used.
        constraints: Constraints whose violations count beside those of the scenario's own.
        plant: ``"model"`` for the plan's own exact dynamics, or ``"mujoco"``.

    Raises:
        InputError: A count is not a whole number of at least 0, or a constraint is faulty.
    """
    check_count(rollouts, "rollouts", 0)
    check_plant(plant)
    check_count(seed, "seed", 0)
    scenario = plan.scenario if uncertainty is None else plan.scenario.with_uncertainty(uncertainty)
    policy = plan.policy if feedback else replace(plan.policy, gains=plan.policy.gains[:, :0])
    problem = Problem.of(scenario, constraints=checked_constraints(scenario, constraints))
    with SolveContext(workers).running() as context:
        played, stream = replace(plan, policy=policy), (seed, Stream.SIMULATION)
        runs = run_plan(played, scenario, plant, rollouts, stream, context)
    return Rollouts(
        *runs.paths,
        *outcomes(problem.constraints, plan.tube, runs.paths),
        *scenario.goal_error(runs.paths.states[:, -1]),
        problem.cost(runs.paths),
        runs.reached_goal,
    )
