"""The controls for what a task asks beside its goal: tolerances, limits, release and via poses."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..scene.scenario import Scenario, Tolerance
from .fields import LimitField, on_event_loop


class DemandEditor:
    """The controls, in a folder that begins closed. ``changed`` is called after each change.

    Args:
        gui: viser's panel.
        scenario: The task that they show at first.
        goal: This returns the pose at which the goal's handle stands.
        changed: The callback.

    Attributes:
        via: The poses to reach before the goal.
    """

    def __init__(
        self, gui: Any, scenario: Scenario, goal: Callable[[], Array], changed: Callable[[], None]
    ) -> None:
        self._scenario, self._changed, self.via = scenario, changed, scenario.via
        allowed, motion = scenario.goal_tolerance, scenario.scene.object_motion
        self._is_per_axis = isinstance(allowed.position, tuple)
        axes = [f" in {axis}" for axis in "xyz"] if self._is_per_axis else [""]

        def limit(name: str, dimension: str, value: float, visible: bool = True) -> LimitField:
            field = LimitField(gui, name, dimension, changed, visible)
            field.show(value)
            return field

        with gui.add_folder("Demands", expand_by_default=False):
            self._positions = [
                limit(f"Tolerance{axis}", "length", float(value))
                for axis, value in zip(axes, np.atleast_1d(allowed.position), strict=False)
            ]
            self._limits = (
                limit("Tolerance", "angle", allowed.angle, motion.turns),
                limit("Max force", "force", scenario.max_force),
                limit("Max drop", "length", scenario.max_drop, not motion.rests_on_table),
                limit("Max speed", "speed", scenario.max_speed),
            )
            self._release = gui.add_checkbox("Let go at the end", scenario.release)
            add = gui.add_button("Add the goal as a via pose", color="gray")
            self._clear = gui.add_button(
                "Clear the via poses", color="gray", visible=bool(self.via)
            )
        self._release.on_update(on_event_loop(lambda _: changed()))
        add.on_click(on_event_loop(lambda _: self._set_via((*self.via, goal()))))
        self._clear.on_click(on_event_loop(lambda _: self._set_via(())))

    @property
    def is_readable(self) -> bool:
        """Whether every field holds a limit, or is empty."""
        return all(field.value is not None for field in (*self._positions, *self._limits))

    @property
    def scenario(self) -> Scenario:
        """The scenario with these demands. A field that cannot be read sets no limit."""
        positions = tuple(field.value or math.inf for field in self._positions)
        angle, force, drop, speed = (field.value or math.inf for field in self._limits)
        scenario = self._scenario.with_task(
            release=bool(self._release.value), max_drop=drop, via=self.via, max_force=force
        ).with_task(max_speed=speed)
        tolerance = Tolerance(positions if self._is_per_axis else positions[0], angle)
        return scenario.with_goal_tolerance(tolerance)

    def _set_via(self, poses: tuple[Array, ...]) -> None:
        self.via, self._clear.visible = poses, bool(poses)
        self._changed()


def demands_of(scenario: Scenario) -> tuple[object, ...]:
    """Return what the controls can change, in a form that can be compared."""
    limits = scenario.goal_tolerance, scenario.max_force, scenario.max_drop, scenario.max_speed
    return *limits, scenario.release, [pose.tolist() for pose in scenario.via]
