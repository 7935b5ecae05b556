"""Magnitudes that the solver takes from a scene, so that one set of settings serves all scenes."""

from functools import lru_cache

import numpy as np

from ..contact.cores import core_of
from ..scene.description import OBJECT, Scene
from ..scene.scenario import Scenario


@lru_cache(maxsize=16)
def object_size(scene: Scene) -> float:
    """The radius of a ball about the object's frame that holds it, in m."""
    cores = [core_of(shape).moved(shape.placement) for shape in scene.shapes if shape.body == OBJECT]
    return max(float(np.linalg.norm(core.vertices, axis=1).max()) + core.radius for core in cores)


def search_kappa(scenario: Scenario) -> float:
    """The smoothing at which the search begins: three times the scenario's, within a cap.

    Smoothed contacts push from afar. Above the cap they would carry the object a good part of its
    size over the horizon, and plans that rely on that do not survive the exact dynamics.
    """
    scene = scenario.scene
    resistance = scene.object.mass / scene.time_step**2
    points = max(len(scenario.system.contacts(scenario.x0).distance), 1)
    cap = 0.6 * resistance * object_size(scene) ** 2 / (points * scenario.horizon)
    return min(3.0 * scenario.kappa, cap)


def constraint_penalty(scenario: Scenario) -> float:
    """A price per m or rad of violation that outweighs the pull of the goal."""
    weights = scenario.weights
    return max(1e3, 6.0 * object_size(scenario.scene) * weights.terminal * float(weights.object.max()))
