"""Checking a finished plan again, trusting nothing in its certificate."""

import secrets
from dataclasses import asdict, dataclass
from typing import Any

from scipy.special import bdtr, betaincinv

from ..policy.certificate import CONFIDENCE, PROBABILITY
from ..policy.plan import Plan
from ..scene.uncertainty import Uncertainty
from .certification.checks import outcomes, undisturbed_checks
from .certification.sampling import Stream, disturbed_rollouts
from .constraints import Constraints
from .control import Control
from .requests import check_count

_CHUNK = 1000  # rollouts held in memory at a time


@dataclass(frozen=True)
class Verification:
    """What fresh rollouts say about a plan.

    Attributes:
        reason: What speaks against the plan; empty if nothing does.
        rollouts: How many were run.
        tube_exits: How many left the tube.
        violations: How many broke a constraint or jammed.
        violations_in_tube: How many of those stayed in the tube.
        allowed_failures: The most exits or violations that the promised probability explains.
        probability: A lower confidence bound, from these rollouts alone, on a rollout's success.
        seed: Repeats this verification.
    """

    reason: str
    rollouts: int
    tube_exits: int
    violations: int
    violations_in_tube: int
    allowed_failures: int
    probability: float
    seed: int

    @property
    def passed(self) -> bool:
        """Whether nothing speaks against the plan."""
        return not self.reason

    def to_dict(self) -> dict[str, Any]:
        """All of it as plain data."""
        return {"passed": self.passed, **asdict(self)}


def verify(
    plan: Plan,
    rollouts: int = 1000,
    *,
    seed: int | None = None,
    uncertainty: Uncertainty | None = None,
) -> Verification:
    """Repeat the certificate's exact checks, and test its probability on fresh rollouts.

    Args:
        plan: What to check.
        rollouts: How many disturbed runs.
        seed: Of the disturbances; drawn anew by default.
        uncertainty: In place of the one that the plan's scenario declares.

    Raises:
        InputError: ``rollouts`` is not a positive whole number, or ``seed`` is negative.
    """
    seed = secrets.randbelow(2**31) if seed is None else seed
    check_count(rollouts, "rollouts", 1)
    check_count(seed, "seed", 0)
    scenario = plan.scenario if uncertainty is None else plan.scenario.with_uncertainty(uncertainty)
    checks = undisturbed_checks(scenario, plan.policy, plan.tube)[0]
    reasons = [f"{check.name}: {check.detail}" for check in checks if not check.passed]
    exits = violations = hidden = 0
    with Control().running() as control:
        for first in range(0, rollouts, _CHUNK):
            count, stream = min(_CHUNK, rollouts - first), (seed, Stream.VERIFICATION, first)
            runs = disturbed_rollouts(scenario, plan.policy, count, stream, control)
            inside, violated = outcomes(Constraints(scenario), plan.tube, runs)
            exits, violations = exits + int((~inside).sum()), violations + int(violated.sum())
            hidden += int((inside & violated).sum())
    allowed = next(
        k for k in range(rollouts + 1) if bdtr(k, rollouts, 1 - PROBABILITY) >= CONFIDENCE
    )
    if exits > allowed:
        reasons.append(f"{exits} of {rollouts} rollouts leave the tube; at most {allowed} may")
    if hidden:
        reasons.append(f"{hidden} rollouts break a constraint inside the tube")
    good = rollouts - exits - hidden
    probability = float(betaincinv(good, rollouts - good + 1, 1 - CONFIDENCE)) if good else 0.0
    return Verification(
        "; ".join(reasons), rollouts, exits, violations, hidden, allowed, probability, int(seed)
    )
