"""Legs that turn a spatial object part of the way, put it down, and let go."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np

from ....base.arrays import Array
from ....certify.falling import rests_at
from ....certify.sampling import Stream
from ....exceptions import SkillError
from ....scene import rotations
from ....scene.extents import object_radius
from ...kinematics.free_motion import STRIDE
from ...kinematics.reach import why_out_of_reach
from ...leg import Leg, chained, open_loop_leg
from ...skill import Skill, Start
from ..carry.skill import Carry
from ..direct import Direct
from ..release import LIMIT_ROOM, PUSHES_OUT, backing_away
from ..transit import can_let_go, free_space
from ..via import finished
from .routes import orientation_key, routes_to_goal

_LEG_COST, _FAILURE_COST = 0.5, 0.35  # of each further leg of a route, and of each try at its turns
_LAST_RESORT = 1.6  # is added where one grasp should manage the whole turn
_END_SPREAD = 2.0  # allowances; a leg must put the object down to within this


class Regrasp(Skill):
    """Goes to the next resting pose of the most promising route. Other skills go on from there.

    Only the optimiser can tell which turns a robot manages, so each try makes a turn dearer.
    """

    def __init__(self) -> None:
        self._routes, self._tries = cache(_routes), Counter[bytes]()

    def cost(self, start: Start, attempt: int) -> float:
        request = start.request
        if (
            self._tries.total() >= request.options.regrasps.attempts
            and not request.context.has_budget
        ):
            return math.inf
        return self._best(start)[0]

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        route, request = self._best(start)[1], start.request
        self._tries[turn := _turn_key(*route[:2])] += 1
        part = Start(request.about(start.towards(route[1])), start.prover)
        if why_out_of_reach(part.scenario):
            return
        tried = self._tries[turn] - 1
        for proposed in chain(() if tried else _carried(part), Direct().propose(part, tried)):
            if grasp := finished(part, proposed):
                leg = start.sampled(chained(start.scenario, [grasp, _letting_go(start, grasp)]))
                is_exact = (start.last_errors(leg) <= _END_SPREAD * start.allowance).all()
                if is_exact and not any(leg.defects):
                    yield leg
                    return

    def _best(self, start: Start) -> tuple[float, Array]:
        """Return the cost and the poses of the cheapest route of several legs."""
        routes, best = self._routes(start), (math.inf, np.zeros(0))
        for route in (route for route in routes if len(route) > 2):
            tries = sum(self._tries[turn] for turn in map(_turn_key, route, route[1:]))
            cost = _LEG_COST * (len(route) - 2) + _FAILURE_COST * tries
            cost += _LAST_RESORT * (len(routes[0]) == 2)
            best = (cost, route) if cost < best[0] else best
        return best


def _carried(start: Start) -> Iterator[Leg]:
    """Yield the legs of a gripper. Its setbacks are not the task's, since the route is a guess."""
    with suppress(SkillError):
        if (carry := Carry()).cost(start, 0) < math.inf:
            yield from carry.propose(start, 0)


def _routes(start: Start) -> list[Array]:
    """Return the poses of each way to the goal, from the start on, the shortest way first."""
    scenario, options = start.scenario, start.request.options.regrasps
    must_turn = np.isfinite(scenario.goal_tolerance.angle) and options.attempts
    pose = scenario.space.pose_of(scenario.x0)
    if not (must_turn and can_let_go(start) and rests_at(scenario, pose)):
        return []
    return [np.vstack([pose, route]) for route in routes_to_goal(scenario, options)]


def _letting_go(start: Start, grasp: Leg) -> Leg:
    """Return the steps that unload the links, back away, and return to their first posture.

    From there the links have their full stroke again.
    """
    scenario, policy = start.scenario, grasp.policy
    free, pose = (
        replace(free_space(start), room=LIMIT_ROOM),
        scenario.space.pose_of(policy.states[-1]),
    )
    first = free.pushed_out(scenario.space.joints_of(scenario.x0)[None], pose, PUSHES_OUT)[0]
    away = backing_away(scenario, policy, free)
    rng = np.random.default_rng([start.request.seed, Stream.REGRASPS, len(start.legs)])
    back = free.path(away[-1], first, pose, STRIDE * object_radius(scenario.scene), rng)
    return open_loop_leg(
        scenario, policy.states[-1], away if back is None else np.vstack([away, back])
    )


def _turn_key(start: Array, end: Array) -> bytes:
    """Return a key for the turn between two poses in the world's axes, as the robot meets it."""
    return orientation_key(rotations.multiply(end[3:], rotations.inverse(start[3:])))
