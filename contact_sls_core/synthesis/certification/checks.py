"""The four checks behind a certificate. ``docs/certificate.md`` states them."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...exceptions import SolveError
from ...policy.certificate import CHECKS, CONFIDENCE, PROBABILITY, Certificate, Check, Margin
from ...policy.controller import Policy
from ...policy.tube import Tube
from ...scene.scenario import Scenario
from ..constraints import ROUNDING, Constraints
from ..trajectory import Trajectory
from .sampling import exact_rollout

EXACT, DISTURBED, TUBE, GOAL = CHECKS


@dataclass(frozen=True, eq=False)
class Evidence:
    """Fresh disturbed rollouts, the attempt (from 1) that drew them, and what they need.

    ``inflation`` is the scale of the analytic tube that would hold them.
    """

    rollouts: Trajectory
    attempt: int
    inflation: float


def rollouts_needed(attempt: int) -> int:
    """How many rollouts the ``attempt``-th proof takes. Attempts halve the risk that is left."""
    return math.ceil(math.log((1.0 - CONFIDENCE) / 2**attempt) / math.log(PROBABILITY))


def outcomes(constraints: Constraints, tube: Tube, rollouts: Trajectory) -> tuple[Array, Array]:
    """For each rollout, whether it stays in the tube, and whether it breaks a constraint.

    A rollout that jams leaves the tube and counts as a violation.
    """
    inside, violated = np.zeros(len(rollouts.states), bool), np.ones(len(rollouts.states), bool)
    finished = np.flatnonzero(np.isfinite(rollouts.states[:, -1]).all(axis=1))
    for chosen in np.split(finished, range(64, len(finished), 64)):
        some = Trajectory(rollouts.states[chosen], rollouts.commands[chosen])
        commands = (tube.command_lower <= some.commands) & (some.commands <= tube.command_upper)
        states = tube.margins(slice(None), some.states) >= 0.0
        inside[chosen] = states.all(axis=(1, 2)) & commands.all(axis=(1, 2))
        violated[chosen] = (constraints.values(some) > ROUNDING).any(axis=(1, 2))
    return inside, violated


def undisturbed_checks(
    scenario: Scenario, policy: Policy, tube: Tube
) -> tuple[tuple[Check, ...], tuple[Margin, ...], Trajectory]:
    """The checks that need no samples, the tube's margins, and the exact rollout."""
    constraints, exact = Constraints(scenario), exact_rollout(scenario, policy)
    bounds = constraints.bounds(tube)
    margins = constraints.margins(bounds)
    spare = [margin for margin in margins if margin.margin > 0.0]  # saturation tells nothing
    # No plan can mend the start, so that comes first; then the worst of the rest.
    broken = [m for m in (*constraints.margins(bounds[:1]), *margins) if m.margin < 0.0]
    named = ", and ".join(map(str, list(dict.fromkeys(broken))[:3] or spare[:1] or margins[:1]))
    tightest = f"over the tube, {named}" if margins else "there are no constraints"
    checks = (
        _exact_check(scenario, constraints, tube, exact),
        Check(TUBE, not broken, tightest),
        _goal_check(scenario, exact),
    )
    return checks, margins, exact


def certify(
    scenario: Scenario, policy: Policy, tube: Tube, evidence: Evidence | str
) -> Certificate:
    """Make all checks. ``evidence`` is the reason why there is none, if there is none."""
    (first, *others), margins, exact = undisturbed_checks(scenario, policy, tube)
    count, attempts, inflation = 0, 0, 1.0
    if not scenario.uncertainty:
        disturbed = Check(DISTURBED, True, "the scenario declares no uncertainty")
    elif isinstance(evidence, str):
        disturbed = Check(DISTURBED, False, f"not checked: {evidence}")
    else:
        count, attempts, inflation = (
            len(evidence.rollouts.states),
            evidence.attempt,
            evidence.inflation,
        )
        disturbed = _disturbed_check(Constraints(scenario), tube, evidence)
    position, angle = np.nan_to_num(scenario.goal_error(exact.states[-1]), nan=np.inf).tolist()
    checks, dominance = (first, disturbed, *others), _diagonal_dominance(scenario, policy)
    return Certificate(checks, margins, position, angle, count, attempts, dominance, inflation)


def _exact_check(
    scenario: Scenario, constraints: Constraints, tube: Tube, exact: Trajectory
) -> Check:
    jammed = np.flatnonzero(~np.isfinite(exact.states).all(axis=1))
    if len(jammed):
        return Check(EXACT, False, f"the object jams at step {jammed[0] - 1}")
    margins = constraints.margins(constraints.values(exact))
    if margins and margins[0].margin < 0.0:
        return Check(EXACT, False, str(margins[0]))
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
        if room[step, index] < 0.0:
            detail = (
                f"{what}{names[index]} leaves the tube by {-room[step, index]:.3g} at step {step}"
            )
            return Check(EXACT, False, detail)
    return Check(EXACT, True, "it stays in the tube and meets every constraint")


def _disturbed_check(constraints: Constraints, tube: Tube, evidence: Evidence) -> Check:
    inside, violated = outcomes(constraints, tube, evidence.rollouts)
    count, needed = len(inside), rollouts_needed(evidence.attempt)
    if count < needed:
        return Check(DISTURBED, False, f"{count} rollouts are too few; {needed} are needed")
    if inside.all() and not violated.any():
        return Check(DISTURBED, True, f"all {count} stay in the tube and meet every constraint")
    detail = f"of {count}, {(~inside).sum()} leave the tube "
    detail += f"and {violated.sum()} break a constraint or jam"
    states, commands = evidence.rollouts
    if (broken := violated & np.isfinite(states).all(axis=(1, 2))).any():
        worst = constraints.values(Trajectory(states[broken], commands[broken])).max(axis=0)
        detail += f" (at worst, {constraints.margins(worst)[0]})"
    return Check(DISTURBED, False, detail)


def _goal_check(scenario: Scenario, exact: Trajectory) -> Check:
    (position, angle), allowed = scenario.goal_error(exact.states[-1]), scenario.goal_tolerance
    detail = f"the object ends {1e3 * position:.1f} mm and {angle:.4f} rad from the goal "
    detail += f"at step {scenario.horizon}"
    limits = [f"{1e3 * allowed.position:g} mm"] * math.isfinite(allowed.position)
    limits += [f"{allowed.angle:.4g} rad"] * math.isfinite(allowed.angle)
    detail += f"; the tolerance is {' and '.join(limits)}" if limits else "; there is no tolerance"
    return Check(GOAL, bool(position <= allowed.position and angle <= allowed.angle), detail)


def _diagonal_dominance(scenario: Scenario, policy: Policy) -> float:
    try:
        model = scenario.system.linearize_path(
            policy.states, policy.commands, scenario.kappa, order=1
        )
    except SolveError:
        return 0.0
    return float(model.diagonal_dominance.min())
