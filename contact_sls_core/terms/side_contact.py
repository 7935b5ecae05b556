"""The constraint that links push a planar object from the side."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..contact.system import distances_of
from ..policy.path import Trajectory
from ..scene.description import OBJECT, Scene
from ..scene.extents import height_range, object_radius
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from .constraint import Constraint, Enforcement
from .term import DIFFERENCE_STEP, Jacobian

_STEEPEST = 0.45  # the vertical part of a unit normal, which adds a quarter to the table's load
_RIM = 0.2  # of the object's height; a link this near the top edge may slip over it
_RELIEF = 5.0  # a row falls by this many times the gap, so that links may pass above the object


class SideContact(Constraint):
    """A link that touches the object does so below its top edge, with a normal that is near level.

    In the model the table carries just the object's weight. A link that pressed on the top could
    drag the object there, and would pin it to a real table.
    """

    name = "pushing from the side"
    enforcement = Enforcement.RUNS
    remedy = "start the links lower beside the object, and let their clearances allow that"

    def __init__(self, scenario: Scenario) -> None:
        scene = scenario.scene
        pairs = scene.link_contacts
        self._true, self._lowered = distances_of(scene, pairs), distances_of(_lowered(scene), pairs)
        self._scale, self._position = 0.5 * object_radius(scene), scene.space.position

    @staticmethod
    def is_needed(scenario: Scenario) -> bool:
        """Return whether the links can rise above a planar object."""
        return scenario.space.object_motion.turns_on_table and not scenario.scene.moves_in_plane

    def values(self, path: Trajectory) -> Array:
        return self._at(path.states)

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        changes = DIFFERENCE_STEP * np.eye(space.size)[:, None]
        ahead, behind = self._at(space.retract(path.states, np.array([changes, -changes])))
        rates = (ahead - behind).transpose(1, 2, 0) / (2.0 * DIFFERENCE_STEP)
        return Jacobian(np.pad(rates, ((0, 0), (0, 0), (0, space.n_joints))))

    def _at(self, states: Array) -> Array:
        gaps = self._true.at(states)
        gradients = self._lowered.with_gradients(states.reshape(-1, states.shape[-1]))[1]
        level = (gradients[..., self._position] ** 2).sum(axis=-1).reshape(gaps.shape)
        steepness = np.sqrt(np.maximum(1.0 - level, 0.0) + 1e-6)
        return self._scale * (steepness - _STEEPEST) - _RELIEF * np.maximum(gaps, 0.0)


@lru_cache(maxsize=16)
def _lowered(scene: Scene) -> Scene:
    heights = [height_range(shape) for shape in scene.shapes if shape.body == OBJECT]
    height = scene.object.height - _RIM * float(np.ptp(heights))
    return replace(scene, object=replace(scene.object, height=height))
