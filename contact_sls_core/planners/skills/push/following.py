"""The SLS policy along a sequence of pushes, under which the tip follows the object.

The object may be far from its nominal pose between two pushes. So a command is not priced by its
own change, but by where it puts the tip in the object's frame. Free motion then keeps its margin,
and each push begins where the object really is.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....certify.envelope import Envelope
from ....feedback.options import FeedbackOptions
from ....feedback.sls.output_feedback import reach
from ....feedback.sls.parameter_filter import ParameterModel
from ....policy.controller import Policy
from ....problem.trajectory import policy_along
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from .assembly import Assembler, Assembly

_HEIGHT = 0.01  # radii of the object; a tip that is this much too high uses up its room
_TILT = 0.05  # rad; so does a tip that leans by this much
_KAPPA = 0.25  # of the scenario's is the smoothing of the linear model
_OWN_MOVE = 3.0  # radii of the object; and a command that moves the links this far at all


class Weighting(NamedTuple):
    """One way to pose the SLS problem. Each weight prices an error of its usual size.

    Attributes:
        final: The weight of a last error of the size of the goal tolerance.
        position: The weight of such an error in position at each earlier step.
        angle: The same for the angle.
        slip: The weight of pushing beside the planned contact by all of its room.
        cone: The weight of the contact metric.
        creep: The part of the object's motion that the filter takes for unknown.
    """

    final: float = 60.0
    position: float = 0.08
    angle: float = 4.0
    slip: float = 2.0
    cone: float = 1.0
    creep: float = 0.12


class FollowingDesigner:
    """The SLS problems along one trajectory of a sequence."""

    def __init__(
        self,
        scenario: Scenario,
        assembler: Assembler,
        assembly: Assembly,
        options: FeedbackOptions,
    ) -> None:
        self._scenario, self._assembly, self._options = scenario, assembly, options
        self._model, space = cache(self._error_model), scenario.space
        (n, m), states = (space.size, space.n_joints), assembly.path.states[1:]
        radius, frames = object_radius(scenario.scene), assembler.tip.frames(states[:, :m])
        levers = frames.position[:, :2] - states[:, m : m + 2]
        rows = np.zeros((len(states), 5, n + m))
        rows[..., n:], rows[:, :2, m : m + 2] = frames.jacobian, -np.eye(2)
        rows[:, :2, n - 1] = levers[:, ::-1] * [1.0, -1.0]
        relative = (rows[:, 0] + 1j * rows[:, 1]) * assembly.normals.conj()[:, None]
        pushing, stride = assembly.pushing[:, None], assembler.options.push_stride * radius
        next_pushes = np.roll(pushing, -1) & ~pushing
        depth = np.where(pushing, stride, np.where(next_pushes, 0.1, 0.3) * assembler.margin)
        aside = np.where(pushing | next_pushes, assembly.rooms[:, None], 0.3 * assembler.margin)
        others = [relative.real / depth, rows[:, 2] / (_HEIGHT * radius)]
        self._fixed = _squares(np.concatenate([np.stack(others, 1), rows[:, 3:] / _TILT], axis=1))
        # A wrist that spins the tip moves it little, but is no way to steer.
        metric = np.full(m, assembler.free.metric.max())
        self._fixed[:, n:, n:] += np.diag((metric / (_OWN_MOVE * radius)) ** 2)
        self._slip = _squares((relative.imag / aside)[:, None])

    def policy(self, weighting: Weighting) -> Policy:
        """Return the policy for these weights.

        Raises:
            SolveError: The dynamics cannot be linearised along the path.
        """
        gains = self._model(weighting.creep).gains(self._gains(weighting))
        return policy_along(self._scenario, self._assembly.path, gains)

    def analytic(self, weighting: Weighting, policy: Policy) -> Envelope:
        """Return the analytic tube about ``policy``, which has the gains of these weights."""
        spread = self._model(weighting.creep).spread(self._gains(weighting))
        half = reach(*spread, np.eye(self._fixed.shape[1]))
        return Envelope.analytic(self._scenario, policy, np.zeros_like(half), half)

    def _gains(self, weighting: Weighting) -> Array:
        scenario, model = self._scenario, self._model(weighting.creep)
        (n, m), scales = (scenario.space.size, scenario.space.n_joints), scenario.error_scales
        hessians = np.zeros((len(self._fixed) + 1, n + m, n + m))
        hessians[:-1] = self._fixed + weighting.slip * self._slip
        hessians[:-1] += (
            weighting.cone * self._assembly.pushing[:, None, None] * model.contact_metric
        )
        running = np.array([weighting.position, weighting.position, weighting.angle])
        hessians[:-1, m:n, m:n] += np.diag(running / scales**2)
        hessians[-1, m:n, m:n] = np.diag(weighting.final / scales**2)
        return model.feedback(hessians)

    def _error_model(self, creep: float) -> ParameterModel:
        scenario, (path, pushing, *_) = self._scenario, self._assembly
        kappa, doubt = _KAPPA * scenario.kappa, self._options.model_doubt
        return ParameterModel.along(scenario, path, kappa, doubt, creep, ~pushing)


def _squares(rows: Array) -> Array:
    return rows.transpose(0, 2, 1) @ rows
