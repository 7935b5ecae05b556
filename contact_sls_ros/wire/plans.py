"""Plans and failures as messages."""

from typing import Any

from contact_sls.msg import Certificate, ConstraintMargin, Plan, PlanInfo

from ..control.outcome import Failure
from ..control.plans import PackedPlan
from .topics import stamp_of


def plan_info(packed: PackedPlan) -> PlanInfo:
    """The plan's summary and certificate."""
    plan, certificate = packed.plan, packed.plan.certificate
    margins = [
        ConstraintMargin(
            constraint=m.constraint, step=int(m.step), margin=float(m.margin), unit=m.unit
        )
        for m in certificate.margins
    ]
    return PlanInfo(
        id=packed.id,
        scenario=plan.scenario.name,
        method=plan.summary.method,
        horizon=plan.horizon,
        goal=plan.scenario.goal.tolist(),
        solve_time=float(plan.summary.seconds),
        stopped=plan.summary.stopped,
        certificate=Certificate(
            certified=certificate.certified,
            reason=certificate.reason,
            position_error=float(certificate.position_error),
            angle_error=float(certificate.angle_error),
            rollouts=int(certificate.rollouts),
            diagonal_dominance=float(certificate.diagonal_dominance),
            inflation=float(certificate.inflation),
            margins=margins,
        ),
    )


def plan_message(packed: PackedPlan, frame: str, now: float) -> Plan:
    """The whole plan."""
    message = Plan(info=plan_info(packed))
    message.header.frame_id, message.header.stamp = frame, stamp_of(now)
    message.data.frombytes(packed.data)
    return message


def with_failure(message: Any, failure: Failure | None) -> Any:
    """``message`` with its ``error_code`` and ``error_msg`` filled in."""
    if failure is not None:
        message.error_code = int(failure.code)
        message.error_msg = failure.message.encode(errors="replace").decode()
    return message
