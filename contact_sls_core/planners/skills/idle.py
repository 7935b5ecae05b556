"""Leaving out the steps of an optimised leg in which hardly anything moves."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...exceptions import SolveError
from ...models.unmodelled import object_motions
from ...policy.controller import Policy
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from ...scene.settings import joint_levers
from ..leg import Leg, chained
from ..skill import Start
from .scripts import does_the_task
from .transit import can_let_go

_IDLE = 0.25  # of the largest motion in any step; slower steps are merged up to that
_LEAST_SAVING = 0.25  # of the steps; a leg that would save fewer stays as it is


def without_idle_steps(start: Start, leg: Leg) -> Leg:
    """Return the leg, whose polish first tries it with its idle steps merged.

    The optimiser fills its horizon whatever the task needs. A user's costs may ask for a wait.
    """
    if not (polish := leg.polish) or start.request.problem.user_costs or not can_let_go(start):
        return leg

    def shortened() -> Iterator[Leg]:
        for one in polish():
            yield _shorter(start, one) or one

    return replace(leg, polish=shortened)


def _shorter(start: Start, leg: Leg) -> Leg | None:
    commands = _busy_commands(start.scenario, leg.policy)
    if any(leg.defects) or len(commands) + 1 > (1.0 - _LEAST_SAVING) * leg.steps:
        return None
    with suppress(SolveError):
        if does_the_task(start, commands):
            short = start.sampled(chained(start.scenario, [start.leg(commands)]))
            return None if any(short.defects) else replace(short, score=leg.score)
    return None


def _busy_commands(scenario: Scenario, policy: Policy) -> Array:
    """Return the commands after the first, without those that only lead a little way on."""
    changes = np.abs(np.diff(policy.commands, axis=0)) * joint_levers(scenario.scene)
    of_object = np.linalg.norm(object_motions(scenario, policy.states), axis=1)[2:]
    motions = np.maximum(np.linalg.norm(changes, axis=1), of_object)
    stride = _IDLE * min(motions.max(), object_radius(scenario.scene))
    kept, travel = [], 0.0
    for step, (motion, following) in enumerate(
        zip(motions, [*motions[1:], np.inf], strict=True), 1
    ):
        travel += motion
        if travel + following > stride:
            kept.append(step)
            travel = 0.0
    return policy.commands[kept]
