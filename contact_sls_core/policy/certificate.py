"""The evidence for a plan, or the reason why it is not certified."""

from dataclasses import asdict, dataclass
from typing import Any

PROBABILITY = 0.99
"""A certified rollout stays in the tube and meets the constraints at least this often..."""

CONFIDENCE = 0.95
"""...and this is the confidence in that statement, over all attempts of a solve together."""

CHECKS = ("exact rollout", "disturbed rollouts", "tube constraints", "goal")
"""The names of the checks that make a certificate."""


@dataclass(frozen=True)
class Check:
    """One of `CHECKS`, with what was found in words."""

    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Margin:
    """How far a constraint is from being broken at its worst step; negative if it is broken."""

    constraint: str
    step: int
    margin: float
    unit: str

    def __str__(self) -> str:
        verb = "broken" if self.margin < 0 else "met"
        return (
            f"{self.constraint} is {verb} by {abs(self.margin):.3g} {self.unit} at step {self.step}"
        )


@dataclass(frozen=True)
class Certificate:
    """What was checked on the exact dynamics. ``docs/certificate.md`` says what it promises.

    Attributes:
        checks: The checks that were made.
        margins: Each constraint's margin over the whole reported tube.
        position_error: Distance from the goal at the end of the undisturbed exact rollout, m.
        angle_error: Its angle from the goal, rad.
        rollouts: Number of fresh disturbed rollouts behind the probability.
        attempts: How many sets of fresh rollouts the solve drew; each spent some confidence.
        diagonal_dominance: The smallest diagonal dominance factor of ``J P^-1 J'`` along the plan.
        inflation: The factor by which the analytic tube must grow to hold those rollouts.
    """

    checks: tuple[Check, ...]
    margins: tuple[Margin, ...]
    position_error: float
    angle_error: float
    rollouts: int
    attempts: int
    diagonal_dominance: float
    inflation: float

    @property
    def certified(self) -> bool:
        """Whether every one of `CHECKS` was made and passed."""
        return not self.reason

    @property
    def reason(self) -> str:
        """Why the plan is not certified; empty if it is."""
        made = {check.name for check in self.checks}
        failed = [f"{check.name}: {check.detail}" for check in self.checks if not check.passed]
        return "; ".join(failed + [f"{name}: not checked" for name in CHECKS if name not in made])

    def to_dict(self) -> dict[str, Any]:
        """All of it as plain data. Some numbers may be infinite."""
        return {"certified": self.certified, "reason": self.reason, **asdict(self)}
