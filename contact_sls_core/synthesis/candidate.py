"""One trajectory, taken from smoothed dynamics to a policy whose tube meets the constraints."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..exceptions import SolveError
from ..policy.tube import Tube
from ..scene.scenario import Scenario
from .certification.checks import certify
from .certification.envelope import Envelope
from .certification.proof import LEAST_SCALE
from .certification.sampling import Stream, disturbed_rollouts
from .constraints import ROUNDING
from .descent import Descent
from .feedback import Designer, Feedback, Tuning, analytic_backoff
from .result import Result
from .scales import object_size
from .search import goal_miss, press_on
from .trajectory import Trajectory, joined, policy_along

_USUAL_ROLLOUTS, _CORNER_ROLLOUTS = 128, 64  # that shape a tube
_CUT = 0.25  # of kappa, at each stage of the continuation
_LOOSE = 0.3  # mean width of a poor tube, in radii of the object; 0.8 times that in rad
_REFINE_SHARE, _FINISH_SHARE = 0.55, 0.7  # of a time budget


def looseness(scenario: Scenario, tube: Tube) -> float:
    """Above 1 if the object's tube is too wide to be of much use."""
    loose = _LOOSE * scenario.space.tangent(np.inf, object_size(scenario.scene), 0.8)
    return float((tube.width.mean(axis=0) / loose).max())


class Candidate:
    """A descent on the full grid, and the best feedback found for it.

    Attributes:
        feedback: Once it is refined, unless that failed.
        shaping: Once it is fitted: the disturbed rollouts that give its tube's shape.
        fitted: Whether `fit` has run.
    """

    def __init__(self, scenario: Scenario, descent: Descent, seed: int) -> None:
        self._scenario, self._descent, self._seed = scenario, descent, seed
        self._kappa, self._presses = descent.kappa, 0
        self.feedback: Feedback | None = None
        self.shaping: Trajectory | None = None
        self.fitted = False
        self._looseness = self._breach = 0.0

    @property
    def flaws(self) -> int:
        """0 if it promises a good certificate, 1 if one with a loose tube, and else more."""
        if self.feedback is None:
            return 16
        path = self._descent.path
        broken = (
            self._descent.constraints.values(path).max(initial=0.0) > 0.005
            or self._breach > ROUNDING
        )
        return 4 * broken + 2 * (goal_miss(self._scenario, path) > 1.0) + (self._looseness > 1.0)

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better: the flaws, then the score under uncertainty."""
        return self.flaws, self.feedback.score if self.feedback else self._descent.merit

    def refine(self) -> None:
        """Continue in kappa down to the exact dynamics, and choose the feedback."""
        descent, scenario = self._descent, self._scenario
        descent.run(8, 5e-3, _REFINE_SHARE)
        with suppress(SolveError):
            for cut in range(2):
                descent.control.check()
                self._press_on()
                descent.settle(descent.kappa * _CUT)
                if cut == 0:
                    descent.backoff = analytic_backoff(scenario, descent)
                    descent.reprice()
                descent.run(6, 5e-3, _REFINE_SHARE)
            self._finish_exactly()
            if math.isfinite(descent.merit):
                self.feedback = Designer(scenario, descent).choose(self._kappa, self._seed)
                if self.feedback.pilots is not None:
                    self._envelope(self.feedback.pilots)

    def fit(self) -> None:
        """Find the tube's shape, tightening and solving again while it breaks a constraint."""
        self.fitted, descent = True, self._descent
        if self.feedback is None:
            return
        if (pilots := self.feedback.pilots) is not None:
            self._tighten(self._envelope(pilots).tube(LEAST_SCALE, False), pilots, eager=True)
        tried, scale = [], LEAST_SCALE if self._scenario.uncertainty else 1.0
        for turn in range(4):
            envelope = self._shape(self.feedback)
            self._breach = float(
                descent.constraints.bounds(envelope.tube(min(scale, 1.3))).max(initial=0.0)
            )
            tried.append(
                (
                    self.flaws,
                    self._breach,
                    descent.path,
                    self.feedback,
                    self.shaping,
                    self._looseness,
                )
            )
            if turn == 3 or not self._tighten(envelope.tube(scale, False), self.shaping):
                break
        # Solving again can also make things worse. Among equals the latest has the most room.
        best = min(reversed(tried), key=lambda state: state[:2])
        _, self._breach, descent.path, self.feedback, self.shaping, self._looseness = best

    def result(self, why: str = "no policy was found") -> Result:
        """The plan as it stands, with its analytic tube.

        ``why`` says why it has no disturbed rollouts, if the scenario calls for them.
        """
        descent = self._descent
        if not descent.exact:
            descent.settle(descent.kappa, exact=True)
        if not math.isfinite(descent.merit):
            raise SolveError(
                "every trajectory that was found jams the object on the exact dynamics"
            )
        tuning = self.feedback.tuning if self.feedback else Tuning(descent.kappa)
        analytic = Designer(self._scenario, descent).design(tuning).analytic
        tube = analytic.tube()
        return Result(analytic.policy, tube, certify(self._scenario, analytic.policy, tube, why))

    def _press_on(self) -> bool:
        """Raise the weight of what is still missed: the constraints, or the goal."""
        if self._presses >= 8:
            return False
        pressed = self._descent.insist(5e-4) or (self._presses < 4 and press_on(self._descent))
        self._presses += pressed
        return pressed

    def _finish_exactly(self) -> None:
        """End on exact rollouts. They stall easily, so what is left goes back to smoothed ones."""
        descent = self._descent
        if not descent.exact:
            descent.settle(descent.kappa, exact=True)
        descent.run(4, 5e-3, _FINISH_SHARE)
        for _ in range(2):
            if not self._press_on() and descent.violation < 1e-3:
                return
            path, merit = descent.path, descent.merit
            descent.settle(descent.kappa)
            descent.run(8, 5e-3, _FINISH_SHARE)
            descent.settle(descent.kappa, exact=True)
            descent.run(3, 5e-3, _FINISH_SHARE)
            if merit < descent.merit:
                descent.path, descent.merit = path, merit

    def _shape(self, feedback: Feedback) -> Envelope:
        if not self._scenario.uncertainty:
            return feedback.analytic
        arguments = self._scenario, feedback.policy
        usual, corners = (
            disturbed_rollouts(
                *arguments, count, (self._seed, Stream.SHAPE, count), self._descent.control, harsh
            )
            for count, harsh in ((_USUAL_ROLLOUTS, False), (_CORNER_ROLLOUTS, True))
        )
        # Corners fill out the tails. One that goes quite another way is too rare to widen the tube.
        near = Envelope.of(*arguments, usual).scales(corners) < 4.0
        self.shaping = joined(usual, Trajectory(corners.states[near], corners.commands[near]))
        return self._envelope(self.shaping)

    def _envelope(self, rollouts: Trajectory) -> Envelope:
        """The rollouts' envelope; notes how loose its tube is."""
        scenario = self._scenario
        envelope = Envelope.of(scenario, policy_along(scenario, self._descent.path), rollouts)
        self._looseness = looseness(scenario, envelope.tube(LEAST_SCALE))
        return envelope

    def _tighten(self, tube: Tube, rollouts: Trajectory | None, eager: bool = False) -> bool:
        """Solve again if the uncut ``tube`` breaks a constraint; says whether the path moved.

        With ``eager``, also if the path pays for more room than the tube needs.
        """
        descent, constraints = self._descent, self._descent.constraints
        values, bounds = constraints.values(descent.path), constraints.bounds(tube)
        # Tubes are cut at the joint limits: commands saturate, and only rollouts must keep clear.
        commands, joints = constraints.is_command_limit, constraints.is_joint_limit
        bounds[:, commands] = values[:, commands]
        if rollouts is not None:
            reached = np.fmax.reduce(constraints.values(rollouts)[..., joints])
            bounds[:, joints] = reached + 0.4 * np.maximum(reached - values[:, joints], 0.0)
        needed = np.subtract(bounds, values, out=np.zeros_like(bounds), where=np.isfinite(values))
        backoff = 1.1 * maximum_filter1d(needed, 5, axis=0) + 2e-4
        broken = bounds[constraints.movable].max(initial=0.0)
        saving = float((descent.multipliers * (descent.backoff - backoff)).sum())
        if broken <= ROUNDING and not (eager and saving > 0.02 * descent.merit):
            return False
        if self.feedback is None or broken > 0.1:  # no nearby path has that much room
            return False
        before, descent.backoff = descent.path, backoff
        descent.reprice()
        descent.repair()
        if (
            broken <= ROUNDING
            or descent.violation > 2e-4
            or goal_miss(self._scenario, descent.path) > 0.9
        ):
            self._finish_exactly()
        with suppress(SolveError):
            if descent.path is not before and math.isfinite(descent.merit):
                feedback = Designer(self._scenario, descent).design(self.feedback.tuning)
                self.feedback = replace(feedback, score=self.feedback.score)
                return True
        descent.path = before
        descent.reprice()
        return False
