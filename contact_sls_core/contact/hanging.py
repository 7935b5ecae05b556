"""Where an object hangs in a pinch. It can then swing, which no quasistatic model sees."""

import numpy as np

from ..base.arrays import Array
from ..scene.description import WORLD, Scene
from ..scene.extents import object_radius
from .system import distances_of

_TOUCHING = 1e-3  # radii of the object


def hangs(scene: Scene, states: Array) -> Array:
    """Return for each state whether a spatial object touches nothing but one or two links."""
    if scene.object_motion.rests_on_table:
        return np.zeros(len(states), bool)
    touching = distances_of(scene, scene.contacts).at(states) < _TOUCHING * object_radius(scene)
    fixed = [scene.shapes[shape].body == WORLD for shape, _ in scene.contacts]
    return (touching.sum(axis=1) <= 2) & ~touching[:, fixed].any(axis=1)
