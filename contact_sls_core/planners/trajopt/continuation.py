"""Carrying a trajectory from smoothed to exact dynamics, by continuation in kappa."""

from dataclasses import replace

import numpy as np

from ...feedback.design import FeedbackDesigner
from ...optimize.iterate import Iterate
from ...optimize.sqp import Sqp, by_merit
from ...scene.extents import object_radius
from ..candidate import Candidate
from ..refinement_options import ContinuationOptions
from ..request import Request


def continue_to_exact(candidate: Candidate, request: Request, sqp: Sqp) -> Candidate:
    """Cut kappa stage by stage, tighten by the analytic tube, and end on exact rollouts.

    Raises:
        SolveError: The dynamics cannot be linearised along the path.
    """
    options = request.options.continuation
    iterate = sqp.minimize(candidate.iterate, options.first_iterations, options.tolerance)
    candidate = replace(candidate, iterate=iterate)
    for stage in range(options.stages):
        if request.context.should_stop():
            return candidate
        candidate = _with_raised_weight(candidate, sqp, options) or candidate
        iterate = sqp.restore_dynamics(candidate.iterate, options.kappa_cut * iterate.kappa)
        if stage == 0 and not request.context.should_stop():
            designer = FeedbackDesigner(request.scenario, iterate, request.options.feedback)
            iterate = iterate.updated(backoff=designer.first_backoff())
        iterate = sqp.minimize(iterate, options.stage_iterations, options.tolerance)
        candidate = replace(candidate, iterate=iterate)
    return finish_exactly(candidate, request, sqp)


def finish_exactly(candidate: Candidate, request: Request, sqp: Sqp) -> Candidate:
    """Optimise on exact rollouts. They stall easily, so what is left goes back to smoothed ones."""
    options = request.options.continuation
    if request.scenario.model == "physical":
        return _track_guide(candidate, request, sqp)
    iterate = sqp.minimize(
        as_exact(candidate.iterate, request, sqp), options.exact_iterations, options.tolerance
    )
    candidate = replace(candidate, iterate=iterate)
    for _ in range(options.retries):
        raised = _with_raised_weight(candidate, sqp, options)
        if not raised and candidate.iterate.violation < options.accepted_violation:
            break
        if sqp.context.should_stop(sqp.deadline):
            break
        candidate = raised or candidate
        iterate = sqp.restore_dynamics(candidate.iterate, candidate.iterate.kappa)
        iterate = sqp.minimize(iterate, options.first_iterations, options.tolerance)
        iterate = sqp.minimize(
            as_exact(iterate, request, sqp), options.retry_iterations, options.tolerance
        )
        earlier = iterate.updated(path=candidate.iterate.path)
        candidate = replace(candidate, iterate=min(iterate, earlier, key=by_merit))
    return candidate


def _track_guide(candidate: Candidate, request: Request, sqp: Sqp) -> Candidate:
    """Return the exact rollout that tracks the guide, optimising the guide while it falls short.

    Optimising on exact rollouts instead would use up the margin that the guide's grips have.
    """
    options = request.options.continuation
    backoff, guide = candidate.iterate.backoff, candidate.guide or candidate.iterate
    tried = (
        []
        if candidate.guide
        else [replace(candidate, iterate=as_exact(guide, request, sqp), guide=guide)]
    )
    for _ in range(options.retries):
        last = tried[-1].iterate if tried else candidate.iterate
        good = (
            last.violation < options.accepted_violation
            and last.goal_ratio < options.robust_goal_ratio
        )
        if tried and (good or sqp.context.should_stop(sqp.deadline)):
            break
        # The guide also backs off by as much as the exact rollout came nearer to a constraint.
        nearer = np.subtract(
            last.values,
            guide.values,
            out=np.zeros_like(last.values),
            where=np.isfinite(guide.values),
        )
        candidate = replace(
            candidate,
            iterate=guide.updated(backoff=backoff + last.is_finite * np.maximum(nearer, 0.0)),
        )
        candidate = _with_raised_weight(candidate, sqp, options) or candidate
        guide = sqp.minimize(candidate.iterate, options.first_iterations, options.tolerance)
        tried.append(
            replace(
                candidate,
                iterate=as_exact(guide.updated(backoff=backoff), request, sqp),
                guide=guide,
            )
        )
    return min(
        tried or [candidate],
        key=lambda one: (
            not one.iterate.is_finite,
            max(one.iterate.violation, options.accepted_violation),
            one.iterate.goal_ratio,
        ),
    )


def as_exact(iterate: Iterate, request: Request, sqp: Sqp) -> Iterate:
    """Return the nearest rollout of the exact dynamics, unless the iterate is one already."""
    if iterate.exact:
        return iterate
    if (
        request.scenario.model == "physical"
    ):  # the search's pessimism ends here, one change at a time
        true = request.problem.regularized(
            replace(iterate.problem.regularization, support=0.0, friction=0.0, friction_use=0.0)
        )
        iterate = sqp.restore_dynamics(iterate.updated(problem=true), iterate.kappa)
    return sqp.restore_dynamics(iterate, iterate.kappa, exact=True)


def with_higher_goal_weight(iterate: Iterate, options: ContinuationOptions) -> Iterate | None:
    """Raise the goal's weight if the path ends near or past its tolerance, or return None."""
    problem, scenario = iterate.problem, iterate.problem.scenario
    distance = scenario.goal_error(iterate.path.states[-1])[0]
    allowed = options.robust_goal_ratio if scenario.robust_goal else options.goal_ratio
    hopeless = not distance <= options.hopeless_distance * object_radius(scenario.scene)
    if hopeless or iterate.goal_ratio < allowed:
        return None
    weight = options.goal_growth * problem.regularization.final_goal
    return iterate.updated(
        problem=problem.regularized(replace(problem.regularization, final_goal=weight))
    )


def _with_raised_weight(
    candidate: Candidate, sqp: Sqp, options: ContinuationOptions
) -> Candidate | None:
    """Raise the weight of what is still missed, the constraints before the goal, or return None."""
    count, raised = candidate.weight_raises, None
    if count < options.weight_raises:
        raised = sqp.with_higher_penalty(candidate.iterate, options.penalty_violation)
        if raised is None and count < options.goal_raises:
            raised = with_higher_goal_weight(candidate.iterate, options)
    return None if raised is None else replace(candidate, iterate=raised, weight_raises=count + 1)
