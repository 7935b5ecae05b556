"""From a trajectory on the full grid to a leg whose tube meets the constraints."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..base.arrays import Array
from ..certify.proof import Prover
from ..exceptions import SolveError
from ..feedback.design import Selection, Tuning
from ..feedback.objectives import IterateDesigner, designer_for
from ..optimize.iterate import Iterate
from ..optimize.sqp import Sqp
from ..policy.controller import Policy
from ..problem.constraint_set import ROUNDING
from ..problem.trajectory import Trajectory, policy_along
from ..runtime.context import Interrupted
from ..terms.constraint import Enforcement
from .assessment import sampled, screened, tube_of
from .leg import Defects, Leg
from .request import Request
from .trajopt.continuation import Continuation, Draft, excess

_TIME_SHARES = 0.5, 0.4  # of the time budget that is left, for continuation and for tightening
_BACKOFF_FACTOR = 1.1  # times what the tube needs, because the tube moves with the path
_MARGIN = 2e-4  # m or rad; it is added to the backoff, and a smaller violation is accepted
_WINDOW = 5  # steps; each takes the largest backoff among them, as contacts shift in time
_TAILS = 0.4  # where only rollouts must keep clear, their reach is extended by this part
_LEAST_SAVING = 0.02  # of the merit; backoff that is not needed is given up if that saves this
_NEAR_MISS = 0.9  # of the goal tolerance; a path that tightening leaves there is optimised again
_LARGEST_BREACH = 0.1  # m or rad; no nearby path has room for a tube that breaks a row by more


class _Refined(NamedTuple):
    draft: Draft
    tuning: Tuning
    leg: Leg


class Refiner:
    """The stages between an optimised trajectory and a leg, for the problem of ``request``."""

    def __init__(self, request: Request, prover: Prover) -> None:
        self._request, self._prover, self._recipe = request, prover, request.recipe
        self._problem, self._scenario = request.problem, request.scenario

    def refine(self, iterate: Iterate) -> Leg:
        """Continue in kappa down to the exact dynamics, and return the leg along the result.

        If that fails or time runs out, the leg has no feedback until it is polished.
        """
        draft, sqp = Draft(iterate), self._request.optimizer()
        with suppress(SolveError, Interrupted):
            draft = Continuation(self._problem, sqp.within(_TIME_SHARES[0])).to_exact(iterate)
            self._request.context.check()
            if draft.iterate.is_finite:
                return self._leg_along(draft, iterate.kappa)

        def salvaged() -> Iterator[Leg]:
            exact = Continuation(self._problem, sqp).as_exact(draft.iterate)
            if exact.is_finite:
                found = designer_for(self._scenario, exact).design(Tuning(exact.kappa))
                yield replace(bare, policy=found.policy, polish=None, analytic=found.analytic)

        policy, merit = policy_along(self._scenario, draft.iterate.path), draft.iterate.merit
        bare = Leg(policy, defects=Defects(no_feedback=True), score=merit, polish=salvaged)
        return bare

    def _leg_along(self, draft: Draft, kappa: float) -> Leg:
        """Return the leg along an exact rollout that was found at the smoothing ``kappa``.

        Polishing it tunes its feedback, and makes room for its tube.
        """
        designer = designer_for(self._scenario, draft.iterate, kappa)
        if self._scenario.is_uncertain:
            chosen = designer.tried(designer.first, partial(self._judge, designer))
            chosen = chosen if designer.screens else self._tuned(designer, chosen)
        else:
            cost = self._problem.cost(draft.iterate.path)
            chosen = Selection(designer.design(Tuning(draft.iterate.kappa)), cost, None)

        def polish() -> Iterator[Leg]:
            best = chosen
            with suppress(SolveError):
                best = self._tuned(designer, chosen) if designer.screens else chosen
            leg = replace(self._leg(best), analytic=best.feedback.analytic)
            yield from self._tightened(_Refined(draft, best.feedback.tuning, leg))

        return replace(self._leg(chosen), polish=polish)

    def scripted(self, iterate: Iterate, unsteered: Array | bool) -> Leg:
        """Return the leg with tuned feedback along an exact rollout, which is to stay as it is.

        It has none where the contacts guide the object better than the camera does.
        """
        designer = designer_for(self._scenario, iterate)
        judge, designer.unsteered = partial(self._judge, designer), unsteered
        best = self._tuned(designer, designer.tried(designer.first, judge))
        blind = best.feedback.without_gains()
        best = min(best, Selection(blind, *judge(blind.policy)), key=lambda one: one.score)
        return Leg(best.feedback.policy, score=best.score, analytic=best.feedback.analytic)

    def _judge(self, designer: IterateDesigner, policy: Policy) -> tuple[float, Trajectory]:
        pilots = self._request.pilots(self._scenario, policy).paths
        return designer.score(self._problem, policy, pilots), pilots

    def _tuned(self, designer: IterateDesigner, first: Selection) -> Selection:
        return designer.tuned(first, partial(self._judge, designer), self._request.context)

    def _leg(self, chosen: Selection) -> Leg:
        leg = Leg(chosen.feedback.policy, rollouts=chosen.pilots, score=chosen.score)
        return screened(self._problem, leg, self._request.options.tube)

    def _tightened(self, first: _Refined) -> Iterator[Leg]:
        """Solve again with more backoff while the tube breaks a constraint, and yield the best.

        If none has room although the pilots did well, the first is yielded too, as cramped.
        """
        request, sqp = self._request, self._request.optimizer().within(_TIME_SHARES[1])

        def shaped(one: _Refined) -> _Refined:
            leg, options = replace(one.leg, has_room=True), request.options.tube
            scales = self._recipe.tube_scales
            return one._replace(leg=sampled(self._problem, leg, self._prover, options, scales))

        relaxed = first.leg.rollouts and self._solved_again(first, sqp, may_relax=True)
        tried = [shaped(relaxed or first)]
        while len(tried) <= request.options.tightening.rounds:
            if tried[-1].leg.defects > tried[0].leg.defects:
                break
            if not (moved := self._solved_again(tried[-1], sqp)):
                break
            tried.append(shaped(moved))
        # Solving again can also make things worse. Among equals, the latest has the most room.
        best = min((one.leg for one in reversed(tried)), key=lambda leg: (leg.defects, leg.breach))
        yield best
        may_waive = self._recipe.has_guide and self._scenario.scene.clearances
        if may_waive and not any(first.leg.defects) and best.defects >= Defects(loose=True):
            yield replace(first.leg, defects=Defects(cramped=True))

    def _solved_again(self, one: _Refined, sqp: Sqp, may_relax: bool = False) -> _Refined | None:
        """Solve again if the tube breaks a constraint. Return None if the path stays as it is.

        With ``may_relax``, also do so if the path pays for more room than the tube needs.
        """
        if sqp.context.should_stop():
            return None
        (breach, backoff), (iterate, guide, _) = self._needed_backoff(one), one.draft
        saving = float((iterate.multipliers * (iterate.backoff - backoff)).sum())
        relaxes = breach <= ROUNDING and may_relax and saving > _LEAST_SAVING * iterate.merit
        if not (relaxes or ROUNDING < breach <= _LARGEST_BREACH):
            return None
        moved = iterate.updated(backoff=backoff)
        moved = moved if guide else sqp.restore_feasibility(moved)
        draft = one.draft._replace(iterate=moved)
        if relaxes or moved.goal_ratio > _NEAR_MISS or moved.violation > _MARGIN * (not guide):
            draft = Continuation(self._problem, sqp).finished(draft)
        with suppress(SolveError):
            if draft.iterate.path is not iterate.path and draft.iterate.is_finite:
                found = designer_for(self._scenario, draft.iterate).design(one.tuning)
                leg = replace(one.leg, policy=found.policy, analytic=found.analytic)
                return _Refined(draft, one.tuning, leg)
        return None

    def _needed_backoff(self, one: _Refined) -> tuple[float, Array]:
        """Return by how much the tube breaks a constraint, and the backoff that would mend that."""
        constraints, values = self._problem.constraints, one.draft.iterate.values
        options, scale = self._request.options.tube, self._recipe.tube_scales[1]
        bounds = constraints.bounds(tube_of(self._problem, one.leg, options, scale, False)).upper
        saturated = constraints.rows_with(Enforcement.SATURATION)
        bounds[:, saturated] = values[:, saturated]
        if one.leg.rollouts is not None:
            rows, reached = constraints.reached_by(one.leg.rollouts)
            bounds[:, rows] = reached + _TAILS * np.maximum(excess(reached, values[:, rows]), 0.0)
        backoff = _BACKOFF_FACTOR * maximum_filter1d(excess(bounds, values), _WINDOW, axis=0)
        return float(bounds[constraints.movable].max(initial=0.0)), backoff + _MARGIN
