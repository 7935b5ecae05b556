"""Express the tube in the world frame, and measure how deep inside it the object lies."""

import math
from functools import lru_cache

import numpy as np

from ..base.arrays import Array
from ..policy.plan import Plan
from ..scene import rotations
from .stage import stage_of


@lru_cache(maxsize=8)
def landmark_boxes(plan: Plan) -> tuple[Array, Array]:
    """Return world-aligned boxes that bound where the tube lets the object's landmarks be.

    Box ``[l, k]`` holds landmark ``l`` for every pose in the tube at step ``k``, to first order in
    the tube's angles. The box of the object's centre is the position tube itself. The boxes of the
    other landmarks also show the bounds on the angles.

    Returns:
        The centres and the full side lengths, in m, each have shape (landmarks, horizon + 1, 3).
    """
    stage, tube, space = stage_of(plan.scenario), plan.tube, plan.tube.space
    offset = 0.5 * (tube.lower + tube.upper) - space.flat(tube.reference)
    middle = space.retract(tube.reference, offset)
    shift, turn = tube.width[:, space.position], tube.width[:, space.rotation]
    lever_arms = stage.object_frames(middle)[1] @ rotations.skew(stage.landmarks)[:, None]
    sweep = np.einsum("lkij,kj->lki", np.abs(lever_arms[..., 3 - turn.shape[1] :]), turn)
    return stage.paths(middle), sweep + shift @ np.eye(3)[: shift.shape[1]]


def relative_margin(plan: Plan, k: float, x: Array) -> float:
    """Return how deep the object of the measured state ``x`` lies in the tube at step ``k``.

    The result is 1 in the middle of the tube, 0 on its boundary and negative outside. The tube is
    widened by the declared measurement noise, and is interpolated if ``k`` lies between steps.
    """
    tube, space = plan.tube, plan.tube.space
    steps, weights = [math.floor(k), math.ceil(k)], np.array([1.0 - k % 1.0, k % 1.0])
    above = weights @ np.array([tube.coordinates(step, x) - tube.lower[step] for step in steps])
    width = weights @ tube.width[steps]
    allowance = plan.scenario.uncertainty.measurement(space) + 1e-9
    depth = (np.minimum(above, width - above) + allowance) / (0.5 * width + allowance)
    return float(space.pose_of(depth).min())
