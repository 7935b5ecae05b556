"""Prepare a scenario for drawing: find its extent, and cut unbounded shapes to a finite size."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ..base.arrays import Array
from ..scene.description import OBJECT, WORLD, Shape, Visual
from ..scene.motions import Motion
from ..scene.scenario import Scenario
from .meshes import transformed, triangles
from .visuals import found_visuals


class Stage:
    """A stage holds the drawable geometry of a scenario. `stage_of` caches one per scenario.

    Attributes:
        scenario: This is the scenario that is drawn.
        corners: These world points span the robots at the start, and the object at start and goal.
        size: This is the longest side of the bounding box of ``corners``, in m. It sets the scale
            of lines and text.
        up: This unit vector points against gravity, or along the world's z axis if there is none.
        shapes: These are the scene's shapes, with each half-space replaced by a thin slab.
        fences: One of these thin fixed boxes lies on each face of the object's allowed region.
        object_radius: This is the distance from the object's centre to its farthest point, in m.
        landmarks: These points in the object's frame show its pose. A spatial object has its
            centre and the tips of its axes, which stick out of it. Any other object has the centre
            of its top and, if it can turn, a point on its rim.
    """

    def __init__(self, scenario: Scenario) -> None:
        scene = scenario.scene
        self.scenario = scenario
        body = _surface_points([shape for shape in scene.shapes if shape.body == OBJECT])
        placements = scene.body_placements(scenario.x0)
        robots = [
            transformed(
                placements[index], _surface_points([s for s in scene.shapes if s.body == index])
            )
            for index in range(len(scene.bodies))
        ]
        ends = (placements[OBJECT], scene.object_placement(scenario.goal))
        self.corners = np.concatenate([*robots, *(transformed(end, body) for end in ends)])
        self.size = float(np.ptp(self.corners, axis=0).max()) or 1.0
        weight = np.linalg.norm(scene.gravity)
        self.up = -scene.gravity / weight if weight else np.array([0.0, 0.0, 1.0])
        self.object_radius = float(np.linalg.norm(body, axis=1).max()) or 0.05 * self.size
        self.landmarks = _landmarks(body, scene.object_motion)
        self.shapes = tuple(
            self._slab(shape, placements[shape.body]) if shape.kind == "halfspace" else shape
            for shape in scene.shapes
        )
        self.fences = tuple(
            self._slab(_outer_halfspace(face.name, face.normal, face.offset), np.eye(4))
            for face in scenario.region
        )

    @cached_property
    def visuals(self) -> tuple[Visual, ...]:
        """These are the scene's visuals that can be drawn on this machine."""
        return found_visuals(self.scenario.scene)

    def placed(self, x: Array) -> list[tuple[Shape, Array]]:
        """Return each of `shapes` with its world placement at the state ``x``."""
        bodies = self.scenario.scene.body_placements(x)
        return [(shape, bodies[shape.body] @ shape.placement) for shape in self.shapes]

    def object_at(self, pose: Array) -> list[tuple[Shape, Array]]:
        """Return the object's shapes with their world placements when the object is at ``pose``."""
        body = self.scenario.scene.object_placement(pose)
        return [(shape, body @ shape.placement) for shape in self.shapes if shape.body == OBJECT]

    def bones(self, x: Array) -> Array:
        """Return the line segments that join each robot's joints and shapes at the state ``x``.

        They are in the world frame, and have shape (segments, 2, 3). Drawing them keeps a robot
        in one piece when only some of its links have a shape.
        """
        bodies = self.scenario.scene.body_placements(x)
        ends = [transformed(bodies[body], segment) for body, segment in self._bones]
        return np.array(ends).reshape(-1, 2, 3)

    def local_bones(self) -> list[tuple[int, Array]]:
        """Return the body of each of the `bones`, and its two ends in that body's frame."""
        return list(self._bones)

    @cached_property
    def _bones(self) -> list[tuple[int, Array]]:
        scene = self.scenario.scene
        parts = [(joint.parent, joint.placement) for joint in scene.bodies]
        parts += [(shape.body, shape.placement) for shape in scene.shapes]
        return [(body, np.array([np.zeros(3), end[:3, 3]])) for body, end in parts if body >= 0]

    def object_frames(self, states: Array) -> tuple[Array, Array]:
        """Return the object's world positions (..., 3) and rotation matrices (..., 3, 3)."""
        scene = self.scenario.scene
        placements = scene.object_placement(scene.space.pose_of(np.asarray(states, dtype=float)))
        return placements[..., :3, 3], placements[..., :3, :3]

    def paths(self, states: Array) -> Array:
        """Return the world positions of the `landmarks`, with shape (landmarks, ..., 3)."""
        position, rotation = self.object_frames(states)
        return position + np.einsum("...ij,lj->l...i", rotation, self.landmarks)

    def _slab(self, halfspace: Shape, body: Array) -> Shape:
        """Return a thin box that lies just inside a half-space and is as wide as the stage."""
        inside = transformed(np.linalg.inv(body @ halfspace.placement), self.corners)
        low, high = inside.min(axis=0), inside.max(axis=0)
        sides = 1.2 * (high - low) + 0.05 * self.size
        sides[2], offset = 0.004 * self.size, np.eye(4)
        offset[:3, 3] = *(0.5 * (low + high))[:2], -0.5 * sides[2]
        placement = halfspace.placement @ offset
        return replace(halfspace, kind="box", size=tuple(sides.tolist()), placement=placement)


@lru_cache(maxsize=8)
def stage_of(scenario: Scenario) -> Stage:
    """Return the scenario's `Stage`, which is built on the first call and then cached."""
    return Stage(scenario)


def _surface_points(shapes: list[Shape]) -> Array:
    """Return a body's origin and the mesh vertices of its shapes, in the body's frame."""
    surfaces = [transformed(shape.placement, triangles(shape)).reshape(-1, 3) for shape in shapes]
    return np.concatenate([np.zeros((1, 3)), *surfaces])


def _landmarks(body: Array, motion: Motion) -> Array:
    if not motion.rests_on_table:
        return np.linalg.norm(body, axis=1).max() * np.eye(4, 3, k=-1)
    reach = np.diag(body.max(axis=0))
    return reach[2] + np.array([np.zeros(3), reach[0]])[: 2 if motion.turns else 1]


def _outer_halfspace(name: str, normal: Array, offset: float) -> Shape:
    """Return the half-space ``normal . p >= offset``, which lies beyond a face of the region."""
    length = np.linalg.norm(normal) or 1.0
    inwards = -np.pad(normal, (0, 3 - len(normal))) / length
    across = np.cross(np.eye(3)[2 - np.abs(inwards[::-1]).argmin()], inwards)
    across /= np.linalg.norm(across)
    placement = np.eye(4)
    placement[:3] = np.column_stack(
        [across, np.cross(inwards, across), inwards, -inwards * offset / length]
    )
    return Shape(name, "halfspace", WORLD, placement)
