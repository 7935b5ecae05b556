"""Draw the scene from above if it is planar, and otherwise shaded and from an oblique angle."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from scipy.spatial import ConvexHull

from ..base.arrays import Array
from ..drawing import palette
from ..drawing.envelope import landmark_boxes
from ..drawing.meshes import normals, transformed, triangles
from ..drawing.stage import Stage, stage_of
from ..policy.plan import Plan
from ..scene.description import OBJECT, WORLD, Shape

_LIGHT = np.array([-0.3, 0.5, 0.8])
_UNDERLAY = 1.1  # the z-order between the fixed shapes and those that move
_OVERLAY = 3  # the z-order of lines over the solids


class SceneView:
    """A view draws a plan's limits, start, goal, path and tube once, and any state on request."""

    def __init__(self, axes: Axes, plan: Plan, states: Array) -> None:
        """Draw the parts that do not move, and fit the axes to the ``states`` to be shown."""
        self._axes, self._stage = axes, stage_of(plan.scenario)
        self._from_above = _is_planar(self._stage)
        self._camera = np.eye(3) if self._from_above else _oblique_camera(self._stage.up)
        stage, scenario = self._stage, plan.scenario
        for fence in stage.fences:
            colour = palette.BROKEN
            self._draw_outline(fence, fence.placement, ec=colour, fc=(*colour, 0.12), label="limit")
        for shape, placement in stage.placed(scenario.x0):
            if shape.body == OBJECT or (shape.body != WORLD and self._from_above):
                faint = {"ec": palette.BONE, "ls": ":", "lw": 0.8, "zorder": 1.2}
                self._draw_outline(shape, placement, fill=False, label="start", **faint)
        for shape, placement in stage.object_at(scenario.goal):
            self._draw_outline(shape, placement, ec=palette.GOAL, ls="--", fill=False, label="goal")
        for shape, placement in (one for pose in scenario.via for one in stage.object_at(pose)):
            self._draw_outline(shape, placement, ec=palette.GOAL, ls=":", fill=False, label="via")
        goal = scenario.space.join(scenario.u0, scenario.goal)
        self._draw_orientation(goal, color=palette.GOAL, linestyle="--")
        self._draw_tube(plan)
        self.paths(plan.states, color=palette.NOMINAL, linewidth=1.0, label="nominal")
        self._set_limits(states)

    def state(self, x: Array) -> list[Artist]:
        """Draw the robots, the object and the surroundings at the state ``x``.

        Remove the returned artists before drawing another state.
        """
        bones = self._stage.bones(x) @ self._camera[:2].T
        skeleton = LineCollection(list(bones), color=palette.BONE, linewidth=3, zorder=1.5)
        placed = sorted(self._stage.placed(x), key=lambda entry: self._draw_order(*entry))
        solids = [artist for entry in placed for artist in self._draw_solid(*entry)]
        heading = self._draw_orientation(x, color=palette.ACTUAL)
        return [self._axes.add_collection(skeleton, autolim=False), *solids, heading]

    def paths(self, states: Array, **style: Any) -> Artist:
        """Draw the paths of the object's landmarks for states shaped (..., steps, state size)."""
        points = self._stage.paths(states) @ self._camera[:2].T
        return self._draw_lines(points.reshape(-1, states.shape[-2], 2), **style)

    def _draw_lines(self, lines: Iterable[Array], **style: Any) -> Artist:
        collection = LineCollection(list(lines), zorder=_OVERLAY, **style)
        return self._axes.add_collection(collection, autolim=False)

    def _draw_orientation(self, x: Array, **style: Any) -> Artist:
        centre, *tips = self._stage.paths(x) @ self._camera[:2].T
        return self._draw_lines((np.array([centre, tip]) for tip in tips), linewidth=1.2, **style)

    def _draw_tube(self, plan: Plan) -> None:
        box = triangles(Shape("unit box", "box", WORLD, size=(1.0, 1.0, 1.0)))
        corners = np.unique(box.reshape(-1, 3), axis=0)
        centres, sides = landmark_boxes(plan)
        points = (centres[..., None, :] + sides[..., None, :] * corners) @ self._camera[:2].T
        swept = np.concatenate([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 16, 2)
        widths = np.maximum(sides[:, :-1], sides[:, 1:]).max(axis=-1).ravel()
        wide = widths > self._stage.object_radius
        on_table = not self._from_above and plan.scenario.scene.object_motion.turns_on_table
        order = _UNDERLAY if on_table else _OVERLAY  # from the side, it would hide the object
        self._draw_union(swept[~wide], alpha=0.4, zorder=order, label="tube")
        self._draw_union(swept[wide], alpha=0.1, zorder=_UNDERLAY, label="very wide tube")

    def _draw_union(self, pieces: Array, **style: Any) -> None:
        """Tint the hulls of ``pieces`` as one path, which is no darker where they overlap."""
        if len(pieces):
            outlines = (np.vstack([hull, hull[0]]) for hull in map(_silhouette, pieces))
            union = Path.make_compound_path(*(Path(one, closed=True) for one in outlines))
            has_area = self._stage.scenario.scene.object_motion.translations > 1
            edge = 0.0 if has_area else 3.0
            self._axes.add_artist(PathPatch(union, color=palette.SAFE, linewidth=edge, **style))

    def _in_camera_frame(self, shape: Shape, placement: Array) -> Array:
        """Return a shape's triangles in the camera's frame: right, up and towards the viewer."""
        return transformed(placement, triangles(shape)) @ self._camera.T

    def _draw_order(self, shape: Shape, placement: Array) -> tuple[bool, float]:
        """Return the key that sorts shapes for painting. Fixed shapes go first, from the lowest."""
        if shape.body == WORLD:
            return False, (transformed(placement, triangles(shape)) @ self._stage.up).max()
        return True, shape.body if self._from_above else self._in_camera_frame(shape, placement)[
            ..., 2
        ].mean()

    def _draw_outline(self, shape: Shape, placement: Array, **style: Any) -> Artist:
        outline = _silhouette(self._in_camera_frame(shape, placement)[..., :2].reshape(-1, 2))
        return self._axes.add_artist(Polygon(outline, **{"zorder": _OVERLAY, **style}))

    def _draw_solid(self, shape: Shape, placement: Array) -> list[Artist]:
        colours = {OBJECT: palette.OBJECT, WORLD: palette.SURROUNDINGS}
        colour = np.array(colours.get(shape.body, palette.ROBOT))
        style = {"ec": 0.55 * colour, "lw": 0.7, "zorder": 1 if shape.body == WORLD else 2}
        if self._from_above:
            return [self._draw_outline(shape, placement, fc=colour, **style)]
        faces = self._in_camera_frame(shape, placement)
        faces = faces[normals(faces)[:, 2] > 0]
        facing = normals(faces) / np.linalg.norm(normals(faces), axis=1, keepdims=True)
        shades = np.clip(np.outer(0.78 + 0.28 * facing @ _LIGHT, colour), 0.0, 1.0)
        flat: Any = faces[..., :2]  # as one array, which is much quicker than a list
        surface = PolyCollection(flat, color=shades, lw=0.4, zorder=style["zorder"])
        self._axes.add_collection(surface, autolim=False)
        return [surface, self._draw_outline(shape, placement, fill=False, **style)]

    def _set_limits(self, states: Array) -> None:
        axes, stage = self._axes, self._stage
        points = [stage.corners @ self._camera.T]
        for x in states[:: max(len(states) // 12, 1)]:
            moving = (entry for entry in stage.placed(x) if entry[0].body != WORLD)
            points += [self._in_camera_frame(*entry).reshape(-1, 3) for entry in moving]
        near = [*stage.fences, *(shape for shape in stage.shapes if shape.body == WORLD)]
        middle = points[0].mean(axis=0)
        for outline in (
            self._in_camera_frame(shape, shape.placement).reshape(-1, 3) for shape in near
        ):
            if np.abs(outline - middle).max() < 1.2 * stage.size:
                points.append(outline)
        axes.update_datalim(np.concatenate(points)[:, :2])
        axes.margins(0.03)
        axes.set_aspect("equal", adjustable="datalim")
        axes.autoscale_view()
        if self._from_above:
            axes.set(xlabel="x (m)", ylabel="y (m)")
            return
        axes.set(xticks=[], yticks=[])
        for name, direction in zip("xyz", 22.0 * self._camera[:2].T, strict=True):
            arrow = {"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 0, "color": palette.BONE}
            axes.annotate(
                name,
                (40, 36),
                tuple(1.3 * direction),
                "axes points",
                "offset points",
                arrow,
                ha="center",
                va="center",
            )


def _silhouette(points: Array) -> Array:
    return points[ConvexHull(points, qhull_options="QJ").vertices] if np.ptp(points) else points


def _is_planar(stage: Stage) -> bool:
    """Return whether the object and every joint move in horizontal planes."""
    scene = stage.scenario.scene
    bodies = scene.body_placements(stage.scenario.x0)
    return scene.object_motion.rests_on_table and all(
        abs(abs(bodies[i][2, :3] @ joint.axis) - (joint.kind == "revolute")) < 1e-4
        for i, joint in enumerate(scene.bodies)
    )


def _oblique_camera(up: Array) -> Array:
    """Return the rotation matrix of a camera that looks down from 40 degrees above the ground.

    Its rows are the directions right, up and towards the viewer.
    """
    side = np.cross(up, np.eye(3)[np.argsort(np.abs(up), kind="stable")[0]])
    side /= np.linalg.norm(side)
    level = np.cos(0.5) * -side + np.sin(0.5) * np.cross(side, up)
    towards = np.cos(0.7) * level + np.sin(0.7) * up
    right = np.cross(up, level)
    return np.array([right, np.cross(towards, right), towards])
