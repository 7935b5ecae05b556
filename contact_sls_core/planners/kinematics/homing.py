"""The path on which the robots return to a scenario's start without a collision."""

import numpy as np

from ...base.arrays import Array
from ...contact.system import distances_of
from ...exceptions import SolveError
from ...scene.description import WORLD
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from .free_motion import FreeSpace

_MARGIN = 0.2  # radii of the object, which a detour keeps from everything where it can
_NOISE = 0.03  # radii of the object; a measured pose may show this much overlap where there is none


def path_home(scenario: Scenario, joints: Array, pose: Array) -> Array:
    """Return the postures through which straight moves lead from ``joints`` to the start.

    The object stays at ``pose``. The path is a single move if that touches nothing, so a robot that
    holds the object and is almost home does not let go.

    Raises:
        SolveError: The start posture would be inside the object, the object would drop, or
            no path was found.
    """
    scene, radius = scenario.scene, object_radius(scenario.scene)
    free, start = FreeSpace.of(scene, _MARGIN * radius), scenario.x0[: len(joints)]
    now, planned = (free.distances.at(x) for x in (np.append(start, pose), scenario.x0))
    depths = np.minimum(planned, 0.0) - now - 2.0 * scenario.uncertainty.start_position
    if depths.max(initial=0.0) > _NOISE * radius:
        names = " and ".join(scene.shapes[index].name for index in free.pairs[depths.argmax()])
        raise SolveError(f"at the start, {names} would overlap; move the object out of the way")
    direct = free.is_direct(joints, start, pose, _NOISE * radius)
    keeps_grip = direct and free.length(start - joints) < radius
    if not keeps_grip and _is_carried(scenario, np.append(joints, pose)):
        raise SolveError("the robots carry the object, and it would drop; take it out first")
    if direct:
        return start[None]
    path = free.path(joints, start, pose, np.inf, np.random.default_rng(0))
    if path is None:
        raise SolveError("no path to the start was found; move the robot or the object by hand")
    return path[1:]


def _is_carried(scenario: Scenario, x: Array) -> bool:
    """Return whether links touch a spatial object that is near no fixed shape."""
    scene = scenario.scene
    near = distances_of(scene, scene.contacts).at(x) < _MARGIN * object_radius(scene)
    fixed = np.array([scene.shapes[other].body == WORLD for other, _ in scene.contacts], bool)
    return not scene.space.object_motion.rests_on_table and bool(
        near.any() and not near[fixed].any()
    )
