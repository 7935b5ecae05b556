"""Choosing a trajectory's feedback by how it does under the declared uncertainty.

The linear model is silent on what matters most in contact: a gain that is too high breaks contact
or ratchets the object along. So the SLS problem is posed with several weights and smoothings, and
a few disturbed rollouts on the exact dynamics decide among the answers.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..policy.controller import Policy
from ..scene.scenario import Scenario
from .certification.envelope import Envelope, errors_of
from .certification.sampling import Stream, disturbed_rollouts
from .cost import trajectory_cost
from .descent import Descent
from .scales import object_size
from .sls.output_feedback import SIGMAS, ErrorModel, reach, tube_weights
from .trajectory import Trajectory, policy_along

_PILOTS = 16


class Tuning(NamedTuple):
    """One way to pose the SLS problem."""

    kappa: float  # of the linear model
    emphasis: float = 1.0  # on the object, beside the scenario's tube weights
    constrained: bool = False  # whether active constraints shape the responses


@dataclass(frozen=True, eq=False)
class Feedback:
    """A policy with its analytic tube, and its record in the pilot rollouts if there were any.

    Attributes:
        backoff: How far the analytic tube reaches along each constraint, (N + 1, rows).
        score: The pilots' mean cost, plus the price of their spread.
    """

    tuning: Tuning
    policy: Policy
    analytic: Envelope
    backoff: Array
    pilots: Trajectory | None = None
    score: float = math.inf


class Designer:
    """Makes and scores policies for the current path of a descent."""

    def __init__(self, scenario: Scenario, descent: Descent) -> None:
        self._scenario, self._descent, self._path = scenario, descent, descent.path
        self._slopes = descent.constraints.linearize(self._path)[1]
        self._prices = np.broadcast_to(descent.multipliers, self._slopes.shape[:2])
        self._model = cache(self._error_model)

    def design(self, tuning: Tuning) -> Feedback:
        """The SLS policy and its analytic tube."""
        scenario, model, space = self._scenario, self._model(tuning.kappa), self._scenario.space
        spread = model.spread(gains := self._gains(tuning))
        policy = policy_along(scenario, self._path, model.gains(gains))
        half = reach(*spread, np.eye(space.size + space.n_joints))
        analytic = Envelope.analytic(scenario, policy, np.zeros_like(half), half)
        return Feedback(tuning, policy, analytic, reach(*spread, self._slopes))

    def choose(self, kappa: float, seed: int) -> Feedback:
        """The best of the tunings near ``kappa``, all on the same draws."""
        if not self._scenario.uncertainty:
            return replace(self.design(Tuning(self._descent.kappa)), score=self._cost(self._path))
        trial = cache(lambda tuning: self._trial(tuning, seed))

        def best_of(*tunings: Tuning) -> Tuning:
            return min(tunings, key=lambda tuning: trial(tuning)[0])

        best = best_of(*(Tuning(0.3 * kappa, emphasis) for emphasis in (0.0, 2.0, 20.0)))
        best = best_of(best, best._replace(kappa=kappa), best._replace(kappa=0.05 * kappa))
        best = best_of(best, best._replace(emphasis=max(3.0 * best.emphasis, 0.3)))
        if self._prices.max(initial=0.0) > 1e-3:
            best = best_of(best, best._replace(constrained=True))
        score, pilots = trial(best)
        return replace(self.design(best), pilots=pilots, score=score)

    def _error_model(self, kappa: float) -> ErrorModel:
        model = self._scenario.system.linearize_path(*self._path, kappa, order=1, rounded=False)
        return ErrorModel.along(self._scenario, model, 5.0)

    def _gains(self, tuning: Tuning) -> Array:
        scenario, model, space = self._scenario, self._model(tuning.kappa), self._scenario.space
        weights, lever = tube_weights(scenario), 0.2 / object_size(scenario.scene)
        weights[:, space.n_joints : space.size] *= tuning.emphasis * space.of_object.tangent(
            0.0, lever**2, 1.0
        )
        gains = model.feedback(weights, self._slopes, np.zeros_like(self._prices))
        for _ in range(2 * tuning.constrained):  # the alternation of fast SLS
            deviation = reach(*model.spread(gains), self._slopes) / SIGMAS + 1e-6
            gains = model.feedback(weights, self._slopes, 0.5 * SIGMAS * self._prices / deviation)
        return gains

    def _trial(self, tuning: Tuning, seed: int) -> tuple[float, Trajectory]:
        scenario, space = self._scenario, self._scenario.space
        policy = policy_along(
            scenario, self._path, self._model(tuning.kappa).gains(self._gains(tuning))
        )
        pilots = disturbed_rollouts(
            scenario, policy, _PILOTS, (seed, Stream.PILOT), self._descent.control, harsh=True
        )
        errors = errors_of(scenario, policy, pilots)
        squares = (2.0 * np.abs(errors[..., space.n_joints : space.size]).max(axis=0)) ** 2
        spread = (
            scenario.weights.terminal
            * scenario.weights.object
            @ (squares[-1] + squares.mean(axis=0))
        )
        tightening = (self._prices * (self._slopes @ errors.transpose(1, 2, 0)).max(axis=2)).sum()
        score = self._cost(pilots) + 0.5 * spread + 2.0 * tightening
        return float(np.nan_to_num(score, nan=np.inf, posinf=np.inf)), pilots

    def _cost(self, paths: Trajectory) -> float:
        return float(np.mean(trajectory_cost(self._scenario, paths)))


def analytic_backoff(scenario: Scenario, descent: Descent) -> Array:
    """The tightening that the analytic tube asks for, capped where the linear model runs away."""
    backoff = Designer(scenario, descent).design(Tuning(descent.kappa, 2.0)).backoff
    return np.clip(backoff, *np.array([0.01, 0.1]) * object_size(scenario.scene))
