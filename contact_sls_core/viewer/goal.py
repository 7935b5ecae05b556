"""The goal's handle in the scene, and the fields that show it as numbers."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..base.arrays import Array
from ..drawing.stage import stage_of
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from .fields import NumberField, number_text, on_event_loop
from .nodes import move, pose_of

_ANGLES = {"line": (), "planar": ("Turn",), "spatial": ("Roll", "Pitch", "Yaw")}


def describe_pose(space: StateSpace, pose: Array) -> str:
    """Return the object's pose in the numbers that the goal's fields show."""
    return ", ".join(
        f"{name.lower()} {number_text(value, dimension)}{' m' if dimension == 'length' else '°'}"
        for (name, dimension), value in zip(_entries(space), _numbers(space, pose), strict=True)
    )


class GoalEditor:
    """The user drags the goal or types it, and ``changed`` is called with its pose.

    Attributes:
        pose: The goal, as the object's part of a state. While a field holds no number, it is the
            last goal that could be read.
    """

    def __init__(self, server: Any, scenario: Scenario, changed: Callable[[Array], None]) -> None:
        self._scene, self._poses, self._changed = scenario.scene, scenario.space.of_object, changed
        self.pose, motion = scenario.goal, scenario.space.motion
        self._handle = server.scene.add_transform_controls(
            "/handle",
            scale=stage_of(scenario).object_radius,
            active_axes=(True, motion != "line", motion == "spatial"),
            disable_rotations=motion == "line",
            depth_test=False,
            **pose_of(self._scene.object_placement(self.pose)),
        )
        self._handle.on_update(on_event_loop(self._on_drag))
        self._fields = [
            NumberField(server.gui, *entry, self._on_type) for entry in _entries(self._poses)
        ]
        self._fill_fields()

    @property
    def is_readable(self) -> bool:
        """Whether every field holds a number, so that `pose` is what the fields show."""
        return all(field.value is not None for field in self._fields)

    def _fill_fields(self) -> None:
        for field, value in zip(self._fields, _numbers(self._poses, self.pose), strict=True):
            field.show(value)

    def _on_drag(self, _: Any) -> None:
        position, (w, x, y, z) = self._handle.position[self._poses.position], self._handle.wxyz
        turn = (2.0 * np.arctan2(z, w) + np.pi) % (2.0 * np.pi) - np.pi
        rotation = {"line": [], "planar": [turn], "spatial": [x, y, z, w]}[self._poses.motion]
        self.pose = self._poses.checked([*position, *rotation], "the goal")
        self._fill_fields()
        self._changed(self.pose)

    def _on_type(self) -> None:
        if self.is_readable:
            values = np.array([field.value for field in self._fields], float)
            position, turn = np.split(values, [self._poses.position.stop])
            if self._poses.motion == "spatial":
                turn = Rotation.from_euler("xyz", turn).as_quat()
            self.pose = self._poses.checked([*position, *turn], "the goal")
            move(self._handle, self._scene.object_placement(self.pose))
        self._changed(self.pose)


def _entries(space: StateSpace) -> list[tuple[str, str]]:
    """Return the name and the dimension of each field."""
    lengths = [(name, "length") for name in space.pose_names[space.of_object.position]]
    return lengths + [(name, "angle") for name in _ANGLES[space.motion]]


def _numbers(space: StateSpace, pose: Array) -> list[float]:
    position, turn = np.split(pose, [space.of_object.position.stop])
    if space.motion == "spatial":
        with warnings.catch_warnings():  # at a pitch of 90 degrees any one solution will do
            warnings.simplefilter("ignore")
            turn = Rotation.from_quat(turn.copy()).as_euler("xyz")
    return [*position.tolist(), *turn.tolist()]
