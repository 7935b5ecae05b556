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
from ....exceptions import SkillError, SolveError
from ...leg import Leg
from ...skill import Skill, Start
from ..scripts import does_the_task, script_space
from ..transit import can_let_go
from .grasps import free_grasps
from .gripper import Gripper, grippers_of
from .script import Setback, carrying, picking

_COST = -0.25  # this goes before the optimiser, which drags what it can
_RETRY = 0.7  # is added for each attempt, which tries further grasps
_GRASPS = 2  # that serve both ends, in each attempt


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
    """Yield the commands and the gripper of each grasp that does the task undisturbed.

    Raises:
        SkillError: No grasp does. The message is that of the one that came farthest.
    """
    scenario, free = start.scenario, script_space(start)
    rng = np.random.default_rng([start.request.seed, Stream.SEQUENCES, len(start.legs)])
    grippers, joints = grippers_of(scenario, free), scenario.space.joints_of(scenario.x0)
    held = [(one, joints) for one in grippers if one.holds(scenario)]
    script, setbacks, has_served = carrying if held else picking, [Setback.NO_GRASP], False
    for gripper, posture in held or free_grasps(scenario, grippers, free):
        start.request.context.check()
        with suppress(SolveError):
            if isinstance(commands := script(scenario, gripper, free, posture, rng), Setback):
                setbacks.append(commands)
            elif does_the_task(start, commands):
                has_served = True
                yield commands, gripper
            else:
                setbacks.append(Setback.FAILS)
    if not has_served:
        raise SkillError(max(setbacks, key=list(Setback).index).value)
