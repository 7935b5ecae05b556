"""How the exact physical step is divided into increments, until the scene is at rest.

Each increment damps the joints, so that they cover a share of the way to their setpoints, and no
point moves farther than the geometry's linearisation allows. A little damping on the object makes
each increment well posed. It acts only while the object moves, so it does not change where the
scene can rest.
"""

import math
from typing import NamedTuple

from ..base.arrays import Array
from ..runtime.kernels import inner
from .conic import Program
from .vectors import ZERO, along, get, norm

_LONGEST_TURN = 0.15  # rad or m, of a joint in one increment
_GAP_SHARE = 0.7  # of its gap, which a link that is far from the object may cover in one increment
_OVERSHOOT = 1.5  # an increment that is this many times too long is cut to that
_ROBOT_REST, _OBJECT_REST = 0.1, 0.02  # of the longest increment; less motion than this is rest
_LEAST_DAMPING = 0.01


class Relaxation(NamedTuple):
    """The state of the division into increments.

    Attributes:
        share: The part of their remaining way that free joints cover in the next increment.
        damping: The factor on the object's damping.
        at_rest: Whether the last increment hardly moved anything.
    """

    share: float
    damping: float
    at_rest: bool


@inner
def robot_travel(program: Program, count: int, n_joints: int, substep: float) -> float:
    """Return the joints' motion ``program.d`` as a multiple of what one increment may do."""
    travel = 0.0
    for j in range(n_joints):
        travel = max(travel, abs(program.d[j]) / _LONGEST_TURN)
    for i in range(count):
        motion = ZERO
        for k in range(program.cones[i].width):
            if program.coordinates[i, k] < n_joints:
                motion = along(
                    motion, program.d[program.coordinates[i, k]], get(program.columns[i], k)
                )
        # The tangential rows carry the friction coefficient, which is taken out again.
        friction = max(program.cones[i].friction, 1e-9)
        distance = norm((motion[0], motion[1] / friction, motion[2] / friction))
        travel = max(travel, distance / max(substep, _GAP_SHARE * program.cones[i].gap))
    return travel


@inner
def next_relaxation(
    program: Program,
    count: int,
    levers: Array,
    previous: Array,
    substep: float,
    state: Relaxation,
) -> Relaxation:
    """Shorten the solved increment if it is too long, and choose the damping of the next one.

    ``levers`` turn the object's coordinates into metres, and ``previous`` holds its last motion.
    """
    n_joints = len(program.d) - len(levers)
    squares, overlap, before = 0.0, 0.0, 1e-300
    for j in range(len(levers)):
        motion = levers[j] * program.d[n_joints + j]
        squares, overlap = squares + motion**2, overlap + motion * previous[j]
        before, previous[j] = before + previous[j] ** 2, motion
    robot, moved = robot_travel(program, count, n_joints, substep), math.sqrt(squares) / substep
    travel, damping = max(robot, moved), state.damping
    taken = _OVERSHOOT / max(travel, _OVERSHOOT)
    for j in range(len(program.d)):
        program.d[j] *= taken
    if overlap < -0.5 * before:  # the object swings about its rest
        damping *= 2.0
    elif overlap > 0.5 * before and state.share == 1.0 and travel < 0.5:  # it creeps towards it
        damping = max(0.5 * damping, _LEAST_DAMPING)
    left = max(robot, min(moved, 4.0 * robot)) * (1.0 / state.share - taken)
    at_rest = state.share == 1.0 and robot < _ROBOT_REST and moved < _OBJECT_REST
    return Relaxation(1.0 / max(left, 1.0), damping, at_rest)
