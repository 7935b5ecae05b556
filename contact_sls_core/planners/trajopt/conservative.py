"""The scenario on which the physical model is searched, in which every grip is poorer.

An optimiser grips no harder than it must, so its grips lie at the edge of their friction cones.
With links that are more slippery and a little thinner, that edge lies well inside the true cones.
Narrower joint limits likewise leave room for the feedback.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...certify.sampling import LEAST_SURFACE_ERROR, parameter_ranges
from ...contact.step import SURFACE
from ...scene.description import Scene, Shape
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from ...scene.settings import typical_lever
from ..options import ScaleOptions

_GRIP_DEPTH = 1.5  # times the error that a grip must survive, by which links are thinned
_THINNEST = 0.5  # no size of a shape is cut below this part of itself
_LARGEST_ROOM = 0.08  # no joint limit moves in by more than this part of the range


def conservative_scenario(scenario: Scenario, options: ScaleOptions) -> Scenario:
    """Return the scenario with poorer grips and narrower joint limits."""
    friction = options.grip_friction * (1.0 - scenario.uncertainty.friction)
    surface = float(parameter_ranges(scenario)[1, SURFACE])
    if scenario.space.object_motion.rests_on_table:  # thin links would meet a round side too high
        surface = max(scenario.uncertainty.surface, LEAST_SURFACE_ERROR)
    error = 2.0 * surface + scenario.uncertainty.position_noise  # the feedback passes noise on
    scene = _with_poorer_grips(scenario.scene, friction, _GRIP_DEPTH * error)
    lower, upper = scene.joint_values("lower"), scene.joint_values("upper")
    room = options.limit_room * object_radius(scene) / typical_lever(scene)
    room = np.minimum(room, _LARGEST_ROOM * (upper - lower))
    begun = np.array([scenario.x0[: len(lower)], scenario.u0])
    lower, upper = np.minimum(lower + room, begun.min(0)), np.maximum(upper - room, begun.max(0))
    return replace(scenario, scene=_with_limits(scene, tuple(lower), tuple(upper)))


@lru_cache(maxsize=16)
def _with_limits(scene: Scene, lower: tuple[float, ...], upper: tuple[float, ...]) -> Scene:
    limits = zip(scene.joints, lower, upper, strict=True)
    return replace(
        scene, joints=tuple(replace(j, lower=low, upper=high) for j, low, high in limits)
    )


@lru_cache(maxsize=16)
def _with_poorer_grips(scene: Scene, friction: float, depth: float) -> Scene:
    links = {link for link, _ in scene.link_contacts}
    depths = {link: 0.0 if _is_knuckle(scene, link) else depth for link in links}
    shapes = tuple(
        replace(_thinner(shape, depths[index]), friction=friction * shape.friction)
        if index in links
        else shape
        for index, shape in enumerate(scene.shapes)
    )
    clearances = tuple(
        replace(gap, distance=gap.distance + (depths.get(gap.first, 0) + depths.get(gap.second, 0)))
        for gap in scene.clearances
    )
    return replace(scene, shapes=shapes, clearances=clearances)


def _is_knuckle(scene: Scene, link: int) -> bool:
    """Return whether a shape is on the first of several joints, beside a spatial object.

    It can hardly give way, so the object would jam where the search had let it pass.
    """
    body = scene.shapes[link].body
    is_first = len(scene.chain(body)) == 1 and any(one.parent == body for one in scene.bodies)
    is_free = not scene.space.object_motion.rests_on_table
    return is_first and scene.bodies[body].kind == "revolute" and is_free


def _thinner(shape: Shape, depth: float) -> Shape:
    if shape.kind == "polytope":
        center, sides = shape.vertices.mean(axis=0), np.ptp(shape.vertices, axis=0)
        factors = np.maximum(1.0 - 2.0 * depth / sides, _THINNEST)
        return replace(shape, vertices=center + factors * (shape.vertices - center))
    cuts = {"box": (2.0, 2.0, 2.0), "cylinder": (1.0, 2.0)}.get(shape.kind, (1.0, 0.0))
    sizes = (
        max(size - cut * depth, _THINNEST * size)
        for size, cut in zip(shape.size, cuts, strict=False)
    )
    return replace(shape, size=tuple(sizes))
