"""Costs that favour motions of the physical model which disturbances change little."""

import threading

import numpy as np

from ..base.arrays import Array
from ..contact.linearization import Linearization
from ..contact.step import FRICTION, FRICTION_SKEW, SUPPORT
from ..contact.system import NOMINAL
from ..exceptions import SolveError
from ..policy.path import Trajectory
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from ..scene.support import object_weight, support_of
from .clearance import SweptClearances
from .cost import Cost
from .term import Jacobian

_ROUGHER = 1.9  # this factor leads from the search's low friction to a high one
_UNEVEN = 0.2  # the limbs' friction then differs by this part either way
_LIGHT_TOUCH = 0.2  # of the object's weight; the friction of a much lighter touch does not count


class SmoothedSteps:
    """The smoothed steps of some dynamics from the states of a path.

    Its methods raise a `SolveError` if one of the steps jams.
    """

    def __init__(self, scenario: Scenario, parameters: Array = NOMINAL, order: int = 0) -> None:
        self._scenario, self._parameters, self._order = scenario, parameters, order
        self._last = threading.local()

    def results(self, path: Trajectory) -> tuple[Array, Array]:
        """Return the next states and the cone forces. Each thread remembers its last path."""
        if getattr(self._last, "path", None) is not path:
            self._last.results = self._scenario.system.smoothed_steps(
                *path, self._scenario.kappa, self._parameters
            )
            self._last.path = path
        return self._last.results

    def along(self, path: Trajectory) -> Linearization:
        """Return the steps with their derivatives."""
        return self._scenario.system.linearize_path(
            *path, self._scenario.kappa, order=self._order, parameters=self._parameters
        )


class SensitivityCost(Cost):
    """How much each step of a planar object depends on what nobody knows well.

    The step under the least friction radius is compared with two others. One has the largest
    radius, which matters wherever one contact turns the object. The other has more and uneven
    friction, which matters where links wedge the object. A residual is such a difference over the
    default tolerance. The cost takes one trajectory at a time.
    """

    def __init__(self, scenario: Scenario, support: float, friction: float) -> None:
        (least, nominal, largest), usual = (
            support_of(scenario.scene).radii,
            scenario.default_tolerance,
        )
        parameters = np.tile(NOMINAL, (3, 1))
        parameters[:, SUPPORT] = np.array([least, largest, least]) / nominal
        parameters[2, [FRICTION, FRICTION_SKEW]] = _ROUGHER, _UNEVEN
        self._pose = scenario.space.pose_tangent
        self._steps = [SmoothedSteps(scenario, row) for row in parameters]
        scales = scenario.space.of_object.tangent(0.0, usual.position, usual.angle)
        # The differences of all steps add up, so their squares count once for each step.
        weights = scenario.horizon * np.array([support, friction])
        self._roots = np.outer(np.sqrt(weights), 1.0 / scales).ravel()

    def values(self, path: Trajectory) -> Array:
        try:
            first, *others = (steps.results(path)[0][:, self._pose] for steps in self._steps)
        except SolveError:
            return np.full((len(path.commands), len(self._roots)), np.inf)
        return self._roots * np.hstack([other - first for other in others])

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        models = (steps.along(path) for steps in self._steps)
        first, *others = (np.concatenate([one.A, one.B], axis=2)[:, self._pose] for one in models)
        return Jacobian(self._roots[:, None] * np.hstack([other - first for other in others]))


class FrictionUseCost(Cost):
    """The squared part of its friction that each loaded link uses, times ``weight``.

    Real contacts creep under a tangential load, and the more so the nearer it is to their limit.
    So this prefers firm grips, and lets the table carry the object. The cost takes one trajectory
    at a time.
    """

    def __init__(self, scenario: Scenario, weight: float) -> None:
        self._steps = SmoothedSteps(scenario, order=1)
        self._slots, self._root = scenario.system.link_slots, np.sqrt(weight / scenario.horizon)
        self._light = _LIGHT_TOUCH * object_weight(scenario.scene)

    def values(self, path: Trajectory) -> Array:
        try:
            forces = self._steps.results(path)[1][:, self._slots]
        except SolveError:
            return np.full((len(path.commands), 2 * len(self._slots)), np.inf)
        use = forces[..., 1:] / (forces[..., :1] + self._light)
        return self._root * use.reshape(len(use), -1)

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        step = self._steps.along(path)
        forces = step.cone_forces[:, self._slots]
        used = np.nonzero(forces[..., 0])
        rates = step.cone_force_rates[used[0], self._slots[used[1]]]
        pushes = forces[used][..., None]
        load = pushes[:, :1] + self._light
        slopes = np.zeros((*forces.shape[:2], 2, rates.shape[-1]))
        slopes[used] = self._root * (rates[:, 1:] - pushes[:, 1:] / load * rates[:, :1]) / load
        return Jacobian(slopes.reshape(len(slopes), -1, slopes.shape[-1]))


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
