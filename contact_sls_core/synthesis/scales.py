"""Magnitudes that the solver takes from a scene, so that one set of settings serves all scenes."""

from functools import lru_cache

import numpy as np

from ..contact.cores import core_of
from ..scene.description import OBJECT, Scene
from ..scene.scenario import Scenario


@lru_cache(maxsize=16)
def object_size(scene: Scene) -> float:
    """The radius of a ball about the object's frame that holds it, in m."""
    cores = [
        core_of(shape).moved(shape.placement) for shape in scene.shapes if shape.body == OBJECT
    ]
    return max(float(np.linalg.norm(core.vertices, axis=1).max()) + core.radius for core in cores)


def search_kappa(scenario: Scenario) -> float:
    """The smoothing at which the search begins: three times the scenario's, within a cap.

    Smoothed contacts push from afar. Above the cap they would carry the object a good part of its
    size over the horizon, or let it hover, and plans that rely on that fail on the exact dynamics.
    """
    scene, size = scenario.scene, object_size(scenario.scene)
    points = max(len(scenario.system.contacts(scenario.x0).distance), 1)
    cap = 0.6 * scene.object.mass / scene.time_step**2 * size**2 / (points * scenario.horizon)
    weight = scene.object.mass * float(np.linalg.norm(scene.gravity))
    if scene.object.motion == "spatial" and weight > 0.0:
        cap = min(cap, 0.002 * weight * size)
    return min(3.0 * scenario.kappa, cap)


def constraint_penalty(scenario: Scenario) -> float:
    """A first price per m or rad of violation. A much higher one stalls the search at its kinks."""
    weights = scenario.weights
    pull = weights.terminal * float(weights.object.max()) * object_size(scenario.scene)
    return max(30.0, 3.0 * weights.rate, 0.03 * pull)
