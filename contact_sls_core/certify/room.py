"""Where a wider tube takes room that a constraint needs.

Each function returns a mask over the steps and the coordinates that must give some of it back. The
motion between two steps belongs to both, so the neighbours of a cramped step give way too.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..base.arrays import Array
from ..policy.tube import Tube
from ..problem.constraint_set import ROUNDING
from ..problem.problem import Problem
from ..scene.description import OBJECT, Clearance
from ..scene.scenario import Scenario
from ..terms.clearance import SweptClearances


def has_room(problem: Problem, tube: Tube, wider: Tube) -> bool:
    """Return whether ``tube`` may be widened to ``wider``, in its states and in its commands."""
    return not (
        cramped_states(problem, tube, wider).any()
        or cramped_commands(problem.scenario, tube, wider).any()
    )


def cramped_states(problem: Problem, tube: Tube, wider: Tube) -> Array:
    """Return where ``wider`` breaks a constraint, (N + 1, n).

    A clearance that only the runs must keep counts too, unless ``tube`` is as near to breaking it.
    """
    scenario = problem.scenario
    broken = (problem.constraints.bounds(wider).upper > ROUNDING).any(axis=1, keepdims=True)
    waived = [scenario.scene.clearances[index] for index in problem.waived]
    return maximum_filter1d(broken, 3, axis=0) | _intrusions(scenario, waived, tube, wider)


def cramped_commands(scenario: Scenario, tube: Tube, wider: Tube) -> Array:
    """Return where the added commands could send a link into a clearance, (N + 1, m).

    The executor lets every command of the tube through, and a link that nothing holds back goes to
    its setpoint. Setpoints press into the object on purpose, so its clearances are left out. A row
    is that of the state to which the command leads.
    """
    shapes = scenario.scene.shapes
    gaps = [
        gap
        for gap in scenario.scene.clearances
        if OBJECT not in (shapes[gap.first].body, shapes[gap.second].body)
    ]
    found = _intrusions(scenario, gaps, _at_setpoints(tube), _at_setpoints(wider))
    return found[:, : tube.space.n_joints]


def _intrusions(scenario: Scenario, gaps: list[Clearance], tube: Tube, wider: Tube) -> Array:
    """Return the widened coordinates that move a pair where its clearance is not proved.

    If there are none, each pair either keeps its clearance or has the poses that it had before. So
    the answer is safe however loose the bounds are.
    """
    widened = (wider.lower < tube.lower) | (wider.upper > tube.upper)
    if not (gaps and widened.any()):
        return np.zeros_like(widened)
    clearances = SweptClearances(scenario, gaps=gaps)
    unproved = maximum_filter1d(clearances.bounds(wider).upper > ROUNDING, 3, axis=0)
    return widened & (unproved @ clearances.moved_by.T)


def _at_setpoints(tube: Tube) -> Tube:
    """Return the tube in which the joints have reached the command that leads to each state."""
    lower, upper, m = tube.lower.copy(), tube.upper.copy(), tube.space.n_joints
    lower[1:, :m], upper[1:, :m] = tube.command_lower, tube.command_upper
    return replace(tube, lower=lower, upper=upper)
