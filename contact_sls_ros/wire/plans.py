"""This module converts plans, certificates and failures to messages."""

import math
from typing import Any

from contact_sls.msg import Certificate, Check, ConstraintMargin, Plan, PlanInfo

from contact_sls_core.policy.plan import Plan as CorePlan

from ..control.outcome import Failure
from ..control.plans import PackedPlan
from .topics import stamp_of


def certificate_message(plan: CorePlan) -> Certificate:
    """Return the message for the plan's certificate, with its chance of success and caveats."""
    certificate = plan.certificate
    probability, cell = certificate.success_probability, certificate.worst_cell
    margins = [
        ConstraintMargin(
            constraint=margin.constraint,
            step=int(margin.step),
            margin=float(margin.margin),
            unit=margin.unit,
            is_bound=margin.attained is not None,
        )
        for margin in certificate.margins
    ]
    return Certificate(
        certified=certificate.certified,
        reason=certificate.reason,
        position_error=float(certificate.position_error),
        angle_error=float(certificate.angle_error),
        rollouts=int(certificate.rollouts),
        diagonal_dominance=float(certificate.diagonal_dominance),
        inflation=float(certificate.inflation),
        margins=margins,
        success_probability=math.nan if probability is None else float(probability),
        caveats=list(plan.caveats),
        checks=[Check(name=c.name, status=c.status, detail=c.detail) for c in certificate.checks],
        user_constraints=list(certificate.user_constraints),
        chance_of_success=plan.chance_of_success,
        worst_cell_rate=1.0 - cell.failures / cell.runs if cell else math.nan,
        worst_cell=str(cell or ""),
    )


def describe_certificate(certificate: Certificate) -> list[str]:
    """Return the lines in which the log, the demo and RViz show a certificate.

    The first line says whether the plan is certified, and the second gives the chance of success.
    One line follows for each caveat.
    """
    return [
        "certified" if certificate.certified else f"not certified: {certificate.reason}",
        f"chance of success: {certificate.chance_of_success}",
        *(f"caveat: {caveat}" for caveat in certificate.caveats),
    ]


def plan_info(packed: PackedPlan) -> PlanInfo:
    """Return the message that holds the plan's summary and certificate."""
    plan = packed.plan
    return PlanInfo(
        id=packed.id,
        scenario=plan.scenario.name,
        method=plan.summary.method,
        horizon=plan.horizon,
        goal=plan.scenario.goal.tolist(),
        solve_time=float(plan.summary.seconds),
        stopped=plan.summary.stopped,
        certificate=certificate_message(plan),
    )


def plan_message(packed: PackedPlan, frame: str, now: float) -> Plan:
    """Return the message that holds the whole plan."""
    message = Plan(info=plan_info(packed))
    message.header.frame_id, message.header.stamp = frame, stamp_of(now)
    message.data.frombytes(packed.data)
    return message


def with_failure(message: Any, failure: Failure | None) -> Any:
    """Fill in ``error_code`` and ``error_msg`` if there is a failure, and return ``message``."""
    if failure is not None:
        message.error_code = int(failure.code)
        message.error_msg = failure.message.encode(errors="replace").decode()
    return message
