"""Checking a finished plan again, trusting nothing in its certificate."""

import secrets
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..base.arrays import Array, check_count
from ..physics.trials import check_plant, mujoco_caveats, runs_differ
from ..policy.caveats import list_caveats
from ..policy.certificate import Check, Margin, WorstCell
from ..policy.plan import Plan
from ..policy.tube_exit import TubeExit, exit_data, rollout_exits, rollout_times
from ..problem.problem import Problem
from ..problem.user_terms import checked_constraints
from ..runtime.context import SolveContext
from ..scene.uncertainty import Uncertainty
from ..terms.constraint import Constraint, Enforcement
from .checks import broken_runs, undisturbed_checks
from .plants import run_plan
from .sampling import Stream
from .statistics import allowed_failures, lower_confidence_bound
from .worst_cell import worst_cell

DEFAULT_ROLLOUTS = {"model": 1000, "mujoco": 20}
"""This many runs are drawn by default. A run on MuJoCo takes about a second."""

_PER_EFFORT, _MOST_EFFORT = 250, 8  # the search for the worst cell grows with the rollouts
_CHUNK = 1000  # rollouts held in memory at a time


@dataclass(frozen=True)
class Verification:
    """What fresh rollouts say about a plan.

    Attributes:
        reason: What speaks against the plan. It is empty if nothing does.
        rollouts: How many rollouts were run.
        tube_exits: How many of them left the tube.
        violations: How many broke a constraint or jammed.
        violations_in_tube: How many of those stayed in the tube.
        allowed_failures: The most failures that the promised probability explains.
        probability: A lower confidence bound, from these rollouts alone, on staying in the tube and
            meeting the constraints. It says nothing about the goal.
        seed: The seed that repeats this verification.
        goal_misses: How many ended outside the goal tolerance, or None if there is no tolerance.
        success_probability: A lower confidence bound on ending within the goal tolerance. It is
            None without a tolerance, and for a plan that is not certified or does not pass.
        checks: The checks that need no samples.
        unchecked_constraints: The names of the plan's user constraints that were not passed to
            `verify`, which therefore could not check them.
        caveats: Sentences on what a user might wrongly take the result to promise.
        exits: Where each rollout first left the tube, or None for one that stayed inside.
        worst_cell: The worst cell that a new, longer search finds. MuJoCo has no such search.
    """

    reason: str
    rollouts: int
    tube_exits: int
    violations: int
    violations_in_tube: int
    allowed_failures: int
    probability: float
    seed: int
    goal_misses: int | None = None
    success_probability: float | None = None
    checks: tuple[Check, ...] = ()
    unchecked_constraints: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    exits: tuple[TubeExit | None, ...] = ()
    worst_cell: WorstCell | None = None

    @property
    def passed(self) -> bool:
        """This is true if nothing that could be checked speaks against the plan."""
        return not self.reason

    def to_dict(self) -> dict[str, Any]:
        """Return the verification as plain data."""
        checks = tuple(check.to_dict() for check in self.checks)
        exits = exit_data(self.exits)
        return {"passed": self.passed, **asdict(self), "checks": checks, "exits": exits}


def verify(
    plan: Plan,
    rollouts: int | None = None,
    *,
    seed: int | None = None,
    uncertainty: Uncertainty | None = None,
    constraints: Iterable[Constraint] = (),
    plant: str = "model",
) -> Verification:
    """Repeat the certificate's exact checks, and test its probability on fresh rollouts.

    Args:
        plan: The plan to check.
        rollouts: The number of disturbed runs. The default is 1000, or 20 on MuJoCo, where runs
            that would all be the same are run once.
        seed: The seed of the disturbances. By default it is drawn anew.
        uncertainty: This replaces the uncertainty that the plan's scenario declares.
        constraints: Constraints to check beside the scenario's. A plan holds only the names of
            those that it was solved with, so pass them again here.
        plant: ``"model"`` for the plan's own exact dynamics, or ``"mujoco"``.

    Raises:
        InputError: ``rollouts`` is not a positive whole number, ``seed`` is negative, or a
            constraint is faulty.
    """
    seed = secrets.randbelow(2**31) if seed is None else seed
    check_plant(plant)
    rollouts = DEFAULT_ROLLOUTS[plant] if rollouts is None else rollouts
    check_count(rollouts, "rollouts", 1)
    check_count(seed, "seed", 0)
    scenario = plan.scenario if uncertainty is None else plan.scenario.with_uncertainty(uncertainty)
    if plant == "mujoco" and not runs_differ(scenario.uncertainty):
        rollouts = 1
    problem = Problem.of_plan(plan, scenario, checked_constraints(scenario, constraints))
    found = undisturbed_checks(problem, plan.policy, plan.tube)
    (inside, violated, reached), refuted, left = _sample(problem, plan, plant, rollouts, seed)
    exits, hidden, misses = (int(flags.sum()) for flags in (~inside, inside & violated, ~reached))
    allowed = allowed_failures(rollouts)

    reasons = [f"{check.name}: {check.detail}" for check in found.checks if not check.passed]
    failures = int((~inside | violated | (~reached & scenario.robust_goal)).sum())
    if exits > allowed:
        reasons.append(f"{exits} of {rollouts} rollouts leave the tube; at most {allowed} may")
        reasons[-1] += f" (the first {next(filter(None, left))})"
    elif failures > allowed:
        reasons.append(
            f"{failures} of {rollouts} rollouts miss the goal, break a limit or leave the tube; "
            f"at most {allowed} may"
        )
    if refuted:
        worst = min(refuted, key=lambda margin: margin.margin)
        reasons.append(
            f"{len(refuted)} rollouts break a constraint inside the tube (at worst, {worst})"
        )

    success = None
    if scenario.checks_goal and plan.certificate.certified and not reasons:
        sampled = lower_confidence_bound(rollouts - misses, rollouts)
        success = sampled if scenario.is_uncertain else float(not misses)
    given = {constraint.name for constraint in problem.user_constraints}
    unchecked = tuple(name for name in plan.certificate.user_constraints if name not in given)
    distance = float(scenario.goal_error(found.rollout.paths.states[0, -1])[0])
    cell = _worst_cell(problem, plan, rollouts, seed) if plant == "model" else None
    caveats = list_caveats(
        scenario, plan.tube, distance, success, plan.certificate.drop_step, problem.waived, cell
    )
    if not plan.certificate.certified and not reasons:
        caveats += ("The plan is not certified, and passing these checks does not make it so.",)
    caveats += mujoco_caveats(scenario.uncertainty) if plant == "mujoco" else ()
    caveats += tuple(
        f"The constraint {name!r} was not checked again, because a plan holds only its name. "
        "In Python, pass it to verify(plan, constraints=[...])."
        for name in unchecked
    )
    return Verification(
        reason="; ".join(reasons),
        rollouts=rollouts,
        tube_exits=exits,
        violations=int(violated.sum()),
        violations_in_tube=hidden,
        allowed_failures=allowed,
        probability=lower_confidence_bound(rollouts - exits - hidden, rollouts),
        seed=int(seed),
        goal_misses=misses if scenario.checks_goal else None,
        success_probability=success,
        checks=found.checks,
        unchecked_constraints=unchecked,
        caveats=caveats,
        exits=tuple(left),
        worst_cell=cell,
    )


def _worst_cell(problem: Problem, plan: Plan, rollouts: int, seed: int) -> WorstCell | None:
    effort, stream = min(max(rollouts // _PER_EFFORT, 1), _MOST_EFFORT), (seed, Stream.CELLS)
    with SolveContext().running() as context:
        found = worst_cell(problem, plan.policy, plan.tube, stream, context, effort)
    return found.cell if found else None


def _sample(
    problem: Problem, plan: Plan, plant: str, rollouts: int, seed: int
) -> tuple[Array, list[Margin], list[TubeExit | None]]:
    """Return for each rollout whether it stays inside, breaks a constraint and meets the goal.

    The second result has the worst breach of each rollout that refutes a bound over the tube. No
    tube rules out a breach of a row that binds only the runs, so that refutes nothing. The third
    result has each rollout's exit from the tube.
    """
    constraints, chunks, exits = problem.constraints, [], list[TubeExit | None]()
    bounded, refuted = ~constraints.rows_with(Enforcement.RUNS), list[Margin]()
    with SolveContext().running() as context:
        for first in range(0, rollouts, _CHUNK):
            count, stream = min(_CHUNK, rollouts - first), (seed, Stream.VERIFICATION, first)
            runs = run_plan(plan, problem.scenario, plant, count, stream, context)
            exits += rollout_exits(plan, rollout_times(plan, plant), *runs.paths)
            inside = np.array([found is None for found in exits[first:]])
            violated = broken_runs(constraints, runs.paths)
            chunks.append([inside, violated, runs.reached_goal])
            for index in np.flatnonzero(inside & violated):
                refuted += constraints.breaches(runs.paths.select([index]), bounded)[:1]
    return np.hstack(chunks), refuted, exits
