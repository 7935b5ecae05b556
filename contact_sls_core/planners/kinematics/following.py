"""Links that move with the object which they touch."""

import numpy as np

from ...base.arrays import Array
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from ...scene.settings import typical_lever

_TOUCHING = 0.05  # radii of the object; links that are this near move with it
_DAMPING = 1e-3


def following(scenario: Scenario, x: Array, motion: Array) -> Array:
    """Return the least joint motion with which the touching links follow the object's."""
    scene, m, rows = scenario.scene, len(scenario.u0), scenario.system.contact_rows(x)
    on_link = np.array([scene.shapes[index].body >= 0 for index in rows.shape], bool)
    slopes = rows.jacobian[on_link & (rows.gap < _TOUCHING * object_radius(scene))]
    slopes = slopes.reshape(-1, scenario.space.size)
    gram = slopes[:, :m].T @ slopes[:, :m] + _DAMPING * typical_lever(scene) ** 2 * np.eye(m)
    return -np.linalg.solve(gram, slopes[:, :m].T @ slopes[:, m:] @ motion)
