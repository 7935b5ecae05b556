"""A plan's tube, its runs and its contact forces in the browser's scene."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import Array
from ..drawing import palette
from ..drawing.envelope import landmark_boxes, relative_margin
from ..drawing.forces import force_arrows
from ..drawing.meshes import triangles
from ..drawing.stage import stage_of
from ..exceptions import ContactSlsError
from ..policy.plan import Plan
from ..scene.description import WORLD, Shape
from .nodes import rgb
from .playback import Moment

LAYERS = ("Tube", "Disturbed runs", "Contact forces")
"""The user can show or hide each of these."""

_CUBE = triangles(Shape("", "box", WORLD, size=(1.0, 1.0, 1.0))).reshape(-1, 3)


class Overlay:
    """What is drawn over the cell. Each of the `LAYERS` is a node with children."""

    def __init__(self, api: Any) -> None:
        self._api = api
        self.layers = {
            name: api.add_frame(f"/layer{index}", show_axes=False)
            for index, name in enumerate(LAYERS)
        }
        self._nodes: dict[str, Any] = {}

    def show_plan(self, plan: Plan | None) -> None:
        """Draw the tube and the nominal path of ``plan``, in place of all that was there."""
        while self._nodes:
            self._nodes.popitem()[1].remove()
        if plan is not None:
            stage, (centers, sides) = stage_of(plan.scenario), landmark_boxes(plan)
            color = palette.SAFE if plan.certificate.certified else palette.BONE
            self._boxes("/layer0/tube", plan, centers, sides, color, 0.5)
            self._lines("/layer0/nominal", stage.paths(plan.states), palette.NOMINAL, 2.5)

    def show_disturbed(self, plan: Plan, states: Array) -> None:
        """Draw the paths of the rollouts ``states``, (rollouts, horizon + 1, state size)."""
        self._lines("/layer1/runs", stage_of(plan.scenario).paths(states), palette.BONE, 1.0)

    def show_measured(self, plan: Plan, states: Array) -> None:
        """Draw the path of a real run."""
        self._lines("/measured", stage_of(plan.scenario).paths(states), palette.ACTUAL, 2.5)

    def show_moment(self, plan: Plan, moment: Moment, forces: bool) -> None:
        """Mark the tube's present step by the margin of the state, and draw the model's forces."""
        centers, sides = (part[:, round(moment.step)] for part in landmark_boxes(plan))
        color = palette.of_margin(relative_margin(plan, moment.step, moment.x))
        self._boxes("/layer0/now", plan, centers, 1.05 * sides, color, 0.8)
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
        elif "/layer2/arrows" in self._nodes:
            self._nodes.pop("/layer2/arrows").remove()

    def _boxes(
        self, path: str, plan: Plan, centers: Array, sides: Array, color: Any, opacity: float
    ) -> None:
        centers = centers.reshape(-1, 3)
        self._nodes[path] = self._api.add_batched_meshes_simple(
            path,
            _CUBE,
            np.arange(len(_CUBE)).reshape(-1, 3),
            np.tile([1.0, 0.0, 0.0, 0.0], (len(centers), 1)),
            centers,
            batched_scales=np.maximum(sides.reshape(-1, 3), 0.002 * stage_of(plan.scenario).size),
            batched_colors=rgb(color),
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
