"""Carrying a trajectory from smoothed to exact dynamics, by continuation in kappa."""

from dataclasses import replace

from ..feedback.design import FeedbackDesigner
from ..optimize.iterate import Iterate
from ..optimize.sqp import Sqp, by_merit
from ..scene.extents import object_radius
from .candidate import Candidate
from .refinement_options import ContinuationOptions
from .request import Request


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
    return finish_exactly(candidate, sqp, options)


def finish_exactly(candidate: Candidate, sqp: Sqp, options: ContinuationOptions) -> Candidate:
    """Optimise on exact rollouts. They stall easily, so what is left goes back to smoothed ones."""
    iterate = sqp.minimize(
        as_exact(candidate.iterate, sqp), options.exact_iterations, options.tolerance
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
        iterate = sqp.minimize(as_exact(iterate, sqp), options.retry_iterations, options.tolerance)
        earlier = iterate.updated(path=candidate.iterate.path)
        candidate = replace(candidate, iterate=min(iterate, earlier, key=by_merit))
    return candidate


def as_exact(iterate: Iterate, sqp: Sqp) -> Iterate:
    """Return the nearest rollout of the exact dynamics, unless the iterate is one already."""
    return iterate if iterate.exact else sqp.restore_dynamics(iterate, iterate.kappa, exact=True)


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
