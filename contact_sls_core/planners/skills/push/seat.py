"""Legs that let the walls at a planar object's goal put it in its place."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....base.arrays import Array
from ....certify.sampling import Stream
from ....exceptions import SkillError
from ....feedback.design import Tuning
from ....scene.extents import object_radius
from ....scene.scenario import Scenario, Tolerance
from ...kinematics.surroundings import away_from, touched_normals
from ...kinematics.tips import tips_of
from ...leg import Leg
from ...skill import Skill, Start
from ..transit import can_let_go
from ..via import ByWayOf, stage_to
from .assembly import Assembler, Assembly
from .following import FollowingDesigner
from .skill import assembler_of, finalists
from .strokes import StrokeSearch

_COST = -0.6  # walls are more exact than any camera, so this goes first, also after another leg
_FARTHEST, _LARGEST_TURN = 4.0, 0.5  # radii of the object and rad, from which strokes are tried
_STANDOFF = 0.25  # radii of the object from the walls, at which other skills hand it over
_HANDOVER_ANGLE = 0.15  # rad


class Seat(Skill):
    """Pushes an object that is near its goal against the walls there, and along them."""

    def cost(self, start: Start, attempt: int) -> float:
        if attempt > 1 or start.is_after_transit or not _has_seat(start):
            return math.inf
        distance, angle = start.scenario.goal_error(start.scenario.x0)
        is_near = distance < _FARTHEST * object_radius(start.scenario.scene)
        return _COST + attempt if is_near and angle < _LARGEST_TURN else math.inf

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        request, found = start.request, []
        for index, tip in enumerate(tips_of(start.scenario)):
            rng = np.random.default_rng([request.seed, Stream.SEQUENCES, attempt, index])
            search = StrokeSearch(assembler := assembler_of(start, tip), rng)
            found += [(cost, assembler, way) for cost, way in search.sequences(request.context)]
        if not found:
            raise SkillError(
                "no strokes put the object against the walls at its goal; check that a link has "
                "room behind it there, and that max_force is well above what slides it"
            )
        found.sort(key=lambda entry: entry[0])
        yield from finalists(request, [entry[1:] for entry in found], attempt, _SeatingDesigner)


class BeforeSeat(ByWayOf):
    """Lets a skill bring the object near to its seat, where the camera is exact enough."""

    def __init__(self, skill: Skill) -> None:
        super().__init__(skill, _handover)

    def cost(self, start: Start, attempt: int) -> float:
        if self._simplified(start) is start:
            return math.inf
        return super().cost(start, attempt) + 0.75 * _COST


class _SeatingDesigner(FollowingDesigner):
    """Feedback only until the object may meet a wall. The wall knows better than the camera."""

    def __init__(self, scenario: Scenario, assembler: Assembler, assembly: Assembly) -> None:
        super().__init__(scenario, assembler, assembly)
        walls, scene = touched_normals(scenario, scenario.goal), scenario.scene
        gaps = (assembly.path.states[1:, scenario.space.position] - scenario.goal[:2]) @ walls.T
        unsure = scenario.uncertainty.surface_seen(object_radius(scene))
        self._is_free = np.minimum.accumulate(gaps.min(axis=1)) > 2.0 * unsure

    def _gains(self, model: Any, tuning: Tuning) -> Array:
        return super()._gains(model, tuning) * self._is_free[:, None, None]


def _has_seat(start: Start) -> bool:
    scenario = start.scenario
    is_pushed = can_let_go(start) and scenario.space.object_motion.turns_on_table
    return is_pushed and len(touched_normals(scenario, scenario.goal)) > 0


def _handover(start: Start) -> Start:
    if not _has_seat(start):
        return start
    scenario, radius = start.scenario, object_radius(start.scenario.scene)
    room = _STANDOFF * radius + scenario.uncertainty.surface_seen(radius)
    normals, pose = touched_normals(scenario, scenario.goal), scenario.goal.copy()
    pose[:2] += away_from(normals, 1.5 * room)
    near = scenario.with_goal_tolerance(Tolerance(room, _HANDOVER_ANGLE))
    if near.with_task(object_goal=pose).goal_ratio(scenario.x0) <= 1.0:
        return start
    return stage_to(start, pose, near.goal_tolerance)
