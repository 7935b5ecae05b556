"""The robots, the object, the surroundings and the goal in the browser's scene."""

from dataclasses import replace
from typing import Any

from ..base.arrays import Array
from ..drawing import palette
from ..drawing.stage import stage_of
from ..scene.description import OBJECT, WORLD, Shape
from ..scene.scenario import Scenario
from .nodes import add_shape, add_visual, move, rgb

_COLORS = {OBJECT: palette.OBJECT, WORLD: (0.62, 0.64, 0.66)}  # white robots need a darker table
_GOAL = "/goal"


class CellView:
    """A node for each body, which carries its visuals, or its collision shapes if it has none."""

    def __init__(self, server: Any, scenario: Scenario) -> None:
        self._server, self._stage, api = server, stage_of(scenario), server.scene
        scene, stage = scenario.scene, self._stage
        bodies = (OBJECT, WORLD, *range(len(scene.bodies)))
        self._frames = {body: api.add_frame(f"/body{body}", show_axes=False) for body in bodies}
        self._goal = api.add_frame(_GOAL, show_axes=False)
        dressed = set()
        for index, visual in enumerate(stage.visuals):
            color = palette.OBJECT if visual.body == OBJECT else palette.ROBOT
            if add_visual(api, f"/body{visual.body}/visual{index}", visual, color):
                dressed.add(visual.name)
        touching = {scene.shapes[index].name for pair in scene.contacts for index in pair}
        self._hidden = []
        for index, shape in enumerate(stage.shapes + scene.unlisted_shapes):
            path = f"/body{shape.body}/shape{index}"
            if shape.owner not in dressed:
                add_shape(api, path, shape, _color(shape))
            else:
                # A primitive that pushes may be a tool that the visuals lack, so it stays shown.
                node = add_shape(api, path, shape, palette.CLOSE, 0.4)
                if shape.name not in touching or shape.kind == "polytope":
                    self._hidden.append(node)
            if shape.body == OBJECT:
                add_shape(api, f"{_GOAL}/shape{index}", shape, palette.GOAL, 0.25)
        self._via: tuple[Array, ...] = ()
        self._ghosts: list[Any] = []
        self.show_via(scenario.via)
        for index, fence in enumerate(stage.fences):
            add_shape(api, f"/fence{index}", fence, palette.BROKEN, 0.15)
        if not dressed - {"object"}:
            self._add_bones()
        self.show_collision_shapes(False)
        self.show(scenario.x0)
        self.show_goal(scenario.goal)

    def show(self, x: Array) -> None:
        """Move the bodies to the state ``x``."""
        for body, placement in self._stage.scenario.scene.body_placements(x).items():
            move(self._frames[body], placement)

    def show_goal(self, pose: Array) -> None:
        """Move the object's ghost to ``pose``."""
        move(self._goal, self._stage.scenario.scene.object_placement(pose))

    def show_via(self, poses: tuple[Array, ...]) -> None:
        """Draw a fainter ghost at each of the ``poses``, in place of the earlier ones."""
        if poses is self._via:
            return
        for node in self._ghosts:
            node.remove()
        placed = [
            replace(one, placement=at) for pose in poses for one, at in self._stage.object_at(pose)
        ]
        self._via, self._ghosts = (
            poses,
            [
                add_shape(self._server.scene, f"/via{index}", shape, palette.GOAL, 0.12)
                for index, shape in enumerate(placed)
            ],
        )

    def show_collision_shapes(self, shown: bool) -> None:
        """Show or hide the collision shapes of whatever is drawn by its visuals."""
        for node in self._hidden:
            node.visible = shown

    def _add_bones(self) -> None:
        """Join the joints with lines, so that a robot with few shapes is one piece."""
        for index, (body, ends) in enumerate(self._stage.local_bones()):
            if ends.any():
                self._server.scene.add_line_segments(
                    f"/body{body}/bone{index}",
                    ends[None],
                    rgb(palette.BONE),
                    thickness=0.012 * self._stage.size,
                )


def _color(shape: Shape) -> palette.Colour:
    return palette.ROBOT if shape.robot else _COLORS.get(shape.body, palette.ROBOT)
