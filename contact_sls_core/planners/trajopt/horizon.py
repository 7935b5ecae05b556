"""How many steps one approach to the object needs."""

import math

from ...contact.pacing import object_travel
from ...problem.problem import Problem
from ...scene.extents import object_radius
from ...scene.laws import laws_of
from ...scene.settings import HORIZON, typical_lever
from .carrying import object_path

_STRIDE = 0.12  # radii; the object's fastest point moves about this far in a step
_SLIDING_STRIDE = 0.08  # or this far on a table, where it needs more frequent corrections
_TURN = 0.025  # rad; and a joint that carries it by no more than this
_APPROACH = 7  # steps are for reaching the object, and for coming to rest
_LEAST = 20  # the feedback needs about so many to learn what lasts


def fitted(problem: Problem) -> Problem:
    """Return the problem on as few steps as its motion needs.

    A horizon that the user chose stays, and so does one in which a user's cost may ask for a wait.
    """
    scenario = problem.scenario
    if problem.user_costs or scenario.horizon != HORIZON or not laws_of(scenario).has_dry_friction:
        return problem
    states = scenario.space.join(scenario.u0, object_path(scenario, 4))
    radii = _SLIDING_STRIDE if scenario.scene.object_motion.rests_on_table else _STRIDE
    stride = min(radii * object_radius(scenario.scene), _TURN * typical_lever(scenario.scene))
    strides = object_travel(scenario, states).sum() / stride
    return problem.coarsened(max(_APPROACH + math.ceil(strides), _LEAST))
