"""The goal's handle in the scene, and the fields that show it as numbers."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..drawing.stage import stage_of
from ..scene.scenario import Scenario
from .nodes import move, pose_of

_FIELDS = {
    "line": ("x, m",),
    "planar": ("x, m", "y, m", "Turn, °"),
    "spatial": ("x, m", "y, m", "z, m", "Roll, °", "Pitch, °", "Yaw, °"),
}


class GoalEditor:
    """The user drags the goal or types it, and ``changed`` is called with its pose.

    Attributes:
        pose: The goal, as the object's part of a state.
    """

    def __init__(self, server: Any, scenario: Scenario, changed: Callable[[Array], None]) -> None:
        self._scene, self._motion, self._changed = scenario.scene, scenario.space.motion, changed
        self.pose = scenario.goal
        self._handle = server.scene.add_transform_controls(
            "/handle",
            scale=1.5 * stage_of(scenario).object_radius,
            active_axes=(True, self._motion != "line", self._motion == "spatial"),
            disable_rotations=self._motion == "line",
            depth_test=False,
            **pose_of(self._scene.object_placement(self.pose)),
        )
        self._handle.on_update(self._on_drag)
        self._fields = [
            server.gui.add_number(label, value, step=0.1 if "°" in label else 0.001)
            for label, value in zip(_FIELDS[self._motion], self._numbers(), strict=True)
        ]
        for field in self._fields:
            field.on_update(self._on_type)

    def _numbers(self) -> list[float]:
        position, turn = np.split(self.pose, [self._scene.space.of_object.position.stop])
        if self._motion == "spatial":
            with warnings.catch_warnings():  # at a pitch of 90 degrees any one solution will do
                warnings.simplefilter("ignore")
                turn = Rotation.from_quat(turn.copy()).as_euler("xyz")
        return [*(position.round(4) + 0.0).tolist(), *(np.degrees(turn).round(2) + 0.0).tolist()]

    def _on_drag(self, _: Any) -> None:
        position, (w, x, y, z) = self._handle.position, self._handle.wxyz
        if self._motion == "spatial":
            self._set([*position, x, y, z, w])
        elif self._motion == "planar":
            turn = (2.0 * np.arctan2(z, w) + np.pi) % (2.0 * np.pi) - np.pi
            self._set([*position[:2], turn])
        else:
            self._set(position[:1])
        for field, value in zip(self._fields, self._numbers(), strict=True):
            field.value = value

    def _on_type(self, event: Any) -> None:
        values = np.array([field.value for field in self._fields], float)
        if event.client is None or not np.isfinite(values).all():
            return
        position, turn = np.split(values, [self._scene.space.of_object.position.stop])
        turn = np.radians(turn)
        turn = Rotation.from_euler("xyz", turn).as_quat() if self._motion == "spatial" else turn
        self._set([*position, *turn])
        move(self._handle, self._scene.object_placement(self.pose))

    def _set(self, pose: Any) -> None:
        self.pose = self._scene.space.of_object.checked(pose, "the goal")
        self._changed(self.pose)
