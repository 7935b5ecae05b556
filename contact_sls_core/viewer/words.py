"""What the panel says about a scenario, a plan and a run, as HTML."""

import math

import numpy as np

from ..policy.certificate import CONFIDENCE, PROBABILITY
from ..policy.goal_verdict import goal_verdict
from ..policy.plan import Plan
from ..policy.run_record import RunRecord
from ..scene.scenario import Scenario
from .goal import describe_pose
from .markup import BAD, DOUBTFUL, GOOD, folded, paragraphs

_NOT_CHECKED = "not checked: "  # what follows is why the planner gave up


def sentence(text: str) -> str:
    """Return ``text`` with a capital and a full stop."""
    return text[:1].upper() + text[1:].rstrip(".") + "."


def scenario_words(scenario: Scenario) -> str:
    """Return the scenario's name and description."""
    return paragraphs(scenario.description, heading=scenario.name)


def certificate_words(plan: Plan, goal_has_moved: bool = False) -> str:
    """Return the plan's goal, what its certificate promises or why not, and its caveats."""
    certificate = plan.certificate
    if certificate.certified:
        heading, color, texts = "Certified", GOOD, _promise(plan)
    else:
        heading, color = "Not certified", BAD
        texts = [*rejections(plan), "Nothing is promised for this plan."]
    pose = describe_pose(plan.scenario.space, plan.scenario.goal)
    goal = f"This plan is for the goal {pose}."
    if goal_has_moved:
        goal = "The goal has moved, or its demands have changed. "
        goal += f"This plan and its certificate are for {pose}."
        if certificate.certified:
            heading, color = "Certified for the earlier goal only", DOUBTFUL
    checks = [f"{one.name}, {one.status}: {one.detail}" for one in certificate.checks]
    words = paragraphs(goal, *texts, *plan.caveats, heading=heading, color=color)
    return words + folded("All checks", paragraphs(*checks))


def rejections(plan: Plan) -> list[str]:
    """Return a sentence for each failed check of a plan that is not certified, causes first."""
    failed = [one for one in plan.certificate.checks if not one.passed]
    causes = [one for one in failed if one.detail.startswith(_NOT_CHECKED)]
    reasons = [one.detail.removeprefix(_NOT_CHECKED) for one in causes]
    reasons += [f"{one.name}: {one.detail}" for one in failed if one not in causes]
    return [sentence(reason) for reason in reasons or [plan.certificate.reason]]


def run_words(record: RunRecord, live: bool = False) -> str:
    """Return whether and where a run left its tube, and how it ended unless it is ``live``."""
    found, count = record.tube_exit, len(record.times)
    if found is not None:
        tube = f"It left the tube {found}."
    elif live or not count:
        tube = ""
    else:
        noise = record.measured and record.plan.scenario.uncertainty.measurement(
            record.plan.tube.space
        )
        tube = "It stayed inside the tube" + ", within the sensors' noise" * bool(np.any(noise))
        tube += "."
    if live:
        return paragraphs(tube, heading="Running", color=BAD if found else "inherit")
    if record.stopped or record.outcome == "jammed":
        place = f" at step {record.steps[-1]} of {record.plan.horizon}" if count else ""
        ending = f'It stopped{place}, with the report "{record.outcome}".'
        return paragraphs(tube, ending, heading="The run stopped", color=BAD)
    faults = ["left the tube"] * (found is not None)
    faults += [record.outcome] * (record.outcome not in ("succeeded", *faults))
    faults += ["missed the goal"] * (record.goal_met is False)
    heading = "The run finished" + f", but {' and '.join(faults)}" * bool(faults)
    verdict = goal_verdict(record.plan.scenario, record.states, record.measured) if count else None
    goal = f"At the end {verdict.words}." if verdict else ""
    return paragraphs(tube, goal, heading=heading, color=BAD if faults else GOOD)


def _promise(plan: Plan) -> list[str]:
    scenario, certificate, allowed = plan.scenario, plan.certificate, plan.scenario.goal_tolerance
    limits, cell = allowed.position_words(), certificate.worst_cell
    if math.isfinite(allowed.angle):
        limits.append(f"{math.ceil(10.0 * math.degrees(allowed.angle) - 1e-6) / 10.0:g}°")
    promise = "the object stays in the green tube, and every limit and clearance is kept."
    ends = f" It ends within {' and '.join(limits)} of the goal." * bool(limits)
    if math.isfinite(scenario.max_force):
        ends += f" No link presses with more than {scenario.max_force:g} N."
    if math.isfinite(scenario.max_speed):
        ends += f" It moves no faster than {1e3 * scenario.max_speed:g} mm/s."
    if not certificate.rollouts:
        return [f"If nothing is disturbed, {promise}{ends}"]
    if not scenario.robust_goal:
        ends = f" Its chance of ending at the goal is {plan.chance_of_success}."
    return [
        f"In at least {PROBABILITY:.0%} of runs {promise}{ends}",
        f"This rests on {certificate.rollouts} simulated runs, and holds with {CONFIDENCE:.0%} "
        f"confidence. It is true of your robot as far as the {scenario.model} model and the "
        "declared uncertainty describe it."
        + (f" In the worst cell that was found, {cell.rate_words}." if cell else ""),
    ]
