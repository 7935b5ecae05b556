"""Costs that favour motions of the physical model which disturbances change little."""

import threading

import numpy as np

from ..arrays import Array
from ..contact.linearization import Linearization
from ..contact.step import SUPPORT
from ..contact.system import NOMINAL
from ..exceptions import SolveError
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from ..scene.support import support_of
from .clearance import SweptClearances
from .cost import Cost
from .term import Jacobian
from .trajectory import Trajectory


class SupportSensitivityCost(Cost):
    """How much each step of a planar object depends on where its weight rests.

    A residual is the difference between the object's steps under the least and the largest friction
    radius, over the default tolerance. It vanishes for a straight push, and where two contacts
    hold the object. The cost takes one trajectory at a time.
    """

    def __init__(self, scenario: Scenario, weight: float) -> None:
        least, nominal, largest = support_of(scenario.scene).radii
        self._scenario, self._extremes = scenario, np.tile(NOMINAL, (2, 1))
        self._extremes[:, SUPPORT] = least / nominal, largest / nominal
        # The differences of all steps add up, so their squares count once for each step.
        usual = scenario.default_tolerance
        scales = scenario.space.of_object.tangent(0.0, usual.position, usual.angle)
        self._roots = np.sqrt(weight * scenario.horizon) / scales
        self._last = threading.local()

    def values(self, path: Trajectory) -> Array:
        try:
            low, high = self._steps(path)
        except SolveError:
            return np.full((len(path.commands), 3), np.inf)
        return self._roots * (high.x_next - low.x_next)[:, -3:]

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        low, high = self._steps(path)
        slopes = np.concatenate([high.A - low.A, high.B - low.B], axis=2)
        return Jacobian(self._roots[:, None] * slopes[:, -3:])

    def _steps(self, path: Trajectory) -> list[Linearization]:
        if getattr(self._last, "path", None) is not path:
            system, kappa = self._scenario.system, self._scenario.kappa
            self._last.steps = [
                system.linearize_path(*path, kappa, parameters=p) for p in self._extremes
            ]
            self._last.path = path
        return self._last.steps


class ProximityCost(Cost):
    """The squared part of ``reach`` that each clearance lacks in spare room, times ``weight``.

    It keeps shapes well apart where that is cheap, which leaves room for the tube.
    """

    def __init__(self, scenario: Scenario, reach: float, weight: float) -> None:
        self._clearances, self._reach = SweptClearances(scenario), reach
        self._root = np.sqrt(weight / scenario.horizon) / reach

    def values(self, path: Trajectory) -> Array:
        return self._root * np.maximum(self._clearances.values(path) + self._reach, 0.0)

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        near = self._root * (self.values(path) > 0.0)[..., None]
        stage, next_state = self._clearances.jacobian(space, path)
        return Jacobian(near * stage, None if next_state is None else near[:-1] * next_state)
