"""Whether a run that has ended did its job."""

import math
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..scene.scenario import Scenario, Tolerance


class GoalVerdict(NamedTuple):
    """Whether the goal was ``met``, or None if that cannot be told, and the same in ``words``."""

    met: bool | None
    words: str


def goal_verdict(scenario: Scenario, states: Array, measured: bool) -> GoalVerdict:
    """Judge the states of a whole run, which may be ``measured`` with the declared errors.

    A camera that could see an object at the very goal as outside the tolerance cannot confirm it.
    """
    allowed, poses = scenario.goal_tolerance, scenario.space.of_object
    errors = scenario.goal_error(states[-1])
    error = poses.object_motion.error_text(*errors, " and {:.3f} rad")
    if not scenario.checks_goal:
        words = f"the object ends {error} from the goal, which has no tolerance"
        return GoalVerdict(None, words)
    limits = allowed.position_words()
    limits += [f"{allowed.angle:.3g} rad"] * math.isfinite(allowed.angle)
    figures = f"the error is {error}, and the tolerance {' and '.join(limits)}"
    unsure = measured * scenario.uncertainty.measurement(poses)
    at_worst = scenario.space.join(scenario.u0, poses.retract(scenario.goal, unsure))
    if is_coarse := scenario.goal_ratio(at_worst) > 1.0:
        shift, turn = unsure[poses.position], float(np.linalg.norm(unsure[poses.turn]))
        more = shift if isinstance(allowed.position, tuple) else np.linalg.norm(shift)
        wider = Tolerance(np.add(allowed.position, more).tolist(), allowed.angle + turn)
        scenario = scenario.with_goal_tolerance(wider)
    if (missed := scenario.via_ratios(states) > 1.0).any():
        return GoalVerdict(False, f"via pose {missed.argmax() + 1} was missed; {figures}")
    if not scenario.goal_ratio(states[-1]) <= 1.0:
        return GoalVerdict(False, f"the goal was missed: {figures}")
    if is_coarse:
        return GoalVerdict(None, f"the camera is too coarse to confirm the goal: {figures}")
    return GoalVerdict(True, f"the goal was met: {figures}")
