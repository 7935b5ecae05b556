"""Planning for an object that slides on a table with dry friction."""

from dataclasses import replace

import numpy as np

from ..exceptions import InputError
from .description import Scene
from .footprint import footprint
from .scenario import Scenario


def friction_radius(scene: Scene) -> float:
    """The table's largest torque over its largest force, for even pressure under the object, m.

    That is the mean distance of the footprint from the centre of mass.

    Raises:
        InputError: The object has no flat base.
    """
    polygons = footprint(scene)
    if not polygons:
        raise InputError("the object has no flat base to slide on; give its friction radius")
    corners = np.concatenate(polygons)
    edges = np.concatenate([np.roll(polygon, -1, axis=0) - polygon for polygon in polygons])
    # Each edge spans a triangle with the origin, over which the mean distance is two thirds of
    # that over the edge. Signed areas make this hold wherever the origin lies.
    areas = corners[:, 0] * edges[:, 1] - corners[:, 1] * edges[:, 0]
    along = corners + np.linspace(0.0, 1.0, 201)[1::2, None, None] * edges
    distances = np.linalg.norm(along, axis=-1).mean(axis=0)
    return float(2.0 / 3.0 * (areas @ distances) / areas.sum())


def on_table(scenario: Scenario) -> Scenario:
    """The scenario as it should be planned when its planar object slides on a real table."""
    scene = scenario.scene
    if scene.object.motion != "planar":
        return scenario
    inertia = scene.object.mass * friction_radius(scene) ** 2 * np.eye(3)
    return replace(scenario, scene=replace(scene, object=replace(scene.object, inertia=inertia)))
