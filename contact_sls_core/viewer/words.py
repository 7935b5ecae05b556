"""The panel's text, as HTML. Whatever comes from a user's files is escaped here."""

import math
from html import escape

from ..policy.caveats import describe_goal
from ..policy.certificate import CONFIDENCE, PROBABILITY
from ..policy.plan import Plan
from ..policy.run_record import RunRecord
from ..scene.scenario import Scenario

_GOOD, _BAD = "#1a7f45", "#c22020"


def paragraphs(*texts: str, heading: str = "", color: str = "inherit") -> str:
    """Return a block with a bold ``heading`` and a paragraph for each of ``texts``."""
    parts = [f'<b style="color:{color};font-size:1.15em">{escape(heading)}</b>'] * bool(heading)
    parts += [f'<p style="margin:0.3em 0">{escape(text)}</p>' for text in texts if text]
    return _block("".join(parts))


def scenario_words(scenario: Scenario) -> str:
    """Return the scenario's name and description."""
    return paragraphs(scenario.description, heading=scenario.name)


def certificate_words(plan: Plan) -> str:
    """Return what the certificate promises or why it does not, its caveats, and its checks."""
    certificate = plan.certificate
    if certificate.certified:
        words = paragraphs(*_promise(plan), *plan.caveats, heading="Certified", color=_GOOD)
    else:
        failed = [f"{one.name}: {one.detail}." for one in certificate.checks if not one.passed]
        reasons = [text[0].upper() + text[1:] for text in failed or [certificate.reason]]
        warning = "Nothing is promised for this plan."
        words = paragraphs(warning, *reasons, *plan.caveats, heading="Not certified", color=_BAD)
    checks = [f"{one.name}, {one.status}: {one.detail}" for one in certificate.checks]
    return words + _block(f"<details><summary>All checks</summary>{paragraphs(*checks)}</details>")


def run_words(record: RunRecord) -> str:
    """Return how a recorded run ended."""
    if record.outcome != "succeeded":
        return paragraphs(record.outcome, heading="The run stopped", color=_BAD)
    ending = describe_goal(record.plan.scenario, record.states[-1]) if len(record.states) else ""
    color = _BAD if record.goal_met is False else _GOOD
    return paragraphs(ending and f"At the end {ending}.", heading="The run finished", color=color)


def _promise(plan: Plan) -> list[str]:
    scenario, certificate, allowed = plan.scenario, plan.certificate, plan.scenario.goal_tolerance
    limits = [f"{1e3 * allowed.position:g} mm"] * math.isfinite(allowed.position)
    if math.isfinite(allowed.angle):
        limits.append(f"{math.ceil(10.0 * math.degrees(allowed.angle) - 1e-6) / 10.0:g}°")
    promise = "the object stays in the green tube, and every limit and clearance is kept."
    ends = f" It ends within {' and '.join(limits)} of the goal." * bool(limits)
    if not certificate.rollouts:
        return [f"If nothing is disturbed, {promise}{ends}"]
    if not scenario.robust_goal:
        ends = f" Its chance of ending at the goal is {plan.chance_of_success}."
    return [
        f"In at least {PROBABILITY:.0%} of runs {promise}{ends}",
        f"This rests on {certificate.rollouts} simulated runs, and holds with {CONFIDENCE:.0%} "
        f"confidence. It is true of your robot as far as the {scenario.model} model and the "
        "declared uncertainty describe it.",
    ]


def _block(html: str) -> str:
    return f'<div style="padding:0.2em 0.8em;font-size:0.85em;overflow-wrap:anywhere">{html}</div>'
