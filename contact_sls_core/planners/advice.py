"""Why a plan is not certified, and on the physical model what to change."""

from collections.abc import Sequence
from dataclasses import replace

from ..certify.causes import TrialRuns
from ..certify.checks import DISTURBED, EXACT, GOAL, TUBE
from ..certify.falling import why_it_is_not_gripped
from ..models import model_of
from ..policy.certificate import Certificate, Check
from ..scene.scenario import Scenario
from .request import Request

_LESS_UNCERTAINTY = "declare less uncertainty if your cell allows"


def explained(
    request: Request, certificate: Certificate, trials: TrialRuns, setbacks: Sequence[str] = ()
) -> Certificate:
    """Return the certificate with a remedy after each failure that has one of its own.

    A plan without a proof also gets the cause for which the solve's policies failed. The
    skills' ``setbacks`` follow the first failure, in place of the remedies.
    """
    if certificate.certified:
        return certificate
    cause = None if certificate.rollouts else trials.cause()
    advises = model_of(request.scenario).has_dry_friction and request.context.stopped != "cancelled"
    checks, given, advises = list[Check](), {""}, advises and not setbacks
    for check in certificate.checks:
        if cause is not None and check.name == DISTURBED:
            detail = f"{check.detail}; {cause.detail}"
            check = replace(check, detail=detail, constraint=cause.constraint)
        if advises and (remedy := _remedy(request, certificate, check, cause)) not in given:
            given.add(remedy)
            check = replace(check, detail=f"{check.detail}; {remedy}")
        checks.append(check)
    first = next(index for index, check in enumerate(checks) if not check.passed)
    details = [checks[first].detail, *setbacks, why_it_is_not_gripped(request.scenario)]
    checks[first] = replace(checks[first], detail="; ".join(filter(None, details)))
    return replace(certificate, checks=tuple(checks))


def _remedy(request: Request, certificate: Certificate, check: Check, cause: Check | None) -> str:
    scenario, context, allowed = request.scenario, request.context, request.scenario.goal_tolerance
    if check.passed or check.name not in (EXACT, DISTURBED, TUBE, GOAL):
        return ""  # the checks on shapes bring their own
    if check.cut_short and cause is None:
        return ""  # the goal's check has the remedy
    if check.constraint:
        return request.problem.constraints.remedy(check.constraint)
    if cause is not None and cause.constraint:
        return ""  # the rest follows from that
    if not certificate.rollouts and cause is None and context.stopped == "time budget":
        return "allow a longer time budget"
    if certificate.position_error > allowed.distance or certificate.angle_error > allowed.angle:
        longer = ", or a longer search with a time budget" * (not context.has_budget)
        return (check.name == GOAL) * (
            "no way to the goal was found, so try a goal part of the way, more contact_links, "
            f"more room in the clearances and joint limits{longer}"
        )
    if check.name == GOAL or cause is not None:
        return f"widen the goal_tolerance, or {_narrower_spread(scenario)}"
    return _LESS_UNCERTAINTY


def _narrower_spread(scenario: Scenario) -> str:
    planar = (
        scenario.space.object_motion.turns_on_table and scenario.scene.object.friction_radii is None
    )
    return "state object.support, or " * planar + _LESS_UNCERTAINTY
