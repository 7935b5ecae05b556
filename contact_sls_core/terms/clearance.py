"""The constraint that keeps shapes apart, at the steps and between them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..contact.cores import PRISM_ERROR
from ..contact.distances import Distances
from ..contact.sweep import Dips, distances_where_near, find_dips
from ..contact.system import distances_of
from ..contact.tube_distances import least_distances
from ..policy.path import Trajectory
from ..policy.tube import Tube
from ..scene.description import OBJECT, Clearance
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from .constraint import Bounds, Constraint, Enforcement, Label
from .term import Jacobian


class SweptClearances(Constraint):
    """Each of the scene's clearances is kept along the whole motion.

    A row is the required distance less the signed distance at its step. Where the pair breaks the
    clearance on the way to the next step, the row takes that closest approach instead.

    Args:
        scenario: The scenario.
        enforcement: How the clearances are enforced, if not in the default way.
        gaps: If these are given, only they count.

    Attributes:
        moved_by: Whether each tangent coordinate can change each row, (n, rows).
    """

    remedy = (
        "ask for a smaller clearance, move the start or the goal away from there, or declare less "
        "uncertainty if your cell allows"
    )

    def __init__(
        self,
        scenario: Scenario,
        enforcement: Enforcement | None = None,
        gaps: Sequence[Clearance] | None = None,
    ) -> None:
        scene = scenario.clearance_scene
        gaps = scene.clearances if gaps is None else gaps
        if enforcement is not None:
            self.enforcement = enforcement
        pairs = tuple((gap.first, gap.second) for gap in gaps)
        self._distances = distances_of(scene, pairs)
        self.moved_by = self._distances.levers > 0.0
        self._required = np.array([gap.distance + _size_error(scenario, gap) for gap in gaps])
        self._labels = [
            Label(f"clearance of {scene.shapes[a].name} and {scene.shapes[b].name}", "m")
            for a, b in pairs
        ]

    def labels(self, rows: int) -> list[Label]:
        return self._labels

    def values(self, path: Trajectory) -> Array:
        if path.states.ndim == 2:
            return self._swept(path, *self._along(path))
        distances = self._distances.at(path.states)
        return self._swept(path, distances, self._dips(path, distances))

    def values_where_near(self, paths: Trajectory) -> Array:
        """Return `values` for a batch of rollouts. A negative one may be only an upper bound."""
        distances = distances_where_near(self._distances, paths.states, self._required)
        return self._swept(paths, distances, self._dips(paths, distances))

    def _along(self, path: Trajectory) -> tuple[Array, Dips]:
        states = np.asarray(path.states, float)
        return _measured(self._distances, states.tobytes(), self._required.tobytes())

    def _dips(self, path: Trajectory, distances: Array) -> Dips:
        return find_dips(self._distances, path.states, distances, self._required)

    def _swept(self, path: Trajectory, distances: Array, dips: Dips) -> Array:
        values = self._required - distances
        if len(dips.pair):
            run, step = np.divmod(dips.motion, path.commands.shape[-2])
            deepest = self._required[dips.pair] - dips.distance
            values.reshape(-1, *values.shape[-2:])[run, step, dips.pair] = deepest
        return values

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        distances, gradients = self._distances.with_gradients(path.states)
        stage = np.zeros((*distances.shape, space.size + space.n_joints))
        stage[..., : space.size] = -gradients
        step, pair, fraction, _ = self._along(path)[1]
        if not len(step):
            return Jacobian(stage)
        origins, fraction = path.states[step], fraction[:, None]
        places = space.retract(origins, fraction * space.difference(path.states[step + 1], origins))
        # For a spatial object this leaves out the turn within the step, which is of second order.
        slopes = -self._distances.measure(places, pair, gradients=True).gradients
        next_state = np.zeros_like(gradients[1:])
        stage[step, pair, : space.size] = (1.0 - fraction) * slopes
        next_state[step, pair] = fraction * slopes
        return Jacobian(stage, next_state)

    def bounds(self, tube: Tube) -> Bounds:
        lowest, attained = least_distances(self._distances, tube, self._required)
        return Bounds(self._required - lowest, self._required - attained)


@lru_cache(maxsize=16)  # a path's constraints, its costs and their derivatives all ask
def _measured(distances: Distances, path: bytes, required: bytes) -> tuple[Array, Dips]:
    states = np.frombuffer(path).reshape(-1, distances.space.state_size)
    at_states = distances.at(states)
    return at_states, find_dips(distances, states, at_states, np.frombuffer(required))


def _size_error(scenario: Scenario, gap: Clearance) -> float:
    """Return by how much the two shapes may really be larger than those that are measured."""
    shapes = [scenario.scene.shapes[index] for index in (gap.first, gap.second)]
    prisms = sum(PRISM_ERROR * shape.size[0] for shape in shapes if shape.kind == "cylinder")
    return prisms + scenario.uncertainty.surface * any(shape.body == OBJECT for shape in shapes)
