"""Widening a finished tube for what the model leaves out.

A wider tube holds every rollout that the narrower one did, so the proof stays valid.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..arrays import Array
from ..contact.lag import pace_for
from ..policy.controller import Policy
from ..policy.tube import Tube
from ..problem.constraint_set import ROUNDING
from ..problem.problem import Problem
from ..scene.settings import typical_lever


def with_creep_allowance(problem: Problem, policy: Policy, tube: Tube, speed: float) -> Tube:
    """Let a spatial object sink at ``speed``, in m/s, for as long as the run has lasted."""
    if not speed or tube.space.motion != "spatial":
        return tube
    pace = policy.pace or pace_for(problem.scenario, policy.commands)
    holds = [pace.hold(step) for step in range(len(pace.durations))]
    lower = tube.lower.copy()
    lower[1:, tube.space.n_joints + 2] -= speed * np.cumsum(pace.durations + holds)
    return replace(tube, lower=lower)


def with_link_allowance(problem: Problem, tube: Tube, allowances: tuple[float, ...]) -> Tube:
    """Widen the tube by the largest of ``allowances``, in m at the links, that each step fits."""
    choices = np.append(np.sort(allowances)[::-1], 0.0) / typical_lever(problem.scenario.scene)
    chosen = np.zeros(len(tube.reference), int)
    chosen[0] = len(allowances)  # the start is declared
    while choices[chosen].any():
        wider = _widened(problem, tube, choices[chosen])
        broken = (problem.constraints.bounds(wider).upper > ROUNDING).any(axis=1)
        if not broken.any():
            return wider
        # The motion between two steps belongs to both, so the neighbours give way too.
        yielding = maximum_filter1d(broken, 3) & (chosen < len(allowances))
        if not yielding.any():
            break
        chosen += yielding
    return tube


def _widened(problem: Problem, tube: Tube, extra: Array) -> Tube:
    """Return the tube with ``extra`` (N + 1,) on each side of the joints and their commands."""
    scene, m = problem.scenario.scene, tube.space.n_joints
    limits = scene.joint_values("lower"), scene.joint_values("upper")
    lower, upper, extra = tube.lower.copy(), tube.upper.copy(), extra[:, None]
    lower[:, :m] = np.clip(lower[:, :m] - extra, *limits)
    upper[:, :m] = np.clip(upper[:, :m] + extra, *limits)
    return replace(
        tube,
        lower=lower,
        upper=upper,
        command_lower=np.clip(tube.command_lower - extra[1:], *limits),
        command_upper=np.clip(tube.command_upper + extra[1:], *limits),
    )
