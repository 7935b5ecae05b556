"""Sequential quadratic programming on one trajectory, made safe by a merit function.

The merit is the cost plus a penalty on every violation, so the subproblems are always feasible.
The trust region is a quadratic damping that adapts to how well the model predicts. Its metric
counts relative changes of gaps and forces, so it holds back what makes or breaks a contact and
leaves free motion free. Trial steps are rolled out under the subproblem's own feedback.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..contact.linearization import Linearization
from ..exceptions import SolveError
from ..scene.scenario import Scenario
from .caution import Caution
from .constraints import Constraints
from .control import Control
from .cost import trajectory_cost
from .qp import solvers
from .qp.problem import QpSolution, StageQp
from .qp.riccati import Factors
from .subproblem import Subproblem
from .trajectory import Trajectory, follow, play, policy_along, tracking_of

_CONTACT_WEIGHT = 0.1  # of the contact metric, beside the Euclidean one
_LONGEST_STEP = 0.3  # m or rad
_LENGTHS = (1.0, 0.4, 0.15, 0.05)
_TRACKING = 100.0  # weight on the distance from a path that is being mended
_NEAR = 0.003  # rows this close to their bound enter the QP from the first


@dataclass(frozen=True, eq=False)
class _Proposal:
    """A subproblem's solution: the step, the fall that it predicts, and how to track it."""

    y: Array
    predicted: float
    feedback: tuple[Array, Array]
    multipliers: Array


@dataclass(eq=False)
class Descent:
    """One trajectory on its way to a local optimum.

    Attributes:
        scenario: The task.
        control: Of the solve.
        path: The current trajectory. After `settle` it is a rollout, and stays one.
        kappa: The smoothing of the gradients, and of the rollouts unless ``exact``.
        penalty: The price of a violation.
        backoff: By how much each constraint is tightened, (N + 1, rows) or less.
        exact: Whether rollouts use the exact dynamics.
        caution: Further costs that favour robust motions.
        merit: Of ``path``; infinite if it could not be rolled out.
        multipliers: The constraints' multipliers in the last subproblem.
    """

    scenario: Scenario
    control: Control
    path: Trajectory
    kappa: float
    penalty: float
    backoff: Array | float = 0.0
    exact: bool = False
    caution: Caution = field(default_factory=Caution)
    merit: float = math.inf
    multipliers: Array | float = 0.0
    constraints: Constraints = field(init=False)
    _damping: float = 1.0

    def __post_init__(self) -> None:
        self.constraints = Constraints(self.scenario)

    @property
    def violation(self) -> float:
        """By how much the path breaks its worst tightened constraint that a plan can change."""
        return float(self._excess(self.path).max(initial=0.0))

    def begin(self) -> None:
        """Make the path the open-loop rollout of its commands."""
        self.path = play(self.scenario, self.path.commands, self._rollout_kappa)
        self.reprice()

    def reprice(self) -> None:
        """Take up a change of the weights, the penalty or the backoff."""
        self.merit, self._damping = self._merit_of(self.path), min(self._damping, 10.0)

    def insist(self, tolerance: float) -> bool:
        """Raise the penalty if it is what lets a violation above ``tolerance`` stand; says so."""
        if self.violation <= tolerance or np.max(self.multipliers) < 0.9 * self.penalty:
            return False
        self.penalty *= 5.0
        self.reprice()
        return True

    def settle(self, kappa: float, exact: bool = False) -> None:
        """Change the smoothing, and make the path a rollout that stays close to it.

        The path need not be a rollout before. Newton steps close the gaps between its states and
        what the new dynamics reach, as in multiple shooting, so unstable motions survive too.
        """
        system, space = self.scenario.system, self.scenario.space
        guide, before, hoped = self.path, self.kappa, self._merit_of(self.path)
        self.kappa, self.exact = kappa, exact
        self.begin()
        with suppress(SolveError):
            for _ in range(4):
                if self.merit < 1.03 * hoped:
                    return
                model = system.linearize_path(*guide, before, rounded=not exact)
                reached = system.step_each(*guide, self._rollout_kappa)
                proposal = self._mend(guide, model, space.difference(reached, guide.states[1:]))
                for length in (1.0, 0.0):
                    path = self._roll_out(guide, proposal, length)
                    if (merit := self._merit_of(path)) < self.merit:
                        self.path, self.merit = path, merit
                guide, before = self._moved(guide, proposal, _longest(proposal.y)), kappa

    def repair(self) -> None:
        """Meet the tightened constraints with as little change to the path as will do."""
        with suppress(SolveError):
            for _ in range(4):
                if self.violation < 1e-4:
                    return
                model = self._linearize()
                proposal = self._mend(self.path, model, np.zeros(model.A.shape[:2]))
                self.multipliers = proposal.multipliers
                paths = [self._roll_out(self.path, proposal, length) for length in (1.0, 0.4)]
                merit, path = min(
                    ((self._merit_of(path), path) for path in paths), key=lambda t: t[0]
                )
                if not merit < self.merit:
                    return
                self.merit, self.path = merit, path

    def run(self, iterations: int, tolerance: float = 2e-3, share: float = 1.0) -> None:
        """Iterate until the merit's relative fall stays below ``tolerance``, or time is up.

        ``share`` is the part of the solve's time budget that may be spent by the end.
        """
        slow, best = 0, (self.merit, self.path)
        with suppress(SolveError):
            for _ in range(iterations):
                if slow == 3 or not math.isfinite(self.merit) or self.control.should_stop(share):
                    break
                before = self.merit
                predicted = self._step(1.2 * best[0])
                if self.merit < (1.0 - tolerance) * best[0]:
                    slow = 0
                elif before - self.merit <= tolerance * self.merit:
                    slow += 1 if slow or predicted > tolerance * self.merit else 2
                if self.merit < best[0]:
                    best = self.merit, self.path
        self.merit, self.path = best

    @property
    def _rollout_kappa(self) -> float:
        return 0.0 if self.exact else self.kappa

    def _excess(self, path: Trajectory) -> Array:
        values = self.constraints.values(path) + self.backoff
        return np.maximum(values[self.constraints.movable], 0.0)

    def _merit_of(self, path: Trajectory) -> float:
        if not np.isfinite(path.states[-1]).all():
            return math.inf
        broken = self._excess(path).sum()
        return float(
            trajectory_cost(self.scenario, path) + self.penalty * broken
        ) + self.caution.cost(self.scenario, path)

    def _step(self, ceiling: float) -> float:
        """One iteration; returns the fall that the model predicted.

        The smoothed dynamics jump a little where a contact point appears. A step that gets nowhere
        may be at such a ledge, so it is taken anyway if the merit stays below ``ceiling``.
        """
        proposal, before = self._improve(), self.merit
        longest, trials = _longest(proposal.y), []
        self.multipliers = proposal.multipliers
        for part in _LENGTHS:
            length = part * longest
            path = self._roll_out(self.path, proposal, length)
            trials.append((self._merit_of(path), path))
            if trials[-1][0] < before - 0.02 * length * max(proposal.predicted, 0.0):
                self.merit, self.path = trials[-1]
                break
        else:
            merit, path = min(trials[:2], key=lambda trial: trial[0])
            if merit < ceiling:
                self.merit, self.path = merit, path
                return proposal.predicted
        agreement = (before - self.merit) / (length * proposal.predicted + 1e-300)
        if part < 1.0:
            self._damping = max(self._damping, 0.1) * min(2.0 / length, 4.0)
        elif agreement < 0.6:
            self._damping *= max(1.0 / length, 2.0 if agreement < 0.25 else 1.0)
        elif length == 1.0:
            self._damping = max(0.3 * self._damping, 0.01)
        return proposal.predicted

    def _linearize(self) -> Linearization:
        return self.scenario.system.linearize_path(*self.path, self.kappa, rounded=not self.exact)

    def _improve(self) -> _Proposal:
        model = self._linearize()
        sub = Subproblem.about(self.scenario, self.constraints, self.path, model)
        self.caution.add_to(sub, self.scenario, self.path)
        sub.hessians[:-1] += self._damping * _CONTACT_WEIGHT * model.contact_metric
        sub.hessians[:] += self._damping * np.eye(sub.hessians.shape[1])
        return self._propose(sub, model)

    def _mend(self, guide: Trajectory, model: Linearization, defects: Array) -> _Proposal:
        sub = Subproblem.about(self.scenario, self.constraints, guide, model)
        sub.hessians[:] += _TRACKING * np.eye(sub.hessians.shape[1])
        sub.gradients[:] = 0.0
        drift, sub = sub.with_defects(defects)
        proposal = self._propose(sub, None)
        return replace(proposal, y=proposal.y + drift)

    def _propose(self, sub: Subproblem, model: Linearization | None) -> _Proposal:
        self.control.count_iteration()
        rows = np.zeros(sub.values.shape, bool)
        free = solvers.factored(sub.qp(rows, 0.0, 0.0, None))
        rows[1:] = (sub.values + self.backoff)[1:] > -_NEAR
        for _ in range(3):  # take in the rows that the step would break
            chosen, qp = rows.copy(), sub.qp(rows, self.backoff, self.penalty, None)
            y, prices = self._solve(qp, free, model)
            after = (sub.row_values(y * _longest(y)) + self.backoff)[1:]
            if not (after[~rows[1:]] > 0.0).any():
                break
            rows[1:] |= after > -3.0 * _NEAR
        multipliers = np.zeros(rows.shape)
        multipliers[chosen] = prices
        predicted = qp.objective(np.zeros_like(y)) - qp.objective(y)
        return _Proposal(y, predicted, solvers.feedback(free), multipliers)

    def _solve(self, qp: StageQp, free: Factors, model: Linearization | None) -> QpSolution:
        """Solve the subproblem of a step on ``model``, or else one that mends a path."""
        return solvers.solve_qp(qp, self.control.qp_solver, 1e-4, free)

    def _moved(self, path: Trajectory, proposal: _Proposal, length: float) -> Trajectory:
        space, y = self.scenario.space, length * proposal.y
        return Trajectory(
            space.retract(path.states, y[:, : space.size]), path.commands + y[:-1, space.size :]
        )

    def _roll_out(self, path: Trajectory, proposal: _Proposal, length: float) -> Trajectory:
        gains, carry = proposal.feedback
        policy = policy_along(self.scenario, self._moved(path, proposal, length), gains)
        return follow(self.scenario, tracking_of(policy, carry), self._rollout_kappa)


def _longest(y: Array) -> float:
    """The largest part of the step ``y`` that may be tried."""
    return _LONGEST_STEP / max(float(np.abs(y).max()), _LONGEST_STEP)
