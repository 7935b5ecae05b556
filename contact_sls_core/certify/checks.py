"""The checks behind a certificate. ``docs/reference/certificate.md`` states them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..exceptions import SolveError
from ..policy.caveats import common_drop
from ..policy.certificate import CHECKS, Certificate, Check, Margin
from ..policy.controller import Policy
from ..policy.tube import Tube
from ..problem.constraint_set import ROUNDING, ConstraintSet
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory
from ..scene.drives import why_not_drivable
from ..scene.scenario import Scenario
from .collisions import collision_check
from .meshes import mesh_check
from .sampling import Runs, exact_rollout
from .statistics import Attempt, lower_confidence_bound

EXACT, DISTURBED, TUBE, GOAL = CHECKS

_BATCH = 64  # rollouts whose constraints are held in memory at a time
_NAMED = 3  # broken constraints, in one message


@dataclass(frozen=True, eq=False)
class Evidence:
    """The fresh disturbed rollouts of one attempt.

    ``inflation`` is the scale of the analytic tube that would hold them.
    """

    runs: Runs
    attempt: Attempt
    inflation: float


class UndisturbedChecks(NamedTuple):
    """The checks that need no samples, with the tube's margins and the exact rollout."""

    exact: Check
    tube: Check
    goal: Check
    collisions: Check
    margins: tuple[Margin, ...]
    rollout: Runs
    meshes: Check | None = None

    @property
    def checks(self) -> tuple[Check, ...]:
        """These are the checks, in the order of a certificate."""
        return self.exact, self.tube, self.goal, *self.of_shapes

    @property
    def of_shapes(self) -> tuple[Check, ...]:
        """These are the check on collisions, and that on meshes if the scene has any."""
        return (self.collisions,) if self.meshes is None else (self.collisions, self.meshes)


def outcomes(constraints: ConstraintSet, tube: Tube, rollouts: Trajectory) -> tuple[Array, Array]:
    """Return for each rollout whether it stays in the tube, and whether it breaks a constraint.

    A rollout that jams leaves the tube and counts as a violation.
    """
    inside = np.zeros(len(rollouts.states), bool)
    for chosen, some in _finished_batches(rollouts):
        commands = (tube.command_lower <= some.commands) & (some.commands <= tube.command_upper)
        # A joint that is commanded to its limit may end beyond it by rounding.
        states = tube.margins(slice(None), some.states) >= -ROUNDING
        inside[chosen] = states.all(axis=(1, 2)) & commands.all(axis=(1, 2))
    return inside, broken_runs(constraints, rollouts)


def broken_runs(constraints: ConstraintSet, rollouts: Trajectory) -> Array:
    """Return for each rollout whether it breaks a constraint or jams."""
    violated = np.ones(len(rollouts.states), bool)
    for chosen, some in _finished_batches(rollouts):
        violated[chosen] = constraints.are_broken(some)
    return violated


def _finished_batches(rollouts: Trajectory) -> Iterator[tuple[Array, Trajectory]]:
    finished = np.flatnonzero(np.isfinite(rollouts.states[:, -1]).all(axis=1))
    for first in range(0, len(finished), _BATCH):
        chosen = finished[first : first + _BATCH]
        yield chosen, rollouts.select(chosen)


def undisturbed_checks(problem: Problem, policy: Policy, tube: Tube) -> UndisturbedChecks:
    """Make the checks that need no samples."""
    scenario, constraints = problem.scenario, problem.constraints
    rollout, (upper, attained) = exact_rollout(scenario, policy), constraints.bounds(tube)
    path, margins = rollout.paths.select(0), constraints.margins(upper, attained)
    # No plan can mend the start, so that comes first. Then comes the worst of the rest.
    at_start = constraints.margins(upper[:1], None if attained is None else attained[:1])
    return UndisturbedChecks(
        _drive_check(scenario, policy) or _exact_check(problem, tube, path),
        _tube_check(at_start, margins),
        _goal_check(problem, rollout),
        collision_check(scenario.clearance_scene, path.states),
        margins,
        rollout,
        mesh_check(scenario, path.states),
    )


def certify(problem: Problem, policy: Policy, tube: Tube, evidence: Evidence | str) -> Certificate:
    """Make all checks. If there are no rollouts, ``evidence`` says why."""
    scenario, found = problem.scenario, undisturbed_checks(problem, policy, tube)
    goal, count, attempts, inflation, success, drop = found.goal, 0, 0, 1.0, None, None
    if not scenario.is_uncertain:
        disturbed = Check.not_applicable(DISTURBED, "the scenario declares no uncertainty")
        success = float(found.rollout.reached_goal[0])
    elif isinstance(evidence, str):
        disturbed = Check(DISTURBED, False, f"not checked: {evidence}")
    else:
        reached, attempt = evidence.runs.reached_goal, evidence.attempt
        count, attempts, inflation = len(reached), attempt.number, evidence.inflation
        disturbed = _disturbed_check(problem.constraints, tube, evidence)
        success = lower_confidence_bound(int(reached.sum()), count, attempt.risk)
        drop = common_drop(scenario, evidence.runs.paths.states)
        if scenario.robust_goal and goal.applicable:
            goal = _robust_goal_check(goal, evidence.runs)
    errors = scenario.goal_error(found.rollout.paths.states[0, -1])
    position, angle = np.nan_to_num(errors, nan=np.inf).tolist()
    return Certificate(
        (found.exact, disturbed, found.tube, goal, *found.of_shapes),
        found.margins,
        position,
        angle,
        count,
        attempts,
        _diagonal_dominance(scenario, policy),
        inflation,
        success if scenario.checks_goal else None,
        tuple(constraint.name for constraint in problem.user_constraints),
        drop,
        problem.waived,
    )


def _drive_check(scenario: Scenario, policy: Policy) -> Check | None:
    why = why_not_drivable(scenario.scene, policy.commands, policy.gains)
    return Check(EXACT, False, why) if why else None


def _exact_check(problem: Problem, tube: Tube, exact: Trajectory) -> Check:
    scenario, constraints = problem.scenario, problem.constraints
    jammed = np.flatnonzero(~np.isfinite(exact.states).all(axis=1))
    if len(jammed):
        return Check(EXACT, False, f"the object jams at step {jammed[0] - 1}")
    margins = constraints.margins(constraints.values(exact))
    if margins and margins[0].margin < 0.0:
        return Check(EXACT, False, str(margins[0]), constraint=margins[0].constraint)
    names = (
        *scenario.scene.joint_names,
        *(f"the object's {name}" for name in scenario.space.object_names),
    )
    commands = np.minimum(exact.commands - tube.command_lower, tube.command_upper - exact.commands)
    for room, what in (
        (tube.margins(slice(None), exact.states), ""),
        (commands, "the command of "),
    ):
        step, index = np.unravel_index(room.argmin(), room.shape)
        if room[step, index] < -ROUNDING:
            detail = (
                f"{what}{names[index]} leaves the tube by {-room[step, index]:.3g} at step {step}"
            )
            return Check(EXACT, False, detail)
    return Check(EXACT, True, "it stays in the tube and meets every constraint")


def _tube_check(at_start: tuple[Margin, ...], margins: tuple[Margin, ...]) -> Check:
    if not margins:
        return Check.not_applicable(TUBE, "there are no constraints")
    broken = list({m.constraint: None for m in (*at_start, *margins) if m.margin < 0.0})
    worst = {m.constraint: m for m in (*margins, *at_start) if m.margin < 0.0}
    spare = [margin for margin in margins if margin.margin > 0.0]  # saturation tells nothing
    shown = [worst[name] for name in broken[:_NAMED]] or spare[:1] or margins[:1]
    detail = f"over the tube, {', and '.join(map(str, shown))}"
    return Check(TUBE, not broken, detail, constraint=broken[0] if broken else "")


def _disturbed_check(constraints: ConstraintSet, tube: Tube, evidence: Evidence) -> Check:
    paths = evidence.runs.paths
    inside, violated = outcomes(constraints, tube, paths)
    count, needed = len(inside), evidence.attempt.rollouts
    if inside.all() and not violated.any():
        if count < needed:
            why = "" if evidence.runs.reached_goal.all() else ", but misses of the goal ended them"
            detail = f"{count} rollouts are too few; {needed} are needed{why}"
            return Check(DISTURBED, False, detail, cut_short=True)
        return Check(DISTURBED, True, f"all {count} stay in the tube and meet every constraint")
    detail = f"of {count}, {(~inside).sum()} leave the tube "
    detail += f"and {violated.sum()} break a constraint or jam"
    for worst in constraints.breaches(paths.select(violated))[:1]:
        return Check(DISTURBED, False, f"{detail} (at worst, {worst})", constraint=worst.constraint)
    return Check(DISTURBED, False, detail)


def _goal_check(problem: Problem, exact: Runs) -> Check:
    scenario = problem.scenario
    last, allowed = exact.paths.states[0, -1], scenario.goal_tolerance
    position, angle = scenario.goal_error(last)
    detail = f"the object ends {1e3 * position:.1f} mm and {angle:.4f} rad from the goal "
    detail += f"at step {scenario.horizon}"
    if problem.task_horizon != scenario.horizon:
        detail += f" (the plan does not keep to the horizon of {problem.task_horizon})"
    if not scenario.checks_goal:
        return Check.not_applicable(GOAL, f"{detail}; there is no tolerance")
    limits = allowed.position_words()
    limits += [f"{allowed.angle:.4g} rad"] * math.isfinite(allowed.angle)
    detail += f"; the tolerance is {' and '.join(limits)}"
    if (missed := scenario.via_ratios(exact.paths.states[0]) > 1.0).any():
        detail += f", but it does not reach via pose {missed.argmax() + 1} on its way"
    elif scenario.goal_ratio(last) <= 1.0 < exact.goal_ratios[0]:
        detail += ", but the object moves out of it while the last command is held"
    return Check(GOAL, bool(exact.reached_goal[0]), detail)


def _robust_goal_check(undisturbed: Check, runs: Runs) -> Check:
    count, misses = len(runs.goal_ratios), int((~runs.reached_goal).sum())
    found = f"{misses} of {count} disturbed rollouts end outside it"
    found = found if misses else f"all {count} disturbed rollouts end within it"
    return Check(GOAL, undisturbed.passed and not misses, f"{undisturbed.detail}, and {found}")


def _diagonal_dominance(scenario: Scenario, policy: Policy) -> float:
    try:
        model = scenario.system.linearize_path(
            policy.states, policy.commands, scenario.kappa, order=1
        )
    except SolveError:
        return 0.0
    return float(model.diagonal_dominance.min())
