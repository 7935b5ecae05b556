"""What keeps the optimiser away from motions that only work in the model.

Left to the scenario's cost, it loads the joints' springs and lets the object snap through, or
squeezes hard at the edge of the friction cone. A small error in a parameter then changes the whole
motion, and no affine feedback mends that. Both need loaded springs or speed, so those are priced.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..scene.scenario import Scenario
from .scales import object_size
from .subproblem import Subproblem
from .trajectory import Trajectory


@dataclass(frozen=True)
class Caution:
    """Further costs, as multiples of the scenario's weight on the commands' rate.

    Attributes:
        load: On the springs' deflection ``u - q``.
        speed: On the motion of joints and object in one step. It rises over the last steps, so
            that the object ends at rest, and stays there while the last command is held.
        haste: Not a further cost, but a factor on that of being far from the goal before the end.
    """

    load: float = 0.0
    speed: float = 0.0
    haste: float = 1.0

    def reweighted(self, scenario: Scenario) -> Scenario:
        """The scenario with the weights to search under; caution must not cost the goal."""
        weights = scenario.weights
        terminal = 5.0 * weights.terminal / self.haste
        return replace(
            scenario,
            weights=replace(weights, object=self.haste * weights.object, terminal=terminal),
        )

    def cost(self, scenario: Scenario, path: Trajectory) -> float:
        """The further cost of ``path``."""
        if not (self.load or self.speed):
            return 0.0
        return float((self._residuals(scenario, path) ** 2 * self._weights(scenario)).sum())

    def add_to(self, sub: Subproblem, scenario: Scenario, path: Trajectory) -> None:
        """Add the cost's Gauss-Newton model to ``sub``."""
        if not (self.load or self.speed):
            return
        n, width = sub.dynamics.shape[1:]
        slopes = np.concatenate([sub.dynamics, -sub.dynamics[:, : width - n]], axis=1)
        slopes += np.diag(np.repeat([-1.0, 1.0], [n, width - n]))
        weighted = 2.0 * self._weights(scenario)[..., None] * slopes
        sub.hessians[:-1] += slopes.transpose(0, 2, 1) @ weighted
        sub.gradients[:-1] += (self._residuals(scenario, path)[:, None] @ weighted)[:, 0]

    def _residuals(self, scenario: Scenario, path: Trajectory) -> Array:
        motion = scenario.space.difference(path.states[1:], path.states[:-1])
        return np.hstack([motion, path.commands - path.states[1:, : scenario.space.n_joints]])

    def _weights(self, scenario: Scenario) -> Array:
        space, lever = scenario.space, 0.5 / object_size(scenario.scene)
        speed = self.speed * space.tangent(1.0, lever**2, 1.0)
        load = np.full(space.n_joints, self.load * (10.0 / scenario.horizon) ** 2)
        left = 1.0 - np.arange(1, scenario.horizon + 1)[:, None] / scenario.horizon
        resting = 1.0 + 30.0 * np.exp(-left / 0.03)
        return scenario.weights.rate * np.hstack([resting * speed, np.ones_like(left) * load])


NO_CAUTION = Caution()
