"""The evidence for a plan, or the reason why it is not certified."""

import math
from dataclasses import asdict, dataclass
from typing import Any

PROBABILITY = 0.99
"""A rollout of a certified plan stays in the tube and meets the constraints at least this often."""

CONFIDENCE = 0.95
"""The confidence with which `PROBABILITY` holds, over all attempts of a solve together."""

WEAK_CELL = 0.1
"""A cell is weak if more than this part of its runs fail."""

CHECKS = ("exact rollout", "disturbed rollouts", "tube constraints", "goal")
"""These checks must all have been made for a plan to be certified."""

COLLISIONS = "collisions"
"""The name of the check on shapes that the scenario does not pair. Older plan files lack it."""

MESHES = "meshes"
"""The name of the check on the error of convex parts, which only a scene with meshes has."""


@dataclass(frozen=True)
class Check:
    """The outcome of one check.

    Attributes:
        name: One of `CHECKS`, `COLLISIONS` or `MESHES`.
        passed: This is false only if the check failed, so it is true where it does not apply.
        detail: What was found, in words.
        applicable: This is false if the scenario gave the check nothing to test.
        constraint: The name of the constraint that the failure is blamed on, if there is one.
        cut_short: Whether the check failed only because it ended too early to prove anything.
    """

    name: str
    passed: bool
    detail: str
    applicable: bool = True
    constraint: str = ""
    cut_short: bool = False

    @classmethod
    def not_applicable(cls, name: str, detail: str) -> "Check":
        """Return the outcome of a check that had nothing to test."""
        return cls(name, True, detail, applicable=False)

    @property
    def status(self) -> str:
        """The outcome is ``"passed"``, ``"failed"`` or ``"not applicable"``."""
        return "failed" if not self.passed else "passed" if self.applicable else "not applicable"

    def to_dict(self) -> dict[str, Any]:
        """Return the check as plain data."""
        return {**asdict(self), "status": self.status}


@dataclass(frozen=True)
class Margin:
    """How far a constraint is from being broken at its worst step.

    Attributes:
        constraint: The constraint's name.
        step: The worst step. For a clearance, this includes the motion to the next step.
        margin: No state has a smaller margin than this. A negative margin breaks the constraint.
        unit: The unit of the margins.
        attained: Where ``margin`` is only a bound, this is the margin of the worst state that was
            found, or infinity if none was looked for. It is None where ``margin`` is exact.
    """

    constraint: str
    step: int
    margin: float
    unit: str
    attained: float | None = None

    def __str__(self) -> str:
        name, bound = self.constraint, f"{abs(self.margin):.3g} {self.unit} at step {self.step}"
        if self.attained is None:
            return f"{name} is {'broken' if self.margin < 0 else 'met'} by {bound}"
        if self.margin >= 0:
            return f"{name} is met by at least {bound}"
        found = f"{abs(self.attained):.3g} {self.unit}"
        if self.attained < 0:
            return f"{name} is broken by at least {found} and at most {bound}"
        seen = f"; the worst state found meets it by {found}" * math.isfinite(self.attained)
        return f"{name} may be broken by up to {bound} (this is only a bound{seen})"


@dataclass(frozen=True)
class CellValue:
    """One number of a cell. Without a ``unit``, it is relative to the scenario's value."""

    name: str
    value: float
    unit: str

    def __str__(self) -> str:
        if self.unit in ("m", "rad", "s"):
            return f"{self.name} {1e3 * self.value:.3g} m{self.unit}"
        return f"{self.name} {self.value:.3g} {self.unit}".rstrip()


@dataclass(frozen=True)
class WorstCell:
    """The cell within the declared ranges in which a search found the plan to do worst.

    Attributes:
        values: What the cell keeps from run to run.
        runs: The number of further runs in it, with fresh starts, noise and errors of the model.
        failures: How many of those left the tube, broke a constraint or, in format 2, missed the
            goal.
    """

    values: tuple[CellValue, ...]
    runs: int
    failures: int

    @property
    def is_weak(self) -> bool:
        """Whether over a tenth of the runs failed."""
        return self.failures > WEAK_CELL * self.runs

    @property
    def rate_words(self) -> str:
        """How many of the runs hold, in words."""
        return f"{self.runs - self.failures} of {self.runs} runs hold"

    def __str__(self) -> str:
        return f"{self.rate_words} with {', '.join(map(str, self.values))}"


@dataclass(frozen=True)
class Certificate:
    """The results of the checks on the exact dynamics.

    ``docs/reference/certificate.md`` says what a certificate promises.

    Attributes:
        checks: The checks that were made.
        margins: Each constraint's margin over the whole reported tube.
        position_error: The distance from the goal at the end of the undisturbed exact rollout, in
            m.
        angle_error: The angle from the goal at the end of that rollout, in rad.
        rollouts: The number of fresh disturbed rollouts on which the probability rests.
        attempts: The number of sets of fresh rollouts that the solve drew. Each set used up some of
            the confidence.
        diagonal_dominance: The smallest diagonal dominance factor of ``J P^-1 J'`` along the plan.
        inflation: The factor by which the analytic tube must grow to hold those rollouts.
        success_probability: A lower bound, at `CONFIDENCE`, on the chance that a disturbed run
            ends within the goal tolerance. It is None if the plan is not certified, if the
            scenario has no goal tolerance, or if no rollouts were drawn to measure it.
        user_constraints: The names of the constraints that were passed to `solve`. The checks
            cover them, but a plan file cannot hold their code.
        drop_step: If a spatial object drops or snaps in many of those rollouts, this is the step
            in which it does so most often.
        clearances_on_runs: The indices of the scene's clearances that the runs keep, but that the
            solver could not prove for the whole tube.
        worst_cell: The worst cell that was found, if the plan is certified and there was time to
            search for one.
    """

    checks: tuple[Check, ...]
    margins: tuple[Margin, ...]
    position_error: float
    angle_error: float
    rollouts: int
    attempts: int
    diagonal_dominance: float
    inflation: float
    success_probability: float | None = None
    user_constraints: tuple[str, ...] = ()
    drop_step: int | None = None
    clearances_on_runs: tuple[int, ...] = ()
    worst_cell: WorstCell | None = None

    def __post_init__(self) -> None:
        if not self.certified:  # runs that reach the goal by breaking a limit are no success
            object.__setattr__(self, "success_probability", None)

    @property
    def certified(self) -> bool:
        """This is true if every one of `CHECKS` was made, and no check failed."""
        return not self.reason

    @property
    def reason(self) -> str:
        """This says why the plan is not certified, and is empty if it is."""
        made = {check.name for check in self.checks}
        failed = [f"{check.name}: {check.detail}" for check in self.checks if not check.passed]
        return "; ".join(failed + [f"{name}: not checked" for name in CHECKS if name not in made])

    def to_dict(self) -> dict[str, Any]:
        """Return the certificate as plain data. Some numbers may be infinite."""
        verdict = {"certified": self.certified, "reason": self.reason}
        return {**verdict, **asdict(self), "checks": tuple(c.to_dict() for c in self.checks)}
