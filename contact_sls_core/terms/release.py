"""The constraints on an object that is left to itself: the release, and the limit on its drops."""

import numpy as np

from ..base.arrays import Array
from ..contact.system import distances_of
from ..policy.path import Trajectory
from ..scene.description import OBJECT, Scene
from ..scene.extents import object_radius
from ..scene.frames import frames_of
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from .constraint import Constraint, Enforcement
from .term import Jacobian

RELEASE_DISTANCE = 0.01
"""Every link ends at least this far from an object that is released, in m."""

_TOUCHING = 0.06  # radii of the object; its surface is not known exactly


def pairs_with_object(scene: Scene) -> tuple[tuple[int, int], ...]:
    """Return each shape of a moving link with each shape of the object."""
    links, own = (
        [index for index, shape in enumerate(scene.shapes) if belongs(shape.body)]
        for belongs in (lambda body: body >= 0, lambda body: body == OBJECT)
    )
    return tuple((link, part) for link in links for part in own)


class Release(Constraint):
    """In the last state every link has let go, also those that may never touch the object."""

    name, enforcement = "release of the object", Enforcement.RUNS
    remedy = "leave the links room to back away at the goal, or plan without release"

    def __init__(self, scenario: Scenario) -> None:
        scene = scenario.scene.with_unlisted_shapes
        self._distances = distances_of(scene, pairs_with_object(scene))

    def values(self, path: Trajectory) -> Array:
        values = np.full(path.states.shape[:-1], -np.inf)
        nearest = self._distances.at(path.states[..., -1, :]).min(axis=-1, initial=np.inf)
        values[..., -1] = RELEASE_DISTANCE - nearest
        return values

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        stage = np.zeros((len(path.states), 1, space.size + space.n_joints))
        distances, gradients = self._distances.with_gradients(path.states[-1:])
        stage[-1, 0, : space.size] = -gradients[0, distances[0].argmin()]
        return Jacobian(stage)


class DropLimit(Constraint):
    """In no step does the object's centre sink by more than ``max_drop`` by itself.

    What a link that touches it at both ends of the step would carry it by does not count. A row
    that holds even without that is only an upper bound.
    """

    name, enforcement = "drop of the object", Enforcement.RUNS
    remedy = "allow a larger max_drop, or give the object a goal at which it rests"

    def __init__(self, scenario: Scenario) -> None:
        scene, self._limit = scenario.scene, scenario.max_drop
        self._scene, self._down = scene, scene.down
        pairs = scene.link_contacts
        self._distances = distances_of(scene, pairs)
        self._bodies = np.array([scene.shapes[link].body for link, _ in pairs], int)

    @staticmethod
    def is_needed(scenario: Scenario) -> bool:
        """Return whether a limit is stated, and the object can fall."""
        can_fall = not scenario.scene.object_motion.rests_on_table and scenario.scene.gravity.any()
        return bool(can_fall and np.isfinite(scenario.max_drop))

    def values(self, path: Trajectory) -> Array:
        space, states = self._scene.space, path.states
        values = np.diff(states[..., space.position] @ self._down, axis=-1) - self._limit
        if (far := values > 0.0).any() and len(self._bodies):
            values[far] -= self._carried(states[..., :-1, :][far], states[..., 1:, :][far])
        return values

    def jacobian(self, space: StateSpace, path: Trajectory) -> Jacobian:
        """The links are taken to carry the object as far as they do."""
        stage = np.zeros((len(path.commands), 1, space.size + space.n_joints))
        stage[..., space.position] = -self._down
        return Jacobian(stage, -stage[..., : space.size])

    def _carried(self, before: Array, after: Array) -> Array:
        """Return how far the links that touch the object would take its centre along."""
        scene, space = self._scene, self._scene.space
        gaps = np.maximum(self._distances.at(before), self._distances.at(after))
        touches, farthest = gaps < _TOUCHING * object_radius(scene), np.zeros(len(before))
        for body in np.unique(self._bodies):
            first, last = (
                frames_of(scene, body, np.zeros(3), space.joints_of(x)) for x in (before, after)
            )
            lever = (before[:, space.position] - first.position)[..., None]
            turned = last.rotation @ first.rotation.transpose(0, 2, 1) @ lever - lever
            way = np.linalg.norm(last.position - first.position + turned[..., 0], axis=1)
            farthest = np.maximum(farthest, way * touches[:, self._bodies == body].any(axis=1))
        return farthest
