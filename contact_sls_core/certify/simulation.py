"""Running a plan on the exact dynamics."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from ..base.arrays import Array, check_count
from ..physics.trials import check_plant
from ..policy.path import from_parts
from ..policy.plan import Plan
from ..policy.run_record import SIMULATED_FAULTS, RunRecord
from ..policy.tube_exit import TubeExit, rollout_exits, rollout_times
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory
from ..problem.user_terms import checked_constraints
from ..runtime.context import SolveContext
from ..scene.uncertainty import Uncertainty
from ..terms.constraint import Constraint
from .checks import broken_runs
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
        exits: Where each first left the tube, or None for one that stayed inside.
        times: When the runs reach each step, (horizon + 1,), s.
    """

    states: Array
    commands: Array
    in_tube: Array
    violated: Array
    position_error: Array
    angle_error: Array
    cost: Array
    reached_goal: Array = field(default_factory=lambda: np.zeros(0, bool))
    exits: tuple[TubeExit | None, ...] = ()
    times: Array = field(default_factory=lambda: np.zeros(0))

    @property
    def held(self) -> Array:
        """Whether each stayed in the tube, broke no constraint and reached the goal."""
        return self.in_tube & ~self.violated & self.reached_goal

    def record(self, plan: Plan, index: int = 0) -> RunRecord:
        """Return one of these runs of ``plan`` as a record, up to where it jams."""
        steps = np.flatnonzero(np.isfinite(self.states[index]).all(axis=1))
        faults = (
            len(steps) <= plan.horizon,
            self.violated[index],
            not self.in_tube[index],
            not self.reached_goal[index],
        )
        outcome = next(compress(SIMULATED_FAULTS, faults), "succeeded")
        samples = steps, self.states[index, steps], self.commands[index, steps[:-1]]
        return RunRecord(plan, self.times[steps], *samples, outcome, measured=False)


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
    problem = Problem.of_plan(plan, scenario, checked_constraints(scenario, constraints))
    with SolveContext(workers).running() as context:
        played, stream = replace(plan, policy=policy), (seed, Stream.SIMULATION)
        runs = run_plan(played, scenario, plant, rollouts, stream, context)
    return _judged(plan, problem, rollout_times(plan, plant), runs.paths, runs.reached_goal)


def judge(plan: Plan, states: Array, commands: Array, forces: Array | None = None) -> Rollouts:
    """Judge runs that were played on any simulator, as `simulate` judges its own.

    Args:
        plan: The plan that was run.
        states: The true states, (runs, horizon + 1, state size).
        commands: The commands, (runs, horizon, joints).
        forces: The largest force between a link and the object in each step, (runs, horizon).
            Without them, ``max_force`` is judged by what the model makes of the states.
    """
    reached = plan.scenario.run_ratio(states) <= 1.0
    paths = from_parts(states, commands, forces)
    return _judged(plan, Problem.of_plan(plan, plan.scenario), plan.step_times, paths, reached)


def _judged(
    plan: Plan, problem: Problem, times: Array, paths: Trajectory, reached_goal: Array
) -> Rollouts:
    exits = rollout_exits(plan, times, *paths)
    return Rollouts(
        *paths,
        np.array([found is None for found in exits]),
        broken_runs(problem.constraints, paths),
        *problem.scenario.goal_error(paths.states[:, -1]),
        problem.cost(paths),
        reached_goal,
        exits,
        times,
    )
