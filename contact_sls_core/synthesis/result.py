"""What a method hands back."""

from typing import NamedTuple

from ..policy.certificate import Certificate
from ..policy.controller import Policy
from ..policy.tube import Tube
from .certification.checks import Evidence, certify, rollouts_needed
from .certification.envelope import Envelope
from .certification.sampling import Stream, disturbed_rollouts
from .control import Control, Interrupted


class Result(NamedTuple):
    """The parts of a `Plan` that a method makes."""

    policy: Policy
    tube: Tube
    certificate: Certificate


def check_as_it_is(envelope: Envelope, control: Control, seed: int) -> Result:
    """Put a method's own tube, unscaled, to the same checks as any other."""
    scenario, policy, tube = envelope.scenario, envelope.policy, envelope.tube()
    evidence: Evidence | str = ""
    if scenario.uncertainty:
        control.report("certifying", 0.9, float("inf"))
        try:
            fresh = disturbed_rollouts(
                scenario, policy, rollouts_needed(1), (seed, Stream.PROOF, 1), control
            )
            evidence = Evidence(fresh, 1, float(envelope.scales(fresh).max()))
        except Interrupted:
            evidence = f"the solve was stopped ({control.stopped})"
    return Result(policy, tube, certify(scenario, policy, tube, evidence))
