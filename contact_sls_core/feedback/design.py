"""The one way to design feedback: SLS along a trajectory, with weights that rollouts choose.

The linear model is silent on what matters most in contact: a gain that is too high breaks contact
or ratchets the object along. So the SLS problem is posed with several weights and smoothings, and
a few disturbed rollouts on the exact dynamics, the pilots, decide among the answers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..certify.envelope import Envelope
from ..policy.controller import Policy
from ..problem.trajectory import Trajectory, policy_along
from ..runtime.context import SolveContext
from ..scene.drives import drivable
from ..scene.scenario import Scenario
from .sls.output_feedback import ErrorModel, reach
from .sls.parameter_filter import ParameterModel

_SEEN = 3.0  # times the camera's bias; only contact can mend a smaller error


class Tuning(NamedTuple):
    """One way to pose the SLS problem. A designer ignores what its objective does not have.

    Attributes:
        kappa: The smoothing of the linear model.
        object_weight: The weight of the object's error at each step.
        constrained: Whether the active constraints shape the responses.
        cone_weight: The weight of the contact metric, which keeps forces inside their cones.
        final_weight: The weight of the last error.
        slip_weight: The weight of pushing beside the planned contact.
        creep: The part of the object's motion that the filter takes for unknown. With
            more, it believes the poses more than its model, and the gains are higher.
        angle_weight: The weight of the object's angle at each step, if that has its own.
    """

    kappa: float
    object_weight: float = 1.0
    constrained: bool = False
    cone_weight: float = 0.0
    final_weight: float = 3.0
    slip_weight: float = 0.0
    creep: float = 0.03
    angle_weight: float = 1.0


Variation = Callable[[Tuning], Iterable[Tuning]]
"""A function that returns the tunings to try beside the best one so far."""

Judge = Callable[[Policy], tuple[float, Trajectory | None]]
"""A function that returns a policy's score, which is lower for a better one, and its pilots."""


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

    def without_gains(self) -> "Feedback":
        """Return the open loop along the same path."""
        policy = replace(self.policy, gains=np.zeros_like(self.policy.gains[:, :1]))
        return replace(self, policy=policy, gains=np.zeros_like(self.gains))

    @cached_property
    def analytic(self) -> Envelope:
        """The policy with its analytic tube, which most candidates never need."""
        space = self.scenario.space
        half = reach(*self.model.spread(self.gains), np.eye(space.size + space.n_joints))
        return Envelope.analytic(self.scenario, self.policy, np.zeros_like(half), half)


class Selection(NamedTuple):
    """A feedback with what a `Judge` says of it."""

    feedback: Feedback
    score: float
    pilots: Trajectory | None


class Designer(ABC):
    """The SLS problems along one path. A subclass gives the linear model and the objective.

    Its methods raise `SolveError` if the dynamics cannot be linearised along the path.

    Attributes:
        first: The tuning to begin with.
        variations: What to try after that, one after another.
    """

    first: Tuning
    variations: tuple[Variation, ...]

    def __init__(self, scenario: Scenario, path: Trajectory) -> None:
        self._scenario, self._model = scenario, cache(self._linearized)
        self._path = Trajectory(*drivable(scenario.scene, *path))

    def design(self, tuning: Tuning) -> Feedback:
        """Return the SLS policy of this tuning."""
        model = self._model(tuning.kappa, tuning.creep)
        gains = self._gains(model, tuning)
        policy = policy_along(self._scenario, self._path, model.gains(gains))
        return Feedback(tuning, policy, self._scenario, model, gains)

    def tried(self, tuning: Tuning, judge: Judge) -> Selection:
        """Return the policy of this tuning with its score."""
        feedback = self.design(tuning)
        return Selection(feedback, *judge(feedback.policy))

    def tuned(self, best: Selection, judge: Judge, context: SolveContext) -> Selection:
        """Try the `variations` of ``best``, and keep each that does better on the same pilots."""
        known = {best.feedback.tuning}
        for variation in self.variations:
            tunings = [one for one in variation(best.feedback.tuning) if one not in known]
            known.update(tunings)
            others = context.map(lambda tuning: self.tried(tuning, judge), tunings)
            best = min([best, *others], key=lambda one: one.score)
        return best

    @abstractmethod
    def _linearized(self, kappa: float, creep: float) -> ErrorModel | ParameterModel:
        """Return the linear model of the error, with its filter."""

    @abstractmethod
    def _gains(self, model: ErrorModel | ParameterModel, tuning: Tuning) -> Array:
        """Return the gains on the model's estimate."""


def steered_scales(scenario: Scenario) -> Array:
    """Return the `Scenario.error_scales`, but none too small for the camera to steer by."""
    return np.maximum(
        scenario.error_scales, _SEEN * scenario.uncertainty.bias(scenario.space.of_object)
    )


def among(field: str, values: Iterable[float]) -> Variation:
    """Return the variation that tries these values of one field."""
    return lambda best: [best._replace(**{field: value}) for value in values]  # type: ignore[arg-type]


def scaled(field: str, factor: float) -> Variation:
    """Return the variation that multiplies and divides one field by ``factor``."""
    return lambda best: among(
        field, (getattr(best, field) * factor, getattr(best, field) / factor)
    )(best)
