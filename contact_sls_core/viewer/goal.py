"""The goal's handle in the scene, and the fields that show it as numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..drawing.stage import stage_of
from ..scene.motions import Motion
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from .fields import NumberField, number_text, on_event_loop
from .nodes import move, pose_of


def describe_pose(space: StateSpace, pose: Array) -> str:
    """Return the object's pose in the numbers that the goal's fields show."""
    motion = space.object_motion
    return ", ".join(
        f"{name.lower()} {number_text(value, dimension)}{' m' if dimension == 'length' else '°'}"
        for (name, dimension), value in zip(_entries(motion), motion.to_angles(pose), strict=True)
    )


class GoalEditor:
    """The user drags the goal or types it, and ``changed`` is called with its pose.

    Attributes:
        pose: The goal, as the object's part of a state. While a field holds no number, it is the
            last goal that could be read.
    """

    def __init__(self, server: Any, scenario: Scenario, changed: Callable[[Array], None]) -> None:
        self._scene, self._poses, self._changed = scenario.scene, scenario.space.of_object, changed
        self.pose, self._motion = scenario.goal, scenario.scene.object_motion
        self._handle = server.scene.add_transform_controls(
            "/handle",
            scale=stage_of(scenario).object_radius,
            active_axes=tuple(axis in self._motion.axes for axis in range(3)),
            disable_rotations=not self._motion.turns,
            depth_test=False,
            **pose_of(self._scene.object_placement(self.pose)),
        )
        self._handle.on_update(on_event_loop(self._on_drag))
        self._fields = [
            NumberField(server.gui, *entry, self._on_type) for entry in _entries(self._motion)
        ]
        self._fill_fields()

    @property
    def is_readable(self) -> bool:
        """Whether every field holds a number, so that `pose` is what the fields show."""
        return all(field.value is not None for field in self._fields)

    def _fill_fields(self) -> None:
        values = self._motion.to_angles(self.pose).tolist()
        for field, value in zip(self._fields, values, strict=True):
            field.show(value)

    def _on_drag(self, _: Any) -> None:
        full = np.append(self._handle.position, np.roll(self._handle.wxyz, -1))
        self.pose = self._poses.checked(self._motion.from_full(full), "the goal")
        self._fill_fields()
        self._changed(self.pose)

    def _on_type(self) -> None:
        if self.is_readable:
            values = np.array([field.value for field in self._fields], float)
            self.pose = self._poses.checked(self._motion.from_angles(values), "the goal")
            move(self._handle, self._scene.object_placement(self.pose))
        self._changed(self.pose)


def _entries(motion: Motion) -> list[tuple[str, str]]:
    """Return the name and the dimension of each field."""
    lengths = [(name, "length") for name in motion.pose_names[motion.position]]
    return lengths + [(name.capitalize(), "angle") for name in motion.angle_names]
