"""The SLS policy along a trajectory, for given weights and a given smoothing."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..certify.envelope import Envelope
from ..exceptions import SolveError
from ..optimize.iterate import Iterate
from ..policy.controller import Policy
from ..problem.trajectory import policy_along
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.settings import typical_lever
from .options import FeedbackOptions
from .sls.output_feedback import SIGMAS, ErrorModel, reach, tube_weights
from .sls.parameter_filter import ParameterModel

_JOINT_SHARE = 1e-3  # of a command's weight; a joint's error matters only through the object's


class Tuning(NamedTuple):
    """One way to pose the SLS problem.

    Attributes:
        kappa: The smoothing of the linear model.
        object_weight: A factor on the scenario's tube weights for the object's coordinates.
        constrained: Whether the active constraints shape the responses.
        cone_weight: The weight of the contact metric, in the physical model.
    """

    kappa: float
    object_weight: float = 1.0
    constrained: bool = False
    cone_weight: float = 0.0


@dataclass(frozen=True, eq=False)
class Feedback:
    """A policy, and the linear closed loop that gives its analytic tube on demand.

    Attributes:
        tuning: How the SLS problem was posed.
        policy: The feedback policy.
        scenario: Its scenario.
        model: The linear model on which it was designed.
        gains: Its gains on that model's estimate.
    """

    tuning: Tuning
    policy: Policy
    scenario: Scenario
    model: ErrorModel | ParameterModel
    gains: Array

    @cached_property
    def analytic(self) -> Envelope:
        """This is the policy with its analytic tube, which most candidates never need."""
        space = self.scenario.space
        half = reach(*self.model.spread(self.gains), np.eye(space.size + space.n_joints))
        return Envelope.analytic(self.scenario, self.policy, np.zeros_like(half), half)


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

    def design(self, tuning: Tuning) -> Feedback:
        """Return the SLS policy."""
        model, gains = self._model(tuning.kappa), self._gains(tuning)
        policy = policy_along(self._scenario, self._path, model.gains(gains))
        return Feedback(tuning, policy, self._scenario, model, gains)

    def first_backoff(self) -> Array:
        """Return the tightening that the analytic tube asks for, before there are any rollouts."""
        options, radius = self._options, object_radius(self._scenario.scene)
        tuning = Tuning(self._kappa, options.backoff_weight, False, options.cone_weights[0])
        try:
            backoff = reach(*self._model(tuning.kappa).spread(self._gains(tuning)), self.slopes)
        except SolveError:  # The search's thinner links may overlap the object on the true scene.
            backoff = np.zeros(self.multipliers.shape)
        return np.clip(backoff, options.least_backoff * radius, options.largest_backoff * radius)

    def _error_model(self, kappa: float) -> ErrorModel | ParameterModel:
        scenario, options = self._scenario, self._options
        if scenario.model == "physical":
            return ParameterModel.along(
                scenario, self._path, kappa, options.model_doubt, options.motion_doubt
            )
        model = scenario.system.linearize_path(*self._path, kappa, order=1, rounded=False)
        return ErrorModel.along(scenario, model, options.measurement_trust)

    def _gains(self, tuning: Tuning) -> Array:
        model = self._model(tuning.kappa)
        gains = self._best_gains(model, tuning, np.zeros_like(self.multipliers))
        for _ in range(self._options.alternations * tuning.constrained):
            deviation = reach(*model.spread(gains), self.slopes) / SIGMAS + 1e-6
            gains = self._best_gains(model, tuning, 0.5 * SIGMAS * self.multipliers / deviation)
        return gains

    def _best_gains(self, model: ErrorModel | ParameterModel, tuning: Tuning, eta: Array) -> Array:
        """Return the gains on the estimate, for the weights ``eta`` on the constraints' rows."""
        scenario, space = self._scenario, self._scenario.space
        of_object = slice(space.n_joints, space.size)
        if isinstance(model, ErrorModel):
            weights = tube_weights(scenario)
            lever = self._options.object_lever / object_radius(scenario.scene)
            weights[:, of_object] *= tuning.object_weight * space.of_object.tangent(
                0.0, lever**2, 1.0
            )
            return model.feedback(weights, self.slopes, eta)
        # The object's errors count by the goal tolerance, and commands by how far they move a link.
        scales = scenario.error_scales
        weights = np.full(
            space.size + space.n_joints, (typical_lever(scenario.scene) / scales[0]) ** 2
        )
        weights[: space.n_joints] *= _JOINT_SHARE
        weights[of_object] = tuning.object_weight / scales**2
        hessians = np.diag(weights) + self.slopes.transpose(0, 2, 1) @ (
            eta[..., None] * self.slopes
        )
        hessians[-1] *= self._options.final_weight
        hessians[:-1] += tuning.cone_weight * model.contact_metric
        return model.feedback(hessians)
