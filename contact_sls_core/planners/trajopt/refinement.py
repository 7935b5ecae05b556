"""From a trajectory on the full grid to a policy whose tube meets the constraints."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...base.arrays import Array
from ...certify.checks import certify
from ...certify.collisions import collision_check
from ...certify.envelope import Envelope
from ...certify.options import filled
from ...certify.proof import Prover
from ...certify.result import Result
from ...exceptions import SolveError
from ...feedback.design import Feedback, FeedbackDesigner, Tuning
from ...feedback.selection import select_feedback
from ...optimize.iterate import Iterate
from ...optimize.sqp import Sqp
from ...policy.caveats import abrupt_step, common_drop, looseness
from ...policy.tube import Tube
from ...problem.constraint_set import ROUNDING
from ...problem.trajectory import policy_along
from ...runtime.context import Interrupted
from ...scene.extents import object_radius
from ...terms.constraint import Enforcement
from ..candidate import NO_DEFECTS, ONLY_SHORT, Candidate, Defects
from ..request import Request
from .avoidance import with_avoidance
from .continuation import as_exact, continue_to_exact, finish_exactly


class Refiner:
    """The stages that a candidate passes through. Each takes one candidate and returns another."""

    def __init__(self, request: Request, prover: Prover) -> None:
        self._request, self._prover = request, prover
        self._scenario, self._options = request.scenario, request.options
        self._constraints = request.problem.constraints

    def refine(self, iterate: Iterate) -> Candidate:
        """Continue in kappa down to the exact dynamics, and choose the feedback.

        If that fails or time runs out, the candidate is returned as it stands, without a policy.
        """
        request, options, candidate = (
            self._request,
            self._options,
            Candidate(iterate, iterate.kappa),
        )
        sqp = request.optimizer().within(options.continuation.time_share)
        with suppress(SolveError, Interrupted):
            candidate = continue_to_exact(candidate, request, sqp)
            for _ in range(options.continuation.avoidance_rounds):
                request.context.check()
                if (guide := with_avoidance(candidate, options.continuation)) is None:
                    break
                stage = options.continuation
                iterate = sqp.minimize(guide.iterate, stage.first_iterations, stage.tolerance)
                candidate = finish_exactly(replace(guide, iterate=iterate), request, sqp)
            request.context.check()
            if candidate.iterate.is_finite:
                candidate = self._with_feedback(candidate, options.feedback.screens)
        return candidate

    def tighten(self, candidate: Candidate) -> Candidate:
        """Find the tube's shape, and solve again with more backoff while it breaks a constraint.

        Raises:
            Interrupted: The solve must stop before the tube has any shape.
        """
        if candidate.feedback is None:
            return replace(candidate, tightened=True)
        options, sqp = self._options.tightening, self._request.optimizer()
        sqp = sqp.within(options.time_share)
        if self._options.feedback.screens:
            with suppress(SolveError):
                candidate = self._with_feedback(candidate, first_only=False)
        before = candidate.feedback if candidate.defects == NO_DEFECTS else None
        if candidate.rollouts is not None:
            candidate = self._solved_again(candidate, sqp, may_relax=True) or candidate
        tried = [self._with_shape(candidate)]
        while len(tried) <= options.rounds and (moved := self._solved_again(tried[-1], sqp)):
            tried.append(self._with_shape(moved))
            if tried[-1].defects > tried[0].defects:
                break
        # Solving again can also make things worse. Among equals, the latest has the most room.
        best = min(reversed(tried), key=lambda one: (one.defects, one.breach))
        return replace(
            best, tightened=True, untightened=before if best.defects > ONLY_SHORT else None
        )

    def unproved(self, candidate: Candidate, why: str = "no policy was found") -> Result:
        """Return the plan as it stands. On the paper's model, it has its analytic tube.

        ``why`` says why it has no disturbed rollouts, if the scenario calls for them.

        Raises:
            SolveError: The object jams along the trajectory.
        """
        if (feedback := candidate.feedback) is None:
            iterate = as_exact(candidate.iterate, self._request, self._request.optimizer())
            if not iterate.is_finite:
                raise SolveError("the trajectory jams the object on the exact dynamics")
            feedback = self._designed(iterate, Tuning(iterate.kappa))
        if candidate.rollouts is not None and not candidate.tightened:
            self._prover.trials.add(self._request.problem, candidate.rollouts)
        if self._scenario.model == "physical":
            return self._prover.unproved(feedback.policy, why, candidate.rollouts)
        policy, tube = feedback.policy, feedback.analytic.tube()
        return Result(policy, tube, certify(self._request.problem, policy, tube, why))

    def _with_feedback(self, candidate: Candidate, first_only: bool) -> Candidate:
        request = self._request
        feedback, score, pilots = select_feedback(
            request.problem,
            candidate.iterate,
            candidate.search_kappa,
            request.seed,
            request.context,
            self._options.feedback,
            first_only,
        )
        score *= (
            max(self._unevenness(candidate.iterate) / self._options.search.even_motion, 1.0) ** 3
        )
        candidate = replace(candidate, feedback=feedback, score=score, rollouts=pilots)
        defects, doubt = self._defects(candidate), self._options.search.doubtful_looseness
        if pilots is not None:
            scenario, tube = (
                self._scenario,
                self._tube(candidate, filled(self._options.tube.least_scale)),
            )
            misses = scenario.robust_goal and scenario.goal_ratio(pilots.states[:, -1]).max() > 1.0
            defects = defects._replace(doubtful=misses or looseness(scenario, tube) > doubt)
        return replace(candidate, defects=defects)

    def _unevenness(self, iterate: Iterate) -> float:
        """Return the summed changes of a sliding object's speed, over its mean speed.

        Inertia and lag decide how a real object stops and starts, and pilots know little of that.
        """
        scenario = self._scenario
        if scenario.model == "paper" or scenario.space.motion != "planar":
            return 0.0
        motions = np.diff(iterate.path.states[:, -3:], axis=0) * [
            1.0,
            1.0,
            object_radius(scenario.scene),
        ]
        changes = np.linalg.norm(np.diff(motions, axis=0), axis=1).sum()
        return float(changes / (np.linalg.norm(motions, axis=1).mean() + 1e-9))

    def _designed(self, iterate: Iterate, tuning: Tuning) -> Feedback:
        return FeedbackDesigner(self._scenario, iterate, self._options.feedback).design(tuning)

    def _tube(self, candidate: Candidate, scale: float, within_limits: bool = True) -> Tube:
        """Return the tube of the candidate's rollouts at ``scale``, or else its analytic tube."""
        if candidate.rollouts is None and candidate.feedback is not None:
            return candidate.feedback.analytic.tube(1.0, within_limits)
        assert candidate.rollouts is not None
        policy = policy_along(self._scenario, candidate.iterate.path)
        envelope = Envelope.of(self._scenario, policy, candidate.rollouts, self._options.tube)
        return envelope.tube(scale, within_limits)

    def _defects(
        self, candidate: Candidate, rollouts_miss_goal: bool = False, rollouts_drop: bool = False
    ) -> Defects:
        iterate, allowed = candidate.iterate, self._options.tightening.largest_violation
        tube = self._tube(candidate, filled(self._options.tube.least_scale))
        return Defects(
            breaks_constraint=iterate.values.max(initial=0.0) > allowed
            or candidate.breach > ROUNDING,
            collides=not collision_check(self._scenario.scene, iterate.path.states).passed,
            misses_goal=iterate.goal_ratio > 1.0 or rollouts_miss_goal,
            loose_tube=(candidate.rollouts is not None and looseness(self._scenario, tube) > 1.0)
            or rollouts_drop
            or abrupt_step(self._scenario, iterate.path.states) is not None,
            stops_short=not self._scenario.checks_goal and self._stops_short(iterate),
        )

    def _stops_short(self, iterate: Iterate) -> bool:
        first, last = self._scenario.goal_error(iterate.path.states[[0, -1]])[0]
        allowed = self._options.search.short_share * first
        return bool(last > max(allowed, self._scenario.default_tolerance.position))

    def _with_shape(self, candidate: Candidate) -> Candidate:
        """Return the candidate with the rollouts that shape its tube, and with what they show."""
        misses, drops, beyond = False, False, 0.0
        if self._scenario.is_uncertain and candidate.feedback is not None:
            shaping, random = self._prover.shaping_rollouts(candidate.feedback.policy)
            candidate = replace(candidate, rollouts=shaping)
            misses = self._scenario.robust_goal and not random.reached_goal.all()
            drops = common_drop(self._scenario, random.paths.states) is not None
            beyond = float(self._constraints.reached_by(random.paths)[1].max(initial=0.0))
        tube = self._tube(candidate, self._options.tightening.expected_scale)
        breach = float(self._constraints.bounds(tube).upper.max(initial=beyond))
        if (runs := self._constraints.rows_with(Enforcement.RUNS)).any() and candidate.rollouts:
            rows, reached = self._constraints.reached_by(candidate.rollouts)
            breach = max(breach, float(reached[:, runs[rows]].max()))
        candidate = replace(candidate, breach=breach)
        return replace(candidate, defects=self._defects(candidate, misses, drops))

    def _solved_again(
        self, candidate: Candidate, sqp: Sqp, may_relax: bool = False
    ) -> Candidate | None:
        """Solve again if the tube breaks a constraint. Return None if the path stays as it is.

        With ``may_relax``, also do so if the path pays for more room than the tube needs.
        """
        options, iterate, feedback = self._options.tightening, candidate.iterate, candidate.feedback
        if feedback is None or sqp.context.should_stop():
            return None
        breach, backoff = self._needed_backoff(candidate)
        saving = float((iterate.multipliers * (iterate.backoff - backoff)).sum())
        relaxes = breach <= ROUNDING and may_relax and saving > options.least_saving * iterate.merit
        if not (relaxes or ROUNDING < breach <= options.largest_breach):
            return None
        moved = replace(candidate, iterate=iterate.updated(backoff=backoff))
        if candidate.guide is None:
            moved = replace(moved, iterate=sqp.restore_feasibility(moved.iterate))
        near_miss = moved.iterate.goal_ratio > options.goal_ratio
        if relaxes or near_miss or moved.iterate.violation > options.margin * (not candidate.guide):
            moved = finish_exactly(moved, self._request, sqp)
        with suppress(SolveError):
            if moved.iterate.path is not iterate.path and moved.iterate.is_finite:
                return replace(moved, feedback=self._designed(moved.iterate, feedback.tuning))
        return None

    def _needed_backoff(self, candidate: Candidate) -> tuple[float, Array]:
        """Return by how much the tube breaks a constraint, and the backoff that would mend that."""
        options, constraints = self._options.tightening, self._constraints
        tube = self._tube(candidate, options.backoff_scale, within_limits=False)
        values, bounds = candidate.iterate.values, constraints.bounds(tube).upper
        saturated = constraints.rows_with(Enforcement.SATURATION)
        bounds[:, saturated] = values[:, saturated]
        if candidate.rollouts is not None:
            rows, reached = constraints.reached_by(candidate.rollouts)
            beyond = np.subtract(
                reached, values[:, rows], out=np.zeros_like(reached), where=np.isfinite(reached)
            )
            bounds[:, rows] = reached + options.rollout_margin * np.maximum(beyond, 0.0)
        needed = np.subtract(bounds, values, out=np.zeros_like(bounds), where=np.isfinite(values))
        backoff = options.factor * maximum_filter1d(needed, options.window, axis=0) + options.margin
        return float(bounds[constraints.movable].max(initial=0.0)), backoff
