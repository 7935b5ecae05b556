"""Carrying a trajectory from smoothed to exact dynamics, by continuation in kappa."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...feedback.objectives import designer_for
from ...optimize.iterate import Iterate
from ...optimize.sqp import Sqp, by_merit
from ...problem.problem import Problem
from ...scene.extents import object_radius
from .avoidance import with_avoidance
from .loading import loaded_first
from .recipes import recipe_of

TOLERANCE = 5e-3  # a run of the optimiser ends if the merit falls by less than this of itself
ACCEPTED_VIOLATION = 1e-3  # m or rad; a tightened constraint that is broken by more gets a retry
_KAPPA_CUT = 0.25
_EXACT_ITERATIONS = 4, 3  # at first, and in a retry; exact rollouts stall easily
_RETRIES = 2
_PENALTY_VIOLATION = 5e-4  # the penalty is raised if it lets a larger violation stand
_GOAL_RATIO = 0.8  # the goal's weight is raised while this part of the tolerance is used
_ROBUST_GOAL_RATIO = 0.3  # the same under a robust goal, which leaves room for the disturbances
_GOAL_GROWTH = 5.0
_HOPELESS = 2.0  # radii; for an object that ends this far from its goal, weight is not what lacks
_RAISES, _GOAL_RAISES = 8, 4  # of one trajectory's weights, to keep the QP conditioned
_AVOIDANCE_ROUNDS = 2


class Draft(NamedTuple):
    """A trajectory that is being optimised.

    Attributes:
        iterate: The trajectory and the optimiser's state.
        guide: The conservative trajectory that ``iterate`` tracks, if the recipe has one.
        raises: How often the penalty or the goal's weight was raised.
    """

    iterate: Iterate
    guide: Iterate | None = None
    raises: int = 0


class Continuation:
    """The way to the exact dynamics of ``problem``. Its methods may raise `SolveError`."""

    def __init__(self, problem: Problem, sqp: Sqp) -> None:
        self._problem, self._sqp, self._recipe = problem, sqp, recipe_of(problem.scenario)
        self._iterations = self._recipe.fine_iterations[0]

    def to_exact(self, iterate: Iterate) -> Draft:
        """Cut kappa stage by stage, tighten by the analytic tube, and end on exact rollouts."""
        sqp, context = self._sqp, self._sqp.context
        draft = Draft(iterate := sqp.minimize(iterate, self._iterations, TOLERANCE))
        for stage in range(self._recipe.cuts):
            if context.should_stop():
                return draft
            draft = self._with_raised_weight(draft) or draft
            iterate = sqp.restore_dynamics(draft.iterate, _KAPPA_CUT * iterate.kappa)
            if stage == 0 and not context.should_stop():
                backoff = designer_for(self._problem.scenario, iterate).first_backoff()
                iterate = iterate.updated(backoff=backoff)
            iterate = sqp.minimize(iterate, self._recipe.fine_iterations[1], TOLERANCE)
            draft = draft._replace(iterate=iterate)
        draft = self.finished(draft)
        for _ in range(_AVOIDANCE_ROUNDS):
            if not (draft.guide and draft.iterate.is_finite) or context.should_stop():
                break
            if (guide := with_avoidance(draft.guide, draft.iterate)) is None:
                break
            guide = sqp.minimize(guide, self._iterations, TOLERANCE)
            draft = self.finished(Draft(guide, None, draft.raises))
        return draft

    def finished(self, draft: Draft) -> Draft:
        """Optimise on exact rollouts. What is left when they stall goes back to smoothed ones."""
        if self._recipe.has_guide:
            return self._track_guide(draft)
        sqp, (first, later) = self._sqp, _EXACT_ITERATIONS
        draft = draft._replace(iterate=sqp.minimize(self.as_exact(draft.iterate), first, TOLERANCE))
        for _ in range(_RETRIES):
            raised = self._with_raised_weight(draft)
            good = not raised and draft.iterate.violation < ACCEPTED_VIOLATION
            if good or sqp.context.should_stop(sqp.deadline):
                break
            draft = raised or draft
            iterate = sqp.restore_dynamics(draft.iterate, draft.iterate.kappa)
            iterate = sqp.minimize(iterate, self._iterations, TOLERANCE)
            iterate = sqp.minimize(self.as_exact(iterate), later, TOLERANCE)
            earlier = iterate.updated(path=draft.iterate.path)
            draft = draft._replace(iterate=min(iterate, earlier, key=by_merit))
        return draft

    def as_exact(self, iterate: Iterate) -> Iterate:
        """Return the nearest rollout of the exact dynamics, unless the iterate is one already."""
        if iterate.exact:
            return iterate
        if self._recipe.has_guide:  # the conservative scene ends here, one change at a time
            own = iterate.problem.regularization
            true = self._problem.regularized(replace(own, support=0, friction=0, friction_use=0))
            iterate = self._sqp.restore_dynamics(iterate.updated(problem=true), iterate.kappa)
            iterate = iterate.updated(path=loaded_first(true.scenario, iterate.path))
        return self._sqp.restore_dynamics(iterate, iterate.kappa, exact=True)

    def _track_guide(self, draft: Draft) -> Draft:
        """Return the exact rollout that tracks the guide, optimising that while it falls short.

        Optimising on exact rollouts instead would use up the margin that the guide's grips have.
        """
        sqp, backoff, guide = self._sqp, draft.iterate.backoff, draft.guide or draft.iterate
        tried = [] if draft.guide else [Draft(self.as_exact(guide), guide, draft.raises)]
        for _ in range(_RETRIES):
            last = (tried[-1] if tried else draft).iterate
            good = last.violation < ACCEPTED_VIOLATION and last.goal_ratio < _ROBUST_GOAL_RATIO
            if tried and (good or sqp.context.should_stop(sqp.deadline)):
                break
            # The guide also backs off by as much as the exact rollout came nearer to a constraint.
            nearer = last.is_finite * np.maximum(excess(last.values, guide.values), 0.0)
            draft = draft._replace(iterate=guide.updated(backoff=backoff + nearer))
            draft = self._with_raised_weight(draft) or draft
            guide = sqp.minimize(draft.iterate, self._iterations, TOLERANCE)
            tried.append(Draft(self.as_exact(guide.updated(backoff=backoff)), guide, draft.raises))

        def shortfall(one: Draft) -> tuple[bool, float, float]:
            own = one.iterate
            return not own.is_finite, max(own.violation, ACCEPTED_VIOLATION), own.goal_ratio

        return min(tried, key=shortfall)

    def _with_raised_weight(self, draft: Draft) -> Draft | None:
        """Raise the weight of what is still missed, the constraints before the goal, if any is."""
        if draft.raises >= _RAISES:
            return None
        raised = self._sqp.with_higher_penalty(draft.iterate, _PENALTY_VIOLATION)
        if raised is None and draft.raises < _GOAL_RAISES:
            raised = with_higher_goal_weight(draft.iterate)
        return None if raised is None else Draft(raised, draft.guide, draft.raises + 1)


def with_higher_goal_weight(iterate: Iterate) -> Iterate | None:
    """Raise the goal's weight if the path ends near or past its tolerance, or return None."""
    problem, scenario = iterate.problem, iterate.problem.scenario
    distance = scenario.goal_error(iterate.path.states[-1])[0]
    allowed = _ROBUST_GOAL_RATIO if scenario.robust_goal else _GOAL_RATIO
    if not distance <= _HOPELESS * object_radius(scenario.scene) or iterate.goal_ratio < allowed:
        return None
    weight = _GOAL_GROWTH * problem.regularization.final_goal
    regularization = replace(problem.regularization, final_goal=weight)
    return iterate.updated(problem=problem.regularized(regularization))


def excess(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return ``values - others`` for tables of constraints, and 0 where a row is not used."""
    return np.subtract(values, others, out=np.zeros_like(values), where=np.isfinite(others))
