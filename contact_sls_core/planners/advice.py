"""What to change when a plan of the physical model is not certified."""

from dataclasses import replace

from ..certify.checks import DISTURBED, EXACT, GOAL, TUBE
from ..policy.certificate import Certificate
from ..scene.scenario import Scenario


def with_advice(scenario: Scenario, certificate: Certificate, stopped: str) -> Certificate:
    """Return the certificate with a remedy after its last failed check."""
    checks = list(certificate.checks)
    failed = [index for index, check in enumerate(checks) if not check.passed]
    if advice := _advice(scenario, certificate, {checks[i].name for i in failed}, stopped):
        last = checks[failed[-1]]
        checks[failed[-1]] = replace(last, detail=f"{last.detail}; {advice}")
    return replace(certificate, checks=tuple(checks))


def _advice(scenario: Scenario, certificate: Certificate, failed: set[str], stopped: str) -> str:
    if not failed & {EXACT, DISTURBED, TUBE, GOAL} or stopped == "cancelled":
        return ""
    if stopped == "time budget" and not certificate.rollouts:
        return "allow a longer time budget"
    allowed = scenario.goal_tolerance
    if certificate.position_error > allowed.position or certificate.angle_error > allowed.angle:
        return (
            "no way to the goal was found, so try a goal part of the way, more contact_links, more "
            "room in the clearances and joint limits, or a longer search with a time budget"
        )
    planar = scenario.space.motion == "planar" and scenario.scene.object.friction_radii is None
    less = "state object.support, or " * planar + "declare less uncertainty if your cell allows"
    if failed & {EXACT, TUBE} or GOAL not in failed:
        return f"leave that constraint more room at the start and the goal, or {less}"
    return f"widen the goal_tolerance, or {less}"
