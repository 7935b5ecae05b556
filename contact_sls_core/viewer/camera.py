"""Where the camera stands."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..drawing.meshes import normals, transformed, triangles
from ..drawing.stage import Stage, stage_of
from ..scene.description import OBJECT
from ..scene.scenario import Scenario
from .fields import on_event_loop

_FIELD_OF_VIEW = 0.8  # rad, from top to bottom
_ELEVATION = 0.7  # rad
_AZIMUTHS = np.radians([50, -50, 90, -90, 20, -20, 130, -130, 160, -160])  # the best first
_OBJECT, _CELL = "Object", "Whole cell"


class Camera:
    """Each browser begins with the object's whole way in view, and can switch to the whole cell."""

    def __init__(self, server: Any, scenario: Scenario) -> None:
        self._server, self._stage = server, stage_of(scenario)
        self._cell = _ball_around(self._stage.corners)
        server.scene.set_up_direction(self._stage.up)
        server.initial_camera.up, server.initial_camera.fov = self._stage.up, _FIELD_OF_VIEW
        self.frame(scenario.x0[None])
        server.on_client_connect(_follow_aspect)

    def frame(self, states: Array) -> None:
        """Take the object at these states and at the goal as what is to be in view."""
        stage, scenario = self._stage, self._stage.scenario
        goal = scenario.space.join(scenario.u0, scenario.goal)
        positions = stage.object_frames(np.vstack([states, goal]))[0]
        center, radius = _ball_around(positions)
        self._object = center, max(radius + 1.3 * stage.object_radius, 2.2 * stage.object_radius)
        # Where nothing is in the way, the camera stands beyond the object and to its side.
        choices = np.array([center - self._cell[0], positions[-1] - positions[0], *np.eye(3)])
        choices -= np.outer(choices @ stage.up, stage.up)
        ahead = next(one for one in choices if np.linalg.norm(one) > 0.05 * min(stage.size, 1.0))
        ahead /= np.linalg.norm(ahead)
        level = np.outer(np.cos(_AZIMUTHS), ahead)
        level += np.outer(np.sin(_AZIMUTHS), np.cross(ahead, stage.up))
        ways = np.cos(_ELEVATION) * level + np.sin(_ELEVATION) * stage.up
        hidden = sum(_hidden(stage, x, ways) for x in states[[0, len(states) // 2, -1]])
        self._away = ways[np.argmin(hidden)]
        self._aim(self._server.initial_camera, *self._object)

    def add_buttons(self) -> None:
        """Add the choice of the view to the panel."""
        self._server.gui.add_button_group("Camera", (_OBJECT, _CELL)).on_click(self._on_click)

    def _on_click(self, event: Any) -> None:
        ball = self._object if event.target.value == _OBJECT else self._cell
        self._aim(event.client.camera, *ball, event.client.camera.aspect)

    def _aim(self, camera: Any, center: Array, radius: float, aspect: float = 1.0) -> None:
        camera.position = center + radius * _distance(aspect) * self._away
        camera.look_at = center


def _distance(aspect: float) -> float:
    """Return from how far a ball of radius 1 fills a view of this width over height."""
    return float(1.0 / np.sin(np.arctan(np.tan(0.5 * _FIELD_OF_VIEW) * np.clip(aspect, 0.1, 1.0))))


def _follow_aspect(client: Any) -> None:
    """Move the client's camera back as its view becomes narrow, so that the same stays in view."""
    fitted = _distance(1.0)

    def fit(camera: Any) -> None:
        nonlocal fitted
        if (needed := _distance(camera.aspect)) != fitted:
            center, factor, fitted = camera.look_at, needed / fitted, needed
            camera.position = center + factor * (camera.position - center)
            camera.look_at = center

    fit(client.camera)
    client.camera.on_update(on_event_loop(fit))


def _hidden(stage: Stage, x: Array, ways: Array) -> Array:
    """Return from each of the directions ``ways`` how many of the object's landmarks are hidden."""
    points, hidden = stage.paths(x), np.zeros((len(ways), len(stage.landmarks)), bool)
    for shape, placement in stage.placed(x):
        if shape.body != OBJECT:
            faces = transformed(placement, triangles(shape))
            outwards = normals(faces)
            depths = (outwards * faces[:, 0]).sum(axis=1) - points @ outwards.T
            rates = (ways @ outwards.T)[:, None]
            crossings = depths / np.where(rates == 0.0, 1e-30, rates)  # each shape is convex
            enters = np.where(rates < 0.0, crossings, 0.0).max(axis=-1, initial=0.0)
            hidden |= enters < np.where(rates < 0.0, np.inf, crossings).min(axis=-1, initial=np.inf)
    return hidden.sum(axis=1)


def _ball_around(points: Array) -> tuple[Array, float]:
    center = 0.5 * (points.min(axis=0) + points.max(axis=0))
    return center, float(np.linalg.norm(points - center, axis=1).max())
