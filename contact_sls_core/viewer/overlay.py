"""A plan's tube, its runs and its contact forces in the browser's scene."""

from contextlib import suppress
from itertools import pairwise, product
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from ..base.arrays import Array
from ..drawing import palette
from ..drawing.envelope import landmark_boxes, relative_margin
from ..drawing.forces import force_arrows
from ..drawing.meshes import normals, triangles
from ..drawing.stage import stage_of
from ..exceptions import ContactSlsError
from ..policy.caveats import looseness
from ..policy.plan import Plan
from ..scene.description import WORLD, Shape
from .markup import legend
from .nodes import rgb
from .playback import Moment, Playback

LAYERS = ("Tube", "Disturbed runs", "Contact forces")
"""The user can show or hide each of these."""

_CUBE = triangles(Shape("", "box", WORLD, size=(1.0, 1.0, 1.0))).reshape(-1, 3)
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_THINNEST = 0.05  # of the size of what is in view; a thinner tube could not be told from a line


class Overlay:
    """What is drawn over the cell. Each of the `LAYERS` is a node with children."""

    def __init__(self, api: Any) -> None:
        self._api = api
        self.layers = {
            name: api.add_frame(f"/layer{index}", show_axes=False)
            for index, name in enumerate(LAYERS)
        }
        self._nodes: dict[str, Any] = {}
        self._marked: Playback | None = None

    def show_plan(self, plan: Plan | None) -> None:
        """Draw the tube and the nominal path of ``plan``, in place of all that was there."""
        while self._nodes:
            self._nodes.popitem()[1].remove()
        self._marked = None
        if plan is None:
            return
        (centers, sides), stage = _drawn_boxes(plan), stage_of(plan.scenario)
        self._lines("/layer0/nominal", stage.paths(plan.states), palette.NOMINAL, 1.5)
        if looseness(plan.scenario, plan.tube) > 1.0:  # only its edges leave the scene in view
            edges = centers + sides * _CORNERS[:, None, None]
            self._lines("/layer0/tube", edges, _tube_color(plan), 1.5)
            return
        faces = np.concatenate(list(map(_sweep, centers, sides)))
        self._nodes["/layer0/tube"] = self._api.add_mesh_simple(
            "/layer0/tube",
            faces.reshape(-1, 3),
            np.arange(3 * len(faces)).reshape(-1, 3),
            color=_lit(_tube_color(plan)),
            opacity=0.3,
            flat_shading=True,
            cast_shadow=False,
            receive_shadow=False,
        )

    def show_disturbed(self, plan: Plan, states: Array) -> None:
        """Draw the paths of the rollouts ``states``, (rollouts, horizon + 1, state size)."""
        self._lines("/layer1/runs", stage_of(plan.scenario).paths(states), palette.BONE, 1.0)

    def show_measured(self, plan: Plan, states: Array) -> None:
        """Draw the path of a real run."""
        self._lines("/measured", stage_of(plan.scenario).paths(states), palette.ACTUAL, 2.5)

    def mark_exit(self, run: Playback) -> None:
        """Mark where ``run`` is outside the tube, in place of the marks of any other run."""
        if run is self._marked:
            return
        self._marked = run
        for path in ("/exit", "/exit_label", "/outside"):
            self._remove(path)
        if (found := run.tube_exit) is None:
            return
        stage = stage_of(run.plan.scenario)
        paths = stage.paths(run.states)
        self._lines("/outside", np.where(run.outside[:, None], paths, np.nan), palette.BROKEN, 5.0)
        boxes = (part[:, run.steps[run.outside]] for part in _drawn_boxes(run.plan))
        centers, sides = (part.reshape(-1, 3) for part in boxes)
        self._boxes("/exit", centers, 1.05 * sides, palette.BROKEN, _solidity(run.plan))
        self._nodes["/exit_label"] = self._api.add_label(
            "/exit_label",
            f"exit at {found.time:.2f} s",
            position=paths[0, found.sample] + 0.15 * stage.object_radius * stage.up,
            anchor="bottom-center",
        )

    def show_moment(self, plan: Plan, moment: Moment, forces: bool) -> None:
        """Mark the tube's present step by the margin of the state, and draw the model's forces."""
        centers, sides = (part[:, round(moment.step)] for part in _drawn_boxes(plan))
        margin = -1.0 if moment.outside else max(relative_margin(plan, moment.step, moment.x), 0.0)
        sides = sides + 0.5 * _thinnest(plan)
        self._boxes("/layer0/now", centers, sides, palette.of_margin(margin), _solidity(plan))
        stage, arrows = stage_of(plan.scenario), np.zeros((0, 2, 3))
        if forces:
            with suppress(ContactSlsError):  # a measured state may be one in which the model jams
                contacts = plan.scenario.system.contacts(moment.x, moment.command)
                arrows = force_arrows(stage, contacts)
        if len(arrows):
            width = 0.025 * stage.object_radius
            self._nodes["/layer2/arrows"] = self._api.add_arrows(
                "/layer2/arrows",
                arrows[:, :1] * 2.0 - arrows[:, ::-1],  # each ends at its point, outside the object
                rgb(palette.FORCE),
                shaft_radius=width,
                head_radius=2.2 * width,
                head_length=4.0 * width,
            )
        else:
            self._remove("/layer2/arrows")

    def _remove(self, path: str) -> None:
        if path in self._nodes:
            self._nodes.pop(path).remove()

    def _boxes(self, path: str, centers: Array, sides: Array, color: Any, opacity: float) -> None:
        self._nodes[path] = self._api.add_batched_meshes_simple(
            path,
            _CUBE,
            np.arange(len(_CUBE)).reshape(-1, 3),
            np.tile([1.0, 0.0, 0.0, 0.0], (len(centers), 1)),
            centers,
            batched_scales=sides,
            batched_colors=_lit(color),
            opacity=opacity,
            lod="off",
            flat_shading=True,
            cast_shadow=False,
        )

    def _lines(self, path: str, points: Array, color: palette.Colour, pixels: float) -> None:
        """Draw a line through each row of ``points``, (..., points, 3)."""
        ends = np.stack([points[..., :-1, :], points[..., 1:, :]], axis=-2).reshape(-1, 2, 3)
        if len(ends := ends[np.isfinite(ends).all(axis=(1, 2))]):
            self._nodes[path] = self._api.add_line_segments(
                path, ends, rgb(color), thickness=pixels, thickness_units="screen"
            )


def legend_of(plan: Plan | None, recorded: bool) -> str:
    """Return the legend of the scene, with ``plan`` and perhaps a ``recorded`` run, as HTML."""
    entries = [(palette.OBJECT, "■", "Object"), (palette.GOAL, "■", "Goal")]
    if plan is not None:
        widths = 1e3 * plan.tube.width[:, plan.tube.space.position]
        thinnest = 1e3 * _thinnest(plan)
        tube = f"Tube, {widths.min():.1f} to {widths.max():.1f} mm wide"
        tube += f" (drawn at least {thinnest:.1f})" * bool(widths.min() < thinnest)
        entries += [
            (_tube_color(plan), "■", tube),
            (palette.CLOSE, "■", "Near the tube's edge"),
            (palette.BROKEN, "■", "Outside the tube"),
            (palette.NOMINAL, "━", "Planned path"),
            *[(palette.BONE, "━", "Disturbed runs")] * plan.scenario.is_uncertain,
            *[(palette.ACTUAL, "━", "Recorded run")] * recorded,
            (palette.FORCE, "→", "Contact force in the model"),
        ]
    return legend([(rgb(color), symbol, text) for color, symbol, text in entries])


def _lit(color: palette.Colour) -> tuple[int, int, int]:
    """Return the darker colour that looks like ``color`` in viser's bright light."""
    return rgb(tuple(0.8 * part**2 for part in color))


def _tube_color(plan: Plan) -> palette.Colour:
    return palette.SAFE if plan.certificate.certified else palette.BONE


def _solidity(plan: Plan) -> float:
    """Return the opacity of a box. It falls for a loose tube, which would hide the scene."""
    return max(0.9 / max(looseness(plan.scenario, plan.tube), 1.0) ** 2, 0.1)


def _thinnest(plan: Plan) -> float:
    travel = np.ptp(plan.states[:, plan.tube.space.position], axis=0).max()
    return _THINNEST * max(stage_of(plan.scenario).object_radius, 0.3 * float(travel))


def _drawn_boxes(plan: Plan) -> tuple[Array, Array]:
    """Return the `landmark_boxes`, thick enough to be seen."""
    centers, sides = landmark_boxes(plan)
    return centers, np.maximum(sides, _thinnest(plan))


def _sweep(centers: Array, sides: Array) -> Array:
    """Return the triangles of the hulls that join each box to the next, facing outwards."""
    parts = []
    for pair in pairwise(centers[:, None] + sides[:, None] * _CORNERS):
        hull = ConvexHull(np.concatenate(pair), qhull_options="QJ")
        faces = hull.points[hull.simplices]
        outwards = (normals(faces) * hull.equations[:, :3]).sum(axis=1) > 0.0
        parts.append(np.where(outwards[:, None, None], faces, faces[:, ::-1]))
    return np.concatenate(parts)
