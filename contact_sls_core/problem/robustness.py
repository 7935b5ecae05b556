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
from ..scene.support import object_weight, support_of
from .clearance import SweptClearances
from .cost import Cost
from .term import Jacobian
from .trajectory import Trajectory

_LIGHT_TOUCH = 0.2  # of the object's weight; the friction of a much lighter touch does not count


class SmoothedSteps:
    """The linearised steps along a path, which costs share. Each thread remembers its last path."""

    def __init__(self, scenario: Scenario, parameters: Array = NOMINAL, order: int = 0) -> None:
        self.scenario, self._parameters, self._order = scenario, parameters, order
        self._last = threading.local()

    def along(self, path: Trajectory) -> Linearization:
        """Return the steps from the states of ``path``.

        Raises:
            SolveError: One of the steps jams.
        """
        if getattr(self._last, "path", None) is not path:
            self._last.steps = self.scenario.system.linearize_path(
                *path, self.scenario.kappa, order=self._order, parameters=self._parameters
            )
            self._last.path = path
        return self._last.steps


class SupportSensitivityCost(Cost):
    """How much each step of a planar object depends on where its weight rests.

    A residual is the change of the object's step under the least friction radius, over the default
    tolerance. It vanishes for a straight push, and where two contacts hold the object. The cost
    takes one trajectory at a time.
    """

    def __init__(self, nominal: SmoothedSteps, weight: float) -> None:
        scenario, parameters = nominal.scenario, NOMINAL.copy()
        radii, usual = support_of(scenario.scene).radii, scenario.default_tolerance
        parameters[SUPPORT] = radii[0] / radii[1]
        self._steps = SmoothedSteps(scenario, parameters), nominal
        scales = scenario.space.of_object.tangent(0.0, usual.position, usual.angle)
        # The differences of all steps add up, so their squares count once for each step.
        self._roots = np.sqrt(weight * scenario.horizon) / scales

    def values(self, path: Trajectory) -> Array:
        try:
            low, high = (steps.along(path) for steps in self._steps)
        except SolveError:
            return np.full((len(path.commands), 3), np.inf)
        return self._roots * (high.x_next - low.x_next)[:, -3:]

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        low, high = (steps.along(path) for steps in self._steps)
        slopes = np.concatenate([high.A - low.A, high.B - low.B], axis=2)
        return Jacobian(self._roots[:, None] * slopes[:, -3:])


class FrictionUseCost(Cost):
    """The squared part of its friction that each loaded link uses, times ``weight``.

    A contact that slides makes the motion depend on its friction, and one that nearly does creeps.
    So this prefers firm grips and square pushes, and lets the table carry the object. The cost
    takes one trajectory at a time, and ``steps`` must have the order 1.
    """

    def __init__(self, steps: SmoothedSteps, weight: float) -> None:
        self._steps, scenario = steps, steps.scenario
        self._slots, self._root = scenario.system.link_slots, np.sqrt(weight / scenario.horizon)
        self._light = _LIGHT_TOUCH * object_weight(scenario.scene)

    def values(self, path: Trajectory) -> Array:
        try:
            forces = self._steps.along(path).cone_forces[:, self._slots]
        except SolveError:
            return np.full((len(path.commands), 2 * len(self._slots)), np.inf)
        use = forces[..., 1:] / (forces[..., :1] + self._light)
        return self._root * use.reshape(len(use), -1)

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        step = self._steps.along(path)
        forces, rates = (
            step.cone_forces[:, self._slots, :, None],
            step.cone_force_rates[:, self._slots],
        )
        load = forces[..., :1, :] + self._light
        slopes = (rates[..., 1:, :] - forces[..., 1:, :] / load * rates[..., :1, :]) / load
        return Jacobian(self._root * slopes.reshape(len(slopes), -1, slopes.shape[-1]))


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
