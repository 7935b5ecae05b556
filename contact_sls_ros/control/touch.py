"""Which joints have something to press on. The executor asks this without Numba."""

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.scene.description import Shape
from contact_sls_core.scene.extents import object_radius
from contact_sls_core.scene.scenario import Scenario

# A link may seem this far from an object that it holds, beyond the declared errors, in m.
_CALIBRATION_ERROR = 0.005
_ITERATIONS = 100


def pressing_joints(scenario: Scenario, x: Array) -> Array:
    """Return a mask of the joints that carry a link which touches the object, or their own weight.

    In doubt a link counts as touching, because the opposite mistake would drop a grasp.
    """
    declared = scenario.uncertainty.surface_seen(object_radius(scene := scenario.scene))
    placements, pressing = scene.shape_placements(x), np.zeros(len(scene.bodies), bool)
    for body, joint in enumerate(scene.bodies):
        pressing[scene.chain(body)] |= not joint.gravity_compensated
    for pair in scene.contacts:
        link, part = (scene.shapes[index] for index in pair)
        gap = _CALIBRATION_ERROR + 2.0 * declared + link.mesh_error + part.mesh_error
        if link.body >= 0 and not pressing[link.body]:
            pressing[scene.chain(link.body)] |= are_near(link, part, placements[list(pair)], gap)
    return pressing @ np.abs(scene.body_rates()) > 0.0


def are_near(first: Shape, second: Shape, placements: Array, gap: float) -> bool:
    """Return false if a plane is found that parts two bounded shapes by more than ``gap``.

    This is Gilbert's algorithm, which closes in on the shortest vector between them.
    """

    def extreme(direction: Array) -> Array:
        return _furthest(first, placements[0], direction) - _furthest(
            second, placements[1], -direction
        )

    shortest = extreme(placements[1, :3, 3] - placements[0, :3, 3])
    for _ in range(_ITERATIONS):
        if (length := np.linalg.norm(shortest)) <= gap:
            break
        point = extreme(-shortest)
        if point @ shortest > gap * length:
            return False
        step = point - shortest
        shortest = shortest + min(-(shortest @ step) / (step @ step), 1.0) * step
    return True


def _furthest(shape: Shape, placement: Array, direction: Array) -> Array:
    """Return a point of the placed shape that lies furthest along the world's ``direction``."""
    local = direction @ placement[:3, :3]
    if shape.kind == "polytope":
        point = shape.vertices[(shape.vertices @ local).argmax()]
    elif shape.kind == "box":
        point = 0.5 * np.sign(local) * shape.size
    else:
        radius, length = (*shape.size, 0.0)[:2]
        outwards = local * (1.0, 1.0, shape.kind != "cylinder")
        point = radius * outwards / max(float(np.linalg.norm(outwards)), 1e-300)
        point[2] += 0.5 * length * np.sign(local[2])
    return placement[:3, :3] @ point + placement[:3, 3]
