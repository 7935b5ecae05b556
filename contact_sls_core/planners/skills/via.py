"""Legs to the poses that the object must reach before its goal."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ...base.arrays import Array
from ...scene.scenario import Tolerance
from ..leg import Leg, chained
from ..skill import Skill, Start
from .reposed import Reposed


class ByWayOf(Reposed):
    """Poses a ``stage`` of the task to a skill. By default that ends at the next ``via`` pose."""

    def __init__(self, skill: Skill, stage: Callable[[Start], Start] | None = None) -> None:
        super().__init__(skill, stage or _next_stage)

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        stage = self._simplified(start)
        for leg in self._skill.propose(stage, attempt):
            if stage is start or not leg.arrives:
                yield leg
            elif found := finished(stage, leg):
                yield replace(found, arrives=False)
                if not found.defects.loose:
                    return


def stage_to(start: Start, pose: Array, tolerance: Tolerance) -> Start:
    """Return the start whose task is to reach ``pose`` within a tolerance of its own."""
    request, scenario = start.request, start.scenario.with_goal_tolerance(tolerance)
    posed = replace(start, request=request.about(request.problem.with_scenario(scenario)))
    return replace(start, request=request.about(posed.towards(pose)))


def finished(start: Start, leg: Leg) -> Leg | None:
    """Return a leg that arrives, polished and sampled, unless that shows that it fails."""
    start.request.context.check()
    if any(leg.defects[:-2]):  # it may yet lose its doubts, and need not have room
        return None
    for one in leg.polish() if leg.polish else [leg]:
        one = one if one.is_sampled else start.sampled(chained(start.scenario, [one]))
        if not any(one.defects._replace(loose=False, cramped=False)):
            return one
    return None


def _next_stage(start: Start) -> Start:
    if not start.scenario.via:
        return start
    return replace(start, request=start.request.about(start.towards(start.scenario.via[0])))
