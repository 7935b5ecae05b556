"""What the skills share that write their setpoints from the geometry, without an optimiser."""

import math
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...certify.collisions import collision_check
from ...problem.trajectory import Trajectory
from ..kinematics.free_motion import FreeSpace
from ..skill import Start
from .transit import free_space

MOST_STEPS = 80
"""A longer way is taken in longer strides."""

_RAMP_STEPS = 4  # in which a motion gains or loses its speed
_LIMIT_ROOM = 0.02  # of each joint's range is left for the feedback
_VIOLATION = 1e-6  # m or rad


def script_space(start: Start) -> FreeSpace:
    """Return the free postures that leave the feedback some room at the joint limits."""
    return replace(free_space(start), room=_LIMIT_ROOM)


def gradually(length: float, stride: float) -> Array:
    """Return the distances, from 0 to ``length``, of steps that gain and lose speed gradually."""
    steps = np.arange(min(math.ceil(length / stride), MOST_STEPS) + _RAMP_STEPS)
    speeds = np.minimum(np.minimum(steps, steps[::-1]) + 0.5, _RAMP_STEPS)
    return np.append(0.0, np.cumsum(speeds)) * length / speeds.sum()


def does_the_task(start: Start, commands: Array) -> bool:
    """Return whether an undisturbed run arrives within the constraints. Feedback is dearer."""
    leg = start.leg(commands, feedback=False)
    values = start.request.problem.constraints.values(
        Trajectory(leg.policy.states, leg.policy.commands)
    )
    is_allowed = leg.arrives and bool(values.max(initial=0.0) <= _VIOLATION)
    return is_allowed and collision_check(start.scenario.clearance_scene, leg.policy.states).passed
