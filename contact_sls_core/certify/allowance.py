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
    """Widen the tube by the largest of ``allowances``, in m at the links, that each step fits.

    All kinematic chains widen together and then each alone, so a cramped one holds no other back.
    """
    scene = problem.scenario.scene
    choices = np.unique([0.0, *allowances]) / typical_lever(scene)
    roots = np.arange(len(scene.joints))
    for index, joint in enumerate(scene.joints):
        roots[index] = index if joint.parent < 0 else roots[joint.parent]
    chains = [roots == root for root in np.unique(roots)]
    levels = np.zeros((len(tube.reference), len(roots)), int)
    for joints in [np.ones(len(roots), bool), *(chains if len(chains) > 1 else [])]:
        levels = _raised(problem, tube, choices, levels, joints)
    return _widened(problem, tube, choices[levels]) if levels.any() else tube


def _raised(problem: Problem, tube: Tube, choices: Array, levels: Array, joints: Array) -> Array:
    """Return ``levels``, which index ``choices``, with those of ``joints`` as high as fits."""
    tried = levels.copy()
    tried[1:, joints] = len(choices) - 1  # the start is declared
    while (raised := tried > levels).any():
        bounds = problem.constraints.bounds(_widened(problem, tube, choices[tried]))
        broken = (bounds.upper > ROUNDING).any(axis=1)
        if not broken.any():
            return tried
        # The motion between two steps belongs to both, so the neighbours give way too.
        yielding = maximum_filter1d(broken, 3)[:, None] & raised
        if not yielding.any():
            break
        tried -= yielding
    return levels


def _widened(problem: Problem, tube: Tube, extra: Array) -> Tube:
    """Return the tube with ``extra`` (N + 1, m) on each side of the joints and their commands."""
    scene, m = problem.scenario.scene, tube.space.n_joints
    limits = scene.joint_values("lower"), scene.joint_values("upper")
    lower, upper = tube.lower.copy(), tube.upper.copy()
    lower[:, :m] = np.clip(lower[:, :m] - extra, *limits)
    upper[:, :m] = np.clip(upper[:, :m] + extra, *limits)
    return replace(
        tube,
        lower=lower,
        upper=upper,
        command_lower=np.clip(tube.command_lower - extra[1:], *limits),
        command_upper=np.clip(tube.command_upper + extra[1:], *limits),
    )
