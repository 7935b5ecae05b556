"""The further costs that keep the optimiser away from motions that only work in the model.

Left to the scenario's cost, it loads the joints' springs and lets the object snap through, or
squeezes hard at the edge of the friction cone. A small error in a parameter then changes the whole
motion, and no affine feedback mends that. Both need loaded springs or speed, so those are priced.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.option_fields import OptionGroup, option
from ..models import model_of
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.settings import joint_levers
from ..scene.space import StateSpace
from ..scene.support import object_weight
from ..terms.cost import Cost
from ..terms.robustness import ProximityCost
from ..terms.term import Jacobian
from .trajectory import Trajectory

_LOAD_STEPS = 10.0  # a deflection costs like a command change of its size times this over N
_OBJECT_LEVER = 0.5  # rad; the object's motion by one radius costs like this joint motion
_REST_SHARE = 0.03  # of the horizon, over which the higher price of speed at the end fades
_CREEP_SHARE = 0.2  # of the horizon, for which a coasting object is taken to keep its last motion
_PROXIMITY_REACH = 0.3  # radii of the object of spare room, at which that cost has faded


@dataclass(frozen=True)
class Regularization(OptionGroup):
    """How the cost that is optimised differs from the scenario's. By default it does not."""

    spring_load: float = option(0.0, least=0.0)
    """The weight on the springs' deflection, as a multiple of the weight on the commands' rate."""

    speed: float = option(0.0, least=0.0)
    """The weight on the motion of the joints and the object in one step, as the same multiple."""

    running_goal: float = option(1.0, least=0.0)
    """A factor on the cost of being far from the goal before the end, which hurries plans."""

    final_goal: float = 1.0
    """A factor on the cost of the final error, so that further costs do not cost the goal."""

    rest_factor: float = option(30.0, least=0.0)
    """Speed costs this much more at the end, so that the object comes to rest there."""

    force: float = option(0.0, least=0.0)
    """A joint that pushes with the object's weight throughout the plan costs this much."""

    release: float = option(0.0, least=0.0)
    """Ending with such a push on a line or planar object costs this much, as it would creep on."""

    support: float = option(0.0, least=0.0)
    """A planar motion costs this much if the support's range moves it by the default tolerance."""

    proximity: float = option(0.0, least=0.0)
    """A clearance that has no spare room throughout the plan costs this much."""

    friction: float = option(0.0, least=0.0)
    """A planar motion costs this much if the range of the links' friction moves it that far."""

    friction_use: float = option(0.0, least=0.0)
    """A link that holds a spatial object at the edge of its cone throughout costs this much."""

    sliding_speed: float = 1.0
    """The motion of a planar object costs this many times more, which evens out its speed."""

    def unweighted(self) -> "Regularization":
        """Return the regularisation with its factors on the goal, but without further costs."""
        return Regularization(running_goal=self.running_goal, final_goal=self.final_goal)

    def costs(self, scenario: Scenario) -> tuple[Cost, ...]:
        """Return the further costs on the scenario's horizon."""
        space, horizon, rate = scenario.space, scenario.horizon, scenario.weights.rate
        costs: list[Cost] = []
        model, motion = model_of(scenario), space.object_motion
        shares = model.joint_shares(scenario.scene)
        if self.speed:
            left = 1.0 - np.arange(1, horizon + 1)[:, None] / horizon
            resting = 1.0 + self.rest_factor * np.exp(-left / _REST_SHARE)
            unit = model.joint_unit(scenario.scene)
            lever = _OBJECT_LEVER / object_radius(scenario.scene)
            lever *= self.sliding_speed**0.5 if motion.turns_on_table else 1.0
            speed_weights = (
                rate * self.speed * resting * space.tangent(1.0, (unit * lever) ** 2, unit**2)
            )
            speed_weights[:, space.joints] *= shares
            if scenario.robust_goal and not model.has_dry_friction:  # that goal is for the rest
                final = self.final_goal * scenario.weights.terminal * scenario.weights.object
                speed_weights[-1, space.pose_tangent] += (_CREEP_SHARE * horizon) ** 2 * final
            costs.append(SpeedCost(space, speed_weights))
        if self.spring_load:
            costs.append(
                SpringLoadCost(shares * rate * self.spring_load * (_LOAD_STEPS / horizon) ** 2)
            )
        if self.force or self.release:
            scene, per_step = scenario.scene, np.full((horizon, 1), self.force / horizon)
            per_step[-1] += self.release * motion.rests_on_table
            torques = object_weight(scene) * joint_levers(scene)
            per_torque = np.divide(1.0, torques, out=np.zeros_like(torques), where=torques > 0.0)
            compliance = scene.joint_values("stiffness") * per_torque
            costs.append(SpringLoadCost(per_step * compliance**2))
        costs += model.friction_costs(scenario, self.support, self.friction, self.friction_use)
        if self.proximity and scenario.scene.clearances:
            reach = _PROXIMITY_REACH * object_radius(scenario.scene)
            costs.append(ProximityCost(scenario, reach, self.proximity))
        return tuple(costs)


class SpeedCost(Cost):
    """The squared motion of each step, times ``weights`` (N, n).

    Its derivative takes a step's turn as small, so no bound is claimed for a spatial object.
    """

    def __init__(self, space: StateSpace, weights: Array) -> None:
        self._space, self._roots = space, np.sqrt(weights)
        self.curvature = None if space.object_motion.is_curved else 0.0
        next_state = self._roots[..., None] * np.eye(space.size)
        stage = np.concatenate([-next_state, np.zeros((*weights.shape, space.n_joints))], axis=2)
        self._jacobian = Jacobian(stage, next_state)

    def values(self, path: Trajectory) -> Array:
        motions = self._space.difference(path.states[..., 1:, :], path.states[..., :-1, :])
        return self._roots * motions

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        return self._jacobian


class SpringLoadCost(Cost):
    """The cost ``weight * |u_k - q_{k+1}|^2`` of the springs' deflection after each step."""

    curvature = 0.0

    def __init__(self, weight: Array | float) -> None:
        self._root = np.atleast_1d(np.sqrt(weight))

    def values(self, path: Trajectory) -> Array:
        return self._root * (path.commands - path.states[..., 1:, : path.commands.shape[-1]])

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        n, m, steps = space.size, space.n_joints, len(path.commands)
        return Jacobian(
            np.broadcast_to(self._root[..., None] * np.eye(m, n + m, n), (steps, m, n + m)),
            np.broadcast_to(-self._root[..., None] * np.eye(m, n), (steps, m, n)),
        )
