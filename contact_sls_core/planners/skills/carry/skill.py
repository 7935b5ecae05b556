"""Legs that grip the object, lift it, take it around obstacles and put it down."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice

import numpy as np

from ....base.arrays import Array
from ....certify.falling import can_fall, rests_at
from ....certify.sampling import Stream
from ....exceptions import SolveError
from ....scene.frames import frames_of
from ....scene.scenario import Scenario
from ...kinematics.free_motion import FreeSpace
from ...leg import Leg
from ...skill import Skill, Start
from ..scripts import does_the_task, script_space
from ..transit import can_let_go
from .gripper import Gripper, grippers_of
from .script import carrying, picking

_COST = -0.25  # this goes before the optimiser, which drags what it can
_RETRY = 0.7  # is added for each attempt, which tries further grasps
_GRASPS = 2  # that serve both ends, in each attempt
_LEVER_WEIGHT = 4.0  # in a grasp's score, of its distance from the object's centre, against travel
_HANGING = 0.5  # that part of a vertical distance does not count, since the weight has no lever
_ROOM_WEIGHT = 10.0  # and of the room that the hand lacks
_ROOM = 2.0  # free margins leave room for the tube, and for the allowance of the links


class Carry(Skill):
    """Picks and places a spatial object with a two-fingered gripper, which may already hold it."""

    def __init__(self) -> None:
        self._scripts = cache(_scripts)  # each attempt goes on where the last one stopped
        self._first_cost, self._spent = cache(_first_cost), set[Start]()

    def cost(self, start: Start, attempt: int) -> float:
        return math.inf if start in self._spent else self._first_cost(start) + _RETRY * attempt

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        self._spent.add(start)
        for commands, gripper in islice(self._scripts(start), _GRASPS):
            self._spent.discard(start)
            with suppress(SolveError):
                yield start.leg(commands, unsteered=gripper.closing != 0.0)


def _first_cost(start: Start) -> float:
    scenario = start.scenario
    if start.is_after_transit or not (can_let_go(start) and can_fall(scenario)):
        return math.inf
    rests = rests_at(scenario, scenario.space.pose_of(scenario.x0))
    if not any(rests or one.holds(scenario) for one in grippers_of(scenario, script_space(start))):
        return math.inf
    return _COST


def _scripts(start: Start) -> Iterator[tuple[Array, Gripper]]:
    """Yield the commands and the gripper of each grasp that does the task undisturbed."""
    scenario, free = start.scenario, script_space(start)
    rng = np.random.default_rng([start.request.seed, Stream.SEQUENCES, len(start.legs)])
    grippers, joints = grippers_of(scenario, free), scenario.space.joints_of(scenario.x0)
    held = [(0.0, one, joints) for one in grippers if one.holds(scenario)]
    script = carrying if held else picking
    grasps = held or [
        (float(score), one, around)
        for one in grippers
        for score, around in zip(*_grasps(scenario, one, free), strict=True)
    ]
    for _, gripper, posture in sorted(grasps, key=lambda grasp: grasp[0]):
        start.request.context.check()
        with suppress(SolveError):
            commands = script(scenario, gripper, free, posture, rng)
            if commands is not None and does_the_task(start, commands):
                yield commands, gripper


def _grasps(scenario: Scenario, gripper: Gripper, free: FreeSpace) -> tuple[Array, Array]:
    """Return scores, and the postures that have the open fingers around the object and are free."""
    joints, pose = scenario.space.split(scenario.x0)
    if not len(postures := gripper.around(free, pose)):
        return np.zeros(0), postures
    states = scenario.space.join(postures, pose)
    room = free.distances.at(states) - free.required
    beside = [pair not in gripper.fingers[0] + gripper.fingers[1] for pair in free.pairs]
    lack = np.maximum(_ROOM * free.margins - room, 0.0)[:, beside]
    between = frames_of(scenario.scene, gripper.palm, gripper.center, postures).position
    offsets, down = scenario.scene.object_placement(pose)[:3, 3] - between, scenario.scene.down
    levers = np.linalg.norm(offsets - _HANGING * np.outer(offsets @ down, down), axis=1)
    scores = free.length(postures - joints) + _LEVER_WEIGHT * levers
    scores += _ROOM_WEIGHT * lack.max(axis=1, initial=0.0)
    is_free = room.min(axis=1) > 0.0
    return scores[is_free], postures[is_free]
