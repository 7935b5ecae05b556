"""Sequential quadratic programming on one trajectory, made safe by a merit function.

The merit is the cost plus a penalty on every violation, so the subproblems are always feasible.
The trust region is a quadratic damping that adapts to how well the model predicts. Its metric
counts relative changes of gaps and forces, so it holds back what makes or breaks a contact and
leaves free motion free. Trial steps are rolled out under the subproblem's own feedback.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..contact.linearization import Linearization
from ..exceptions import SolveError
from ..problem.trajectory import Trajectory, displaced, follow, play, policy_along, tracking_of
from ..runtime.context import SolveContext
from .iterate import Iterate
from .qp import solvers
from .qp.problem import QpSolution, StageQp
from .qp.riccati import Factors
from .subproblem import Subproblem

# The damping
_LARGEST_RESTART = 10.0  # a run begins with no more, since what stalled the last may have changed
_LEAST_DAMPING = 0.01  # keeps the QP well conditioned
_BACKTRACK_DAMPING = 0.1  # after a shortened step it grows from at least this, to soon have effect
_DAMPING_DECREASE = 0.3  # the factor after a full step that was well predicted
_DAMPING_INCREASE = 2.0  # after a poorly predicted step; after a shortened one, up to its square
_GOOD_AGREEMENT = 0.6  # a step is well predicted if the merit falls by this part of the prediction
_POOR_AGREEMENT = 0.25  # and poorly if it falls by less than this part
_CONTACT_WEIGHT = 0.1  # of the contact metric beside the Euclidean one, to protect contact modes

# The line search
_LONGEST_STEP = 0.3  # m or rad in one iteration, because the geometry is not linear
_STEP_LENGTHS = (1.0, 0.4, 0.15, 0.05)  # parts of a step; each costs a rollout, so they are few
_SUFFICIENT_DECREASE = 0.02  # of the predicted fall accepts a step (Armijo's rule)
_UPHILL_FACTOR = 1.2  # the dynamics jump where a contact appears, so a stuck step may cost this
_PATIENCE = 3  # iterations without progress end a run, or one fewer if none is predicted

# The rows of the QP, which is fast if they are few
_ACTIVE_MARGIN = 0.003  # m or rad; rows this close to their bound enter at once
_ADDED_MARGIN = 0.009  # if the step breaks a row that was left out, those this close are added
_ACTIVE_SET_ROUNDS = 3  # solves in one iteration at most, each with more rows
_QP_TOLERANCE = 1e-4  # well below the error of the linearisation

# Restoring the dynamics or the constraints
_TRACKING_WEIGHT = 100.0  # on the distance from the old path
_RESTORATION_STEPS = 4  # Newton steps at most; if more are needed, they seldom help
_RESTORED_MERIT = 1.03  # the dynamics are restored once the merit is within this factor of the old
_SETTLED_MERIT = 0.005  # restoring also ends once a step changes the merit by less than this part
_RESTORED_VIOLATION = 1e-4  # m or rad; the constraints are restored once none is broken this much

# The penalty
_SATURATED_MULTIPLIER = 0.9  # a multiplier at this part of the penalty lets a violation stand
_PENALTY_GROWTH = 5.0  # the factor by which the penalty is then raised

by_merit = attrgetter("merit")
"""The key that sorts iterates, the best first."""


class _Step(NamedTuple):
    """A subproblem's solution ``y``, the fall that it predicts, and the gains that track it."""

    y: Array
    predicted: float
    gains: Array
    carry: Array
    multipliers: Array


@dataclass(frozen=True, eq=False)
class Sqp:
    """The optimiser. It has no state: each method takes an `Iterate` and returns another.

    When time is up, a method returns the best that it has. It never raises for that reason.

    Attributes:
        context: The solve's threads and clock.
        deadline: `minimize` stops at this time on the context's clock.
    """

    context: SolveContext
    deadline: float = math.inf

    def within(self, share: float) -> "Sqp":
        """Return the optimiser that may spend ``share`` of the time budget that is left now."""
        return replace(self, deadline=self.context.deadline(share))

    def roll_out(self, iterate: Iterate) -> Iterate:
        """Make the path the open-loop rollout of its commands."""
        path = play(iterate.problem.scenario, iterate.path.commands, iterate.rollout_kappa)
        return iterate.updated(path=path)

    def minimize(
        self, iterate: Iterate, iterations: int, tolerance: float, resume: bool = False
    ) -> Iterate:
        """Iterate until the merit's relative fall stays below ``tolerance``.

        With ``resume``, the objective is that of the last run, so its damping is kept in full.
        """
        stalls = 0
        if not resume:
            iterate = iterate.updated(damping=min(iterate.damping, _LARGEST_RESTART))
        best = iterate
        with suppress(SolveError):
            for _ in range(iterations if iterate.is_finite else 0):
                if stalls >= _PATIENCE or self.context.should_stop(self.deadline):
                    break
                before, step = iterate.merit, self._descent_step(iterate)
                iterate = self._line_search(iterate, step, _UPHILL_FACTOR * best.merit)
                if iterate.merit < (1.0 - tolerance) * best.merit:
                    stalls = 0
                elif before - iterate.merit <= tolerance * iterate.merit:
                    stalls += 1 if stalls or step.predicted > tolerance * iterate.merit else 2
                best = min(best, iterate, key=by_merit)
        return best.updated(damping=iterate.damping, multipliers=iterate.multipliers)

    def restore_dynamics(self, guide: Iterate, kappa: float, exact: bool = False) -> Iterate:
        """Change the smoothing, and return a rollout that stays close to the path of ``guide``.

        That path need not be a rollout. Newton steps close the gaps between its states and what
        the new dynamics reach, as in multiple shooting, so unstable motions survive too.
        """
        scenario, path, linearized_at = guide.problem.scenario, guide.path, guide.kappa
        best = self.roll_out(guide.updated(kappa=kappa, exact=exact))
        last = best.merit
        with suppress(SolveError):
            for count in range(_RESTORATION_STEPS if guide.is_finite else 0):
                if best.merit < _RESTORED_MERIT * guide.merit:
                    break
                if count and self.context.should_stop():  # without one step, the plan is lost
                    break
                model = scenario.system.linearize_path(*path, linearized_at, rounded=not exact)
                reached = scenario.system.step_each(*path, best.rollout_kappa)
                defects = scenario.space.difference(reached, path.states[1:])
                step = self._restoration_step(best, path, model, defects)
                trials = (self._trial(best, path, step, length) for length in (1.0, 0.0))
                trial = min(trials, key=by_merit)
                best = min(best, trial, key=by_merit)
                if abs(trial.merit - last) < _SETTLED_MERIT * last:
                    break  # the gaps are closed, and the new dynamics cost more
                last = trial.merit
                path = displaced(scenario.space, path, self._longest(step.y) * step.y)
                linearized_at = kappa
        return best

    def restore_feasibility(self, iterate: Iterate) -> Iterate:
        """Meet the tightened constraints with as little change to the path as will do."""
        with suppress(SolveError):
            for _ in range(_RESTORATION_STEPS):
                if iterate.violation < _RESTORED_VIOLATION or self.context.should_stop():
                    break
                model, path = self._linearize(iterate), iterate.path
                step = self._restoration_step(iterate, path, model, np.zeros(model.A.shape[:2]))
                iterate = iterate.updated(multipliers=step.multipliers)
                trials = (self._trial(iterate, path, step, part) for part in _STEP_LENGTHS[:2])
                best = min(trials, key=by_merit)
                if not best.merit < iterate.merit:
                    break
                iterate = best
        return iterate

    def with_higher_penalty(self, iterate: Iterate, tolerance: float) -> Iterate | None:
        """Raise the penalty if it lets a violation above ``tolerance`` stand, or return None."""
        saturated = (
            np.max(iterate.multipliers, initial=0.0) >= _SATURATED_MULTIPLIER * iterate.penalty
        )
        if iterate.violation > tolerance and saturated:
            return iterate.updated(penalty=_PENALTY_GROWTH * iterate.penalty)
        return None

    def _line_search(self, iterate: Iterate, step: _Step, ceiling: float) -> Iterate:
        """Take as much of the step as lowers the merit, and adapt the damping.

        If no part does, the path may be at a jump of the dynamics. One of the two longest trials
        is then taken anyway, provided that its merit stays below ``ceiling``.
        """
        iterate, trials = iterate.updated(multipliers=step.multipliers), []
        wanted = _SUFFICIENT_DECREASE * max(step.predicted, 0.0)
        for part in _STEP_LENGTHS:
            length = part * self._longest(step.y)
            trials.append(result := self._trial(iterate, iterate.path, step, length))
            if result.merit < iterate.merit - length * wanted:
                break
        else:
            if (uphill := min(trials[:2], key=by_merit)).merit < ceiling:
                return uphill
            result = iterate
        agreement = (iterate.merit - result.merit) / (length * step.predicted + 1e-300)
        return result.updated(damping=self._adapted(iterate.damping, part, length, agreement))

    def _adapted(self, damping: float, part: float, length: float, agreement: float) -> float:
        """Return the next damping after ``part`` of the allowed step, which is ``length`` of it."""
        if part < 1.0:
            growth = _DAMPING_INCREASE * min(1.0 / length, _DAMPING_INCREASE)
            return growth * max(damping, _BACKTRACK_DAMPING)
        if agreement < _GOOD_AGREEMENT:
            return damping * max(1.0 / length, _DAMPING_INCREASE * (agreement < _POOR_AGREEMENT))
        return max(_DAMPING_DECREASE * damping, _LEAST_DAMPING) if length == 1.0 else damping

    def _linearize(self, iterate: Iterate) -> Linearization:
        system = iterate.problem.scenario.system
        return system.linearize_path(*iterate.path, iterate.kappa, rounded=not iterate.exact)

    def _descent_step(self, iterate: Iterate) -> _Step:
        model = self._linearize(iterate)
        sub = Subproblem.about(iterate.problem, iterate.path, model, iterate.values)
        sub.hessians[:-1] += iterate.damping * _CONTACT_WEIGHT * model.contact_metric
        sub.hessians[:] += iterate.damping * np.eye(sub.hessians.shape[1])
        return self._solve_subproblem(iterate, sub, model)

    def _restoration_step(
        self, iterate: Iterate, path: Trajectory, model: Linearization, defects: Array
    ) -> _Step:
        # Of the costs only the curvature is used. That of the regularisers would resist mending.
        plain = iterate.problem.regularization.unweighted()
        sub = Subproblem.about(iterate.problem.regularized(plain), path, model)
        sub.hessians[:] += _TRACKING_WEIGHT * np.eye(sub.hessians.shape[1])
        sub.gradients[:] = 0.0
        drift, sub = sub.with_defects(defects)
        step = self._solve_subproblem(iterate, sub, None)
        return step._replace(y=step.y + drift)

    def _solve_subproblem(
        self, iterate: Iterate, sub: Subproblem, model: Linearization | None
    ) -> _Step:
        """Solve the QP over the rows that are near, and add those that its step would break."""
        self.context.count_iteration()
        free = None
        rows = sub.values + iterate.backoff > -_ACTIVE_MARGIN
        rows[0] = False
        for _ in range(_ACTIVE_SET_ROUNDS):
            chosen, qp = rows.copy(), sub.qp(rows, iterate.backoff, iterate.penalty, None)
            y, prices = self._solve_qp(qp, free := free or solvers.factored(qp), model)
            after = (sub.row_values(y * self._longest(y)) + iterate.backoff)[1:]
            if not (after[~rows[1:]] > 0.0).any():
                break
            rows[1:] |= after > -_ADDED_MARGIN
        assert free is not None
        multipliers = np.zeros(rows.shape)
        multipliers[chosen] = prices
        predicted = float(qp.rows.penalty @ np.maximum(-qp.rows.bound, 0.0)) - qp.objective(y)
        return _Step(y, predicted, *solvers.feedback(free), multipliers)

    def _solve_qp(self, qp: StageQp, free: Factors, model: Linearization | None) -> QpSolution:
        """Solve the QP of a descent step on ``model``, or without one that of a restoration."""
        return solvers.solve_qp(qp, self.context.qp_solver, _QP_TOLERANCE, free)

    def _trial(self, iterate: Iterate, path: Trajectory, step: _Step, length: float) -> Iterate:
        """Return the rollout that tracks ``path`` plus ``length`` times the step."""
        scenario = iterate.problem.scenario
        policy = policy_along(
            scenario, displaced(scenario.space, path, length * step.y), step.gains
        )
        tracking = tracking_of(policy, step.carry)
        return iterate.updated(path=follow(scenario, tracking, iterate.rollout_kappa))

    def _longest(self, y: Array) -> float:
        """Return the largest part of the step ``y`` that may be tried."""
        return _LONGEST_STEP / max(float(np.abs(y).max()), _LONGEST_STEP)
