"""How tightly the object fits between fixed shapes, as a peg does in its slot."""

from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..scene.description import WORLD
from ..scene.scenario import Scenario

FACING = 0.9
"""Two sides face each other, or are the same, if the cosine of their normals is beyond this."""


def fixed_sides(scenario: Scenario, pose: Array) -> tuple[Array, Array]:
    """Return the gap and the normal of each point at which a fixed shape may push the object.

    A normal has the axes of the object's position, and points into the object.
    """
    space, shapes = scenario.space, scenario.scene.shapes
    rows = scenario.system.contact_rows(space.join(space.joints_of(scenario.x0), pose))
    normals = rows.jacobian[:, 0, space.position]
    kept = np.array([shapes[shape].body == WORLD for shape in rows.shape], bool)
    kept &= np.linalg.norm(normals, axis=1) > FACING
    return rows.gap[kept], normals[kept]


@lru_cache(maxsize=16)
def least_play(scenario: Scenario) -> float:
    """Return the least room between two fixed sides at any pose that the task names, in m."""
    plays = [np.inf]
    for pose in (scenario.space.pose_of(scenario.x0), *scenario.via, scenario.goal):
        gaps, normals = fixed_sides(scenario, pose)
        plays += [*np.add.outer(gaps, gaps)[normals @ normals.T < -FACING]]
    return max(float(min(plays)), 0.0)
