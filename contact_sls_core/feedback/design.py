"""The SLS policy along a trajectory, for given weights and a given smoothing."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..certify.envelope import Envelope
from ..optimize.iterate import Iterate
from ..policy.controller import Policy
from ..problem.trajectory import policy_along
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from .options import FeedbackOptions
from .sls.output_feedback import SIGMAS, ErrorModel, reach, tube_weights


class Tuning(NamedTuple):
    """One way to pose the SLS problem.

    Attributes:
        kappa: The smoothing of the linear model.
        object_weight: A factor on the scenario's tube weights for the object's coordinates.
        constrained: Whether the active constraints shape the responses.
    """

    kappa: float
    object_weight: float = 1.0
    constrained: bool = False


@dataclass(frozen=True, eq=False)
class Feedback:
    """A policy with its analytic tube.

    Attributes:
        tuning: How the SLS problem was posed.
        analytic: The policy and its analytic tube.
        backoff: How far that tube reaches along each constraint, (N + 1, rows).
    """

    tuning: Tuning
    analytic: Envelope
    backoff: Array

    @property
    def policy(self) -> Policy:
        """This is the feedback policy."""
        return self.analytic.policy


class FeedbackDesigner:
    """The SLS problems along the path of one iterate.

    Attributes:
        slopes: The constraints' gradients along the path, (N + 1, rows, n + m).
        multipliers: The constraints' multipliers, (N + 1, rows).
    """

    def __init__(self, scenario: Scenario, iterate: Iterate, options: FeedbackOptions) -> None:
        self._scenario, self._path, self._options = scenario, iterate.path, options
        self._kappa, self._model = iterate.kappa, cache(self._error_model)
        # Tubes change slowly, so a row between two steps sees the same error at both.
        self.slopes, next_state = iterate.problem.constraints.jacobian(iterate.path)
        if next_state is not None:
            self.slopes[:-1, :, : scenario.space.size] += next_state
        self.multipliers = np.broadcast_to(iterate.multipliers, self.slopes.shape[:2])

    def policy(self, tuning: Tuning) -> Policy:
        """Return the SLS policy alone, which is quicker than `design`."""
        gains = self._model(tuning.kappa).gains(self._gains(tuning))
        return policy_along(self._scenario, self._path, gains)

    def design(self, tuning: Tuning) -> Feedback:
        """Return the SLS policy and its analytic tube."""
        scenario, model, space = self._scenario, self._model(tuning.kappa), self._scenario.space
        spread = model.spread(gains := self._gains(tuning))
        policy = policy_along(scenario, self._path, model.gains(gains))
        half = reach(*spread, np.eye(space.size + space.n_joints))
        analytic = Envelope.analytic(scenario, policy, np.zeros_like(half), half)
        return Feedback(tuning, analytic, reach(*spread, self.slopes))

    def first_backoff(self) -> Array:
        """Return the tightening that the analytic tube asks for, before there are any rollouts."""
        options, radius = self._options, object_radius(self._scenario.scene)
        backoff = self.design(Tuning(self._kappa, options.backoff_weight)).backoff
        return np.clip(backoff, options.least_backoff * radius, options.largest_backoff * radius)

    def _error_model(self, kappa: float) -> ErrorModel:
        model = self._scenario.system.linearize_path(*self._path, kappa, order=1, rounded=False)
        return ErrorModel.along(self._scenario, model, self._options.measurement_trust)

    def _gains(self, tuning: Tuning) -> Array:
        scenario, model, space = self._scenario, self._model(tuning.kappa), self._scenario.space
        weights = tube_weights(scenario)
        lever = self._options.object_lever / object_radius(scenario.scene)
        on_object = tuning.object_weight * space.of_object.tangent(0.0, lever**2, 1.0)
        weights[:, space.n_joints : space.size] *= on_object
        gains = model.feedback(weights, self.slopes, np.zeros_like(self.multipliers))
        for _ in range(self._options.alternations * tuning.constrained):
            deviation = reach(*model.spread(gains), self.slopes) / SIGMAS + 1e-6
            gains = model.feedback(
                weights, self.slopes, 0.5 * SIGMAS * self.multipliers / deviation
            )
        return gains
