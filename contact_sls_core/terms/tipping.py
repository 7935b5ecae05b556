"""The constraint that a push must not tip a planar object over."""

import numpy as np

from ..base.arrays import Array
from ..contact.points import ContactRows
from ..policy.path import Trajectory
from ..scene.description import OBJECT
from ..scene.extents import height_range, object_radius
from ..scene.footprint import object_bottom
from ..scene.scenario import Scenario
from ..scene.support import support_of
from .constraint import Constraint, Enforcement

_AT_REST = 2e-3  # radii of the object; a step in which it moves much less than this is no push
_TOUCHING = 0.02  # radii of the object; a link this near may be the one that pushes
_LEAN = 0.01  # rad; an object may lean this much without leaving its tube


class Tipping(Constraint):
    """The centre of pressure stays within the object's base, at the highest declared friction.

    A push at the height ``h`` that overcomes the friction ``mu`` moves the centre of pressure
    forwards by ``mu h``, and by less the more the object turns. A row is the distance by which that
    point lies beyond the nearest edge of the base. Where several links touch, the highest counts.
    """

    name = "the base against tipping"
    enforcement = Enforcement.RUNS
    remedy = "let the links push lower on the object, or declare less friction if your table allows"

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._support = scenario, support_of(scenario.scene)
        self._friction = self._support.friction * (1.0 + scenario.uncertainty.friction)
        self._radius, self._flat = object_radius(scenario.scene), scenario.scene.moves_in_plane

    @staticmethod
    def is_possible(scenario: Scenario) -> bool:
        """Return whether a push at its top could tip the scenario's object.

        This must not depend on the links, since the search's thinner ones need the same rows.
        """
        scene, support = scenario.scene, support_of(scenario.scene)
        if not scene.object_motion.turns_on_table or not len(support.edges):
            return False
        top = max(height_range(shape)[1] for shape in scene.shapes if shape.body == OBJECT)
        friction = support.friction * (1.0 + scenario.uncertainty.friction)
        return friction * (top - object_bottom(scene)) >= support.inradius

    def values(self, path: Trajectory) -> Array:
        poses, edges = self._scenario.space.pose_of(path.states), self._support.edges
        motions = self._scenario.space.of_object.difference(poses[..., 1:, :], poses[..., :-1, :])
        twists = motions * [1.0, 1.0, self._support.radii[0]]
        speeds = np.sqrt((twists**2).sum(axis=-1) + (_AT_REST * self._radius) ** 2)
        angles = poses[..., :-1, 2] + 0.5 * motions[..., 2]
        forwards = (motions[..., 0] / speeds + 1j * (motions[..., 1] / speeds)) * np.exp(
            -1j * angles
        )
        pressure = self._friction * self._heights(path.states[..., 1:, :]) * forwards
        beyond = np.stack([pressure.real, pressure.imag], axis=-1) @ edges[:, :2].T - edges[:, 2]
        return beyond.max(axis=-1)

    def _heights(self, states: Array) -> Array | float:
        """Return the height above the table of the highest link that touches, or of the nearest."""
        if self._flat:
            return self._support.highest_push
        scene = self._scenario.scene
        # A Jacobian's finite differences repeat most states.
        distinct, places = np.unique(
            states.reshape(-1, states.shape[-1]), axis=0, return_inverse=True
        )
        heights = [self._height(self._scenario.system.contact_rows(x)) for x in distinct]
        table = scene.object.height + object_bottom(scene)
        return np.array(heights)[places].reshape(states.shape[:-1]) - table

    def _height(self, rows: ContactRows) -> float:
        gaps, shapes, heights = rows.gap.tolist(), rows.shape.tolist(), rows.height.tolist()
        near = max(min(gaps, default=0.0), _TOUCHING * self._radius)
        # An object that begins to tip leans away from a link at the top, and meets it lower down.
        points: dict[int, tuple[float, float]] = {}
        for gap, shape, height in zip(gaps, shapes, heights, strict=True):
            if gap <= near:
                point = gap + _LEAN * height, height
                points[shape] = min(points.get(shape, point), point)
        return max((height for _, height in points.values()), default=np.nan)
