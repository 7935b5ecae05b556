"""Free motion to the object, for robots that start far from it."""

import math
from collections.abc import Iterator

import numpy as np

from ...certify.sampling import Stream
from ...models import model_of
from ...scene.extents import object_radius
from ..kinematics.approach import posture_beside
from ..kinematics.free_motion import STRIDE, FreeSpace, free_margin
from ..kinematics.steering import Steering
from ..leg import Leg
from ..skill import Skill, Start

_COST = 0.8  # the optimiser makes short approaches by itself, so it gets one attempt first


class Transit(Skill):
    """Takes open fingers around the object and every other limb next to it, touching nothing."""

    def cost(self, start: Start, attempt: int) -> float:
        return _COST if can_let_go(start) and not attempt else math.inf

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        scenario, free = start.scenario, free_space(start)
        if (end := posture_beside(scenario, free)) is not None:
            joints, pose = scenario.space.split(scenario.x0)
            rng = np.random.default_rng([start.request.seed, Stream.SEQUENCES])
            path = free.path(joints, end, pose, STRIDE * object_radius(scenario.scene), rng)
            if path is not None:
                yield start.leg(path[1:], feedback=False)


def can_let_go(start: Start) -> bool:
    """Return whether a plan may have several legs. Only dry friction keeps an object in place."""
    return model_of(start.scenario).has_dry_friction and start.request.options.sequences.rounds > 0


def free_space(start: Start) -> FreeSpace:
    """Return the postures that keep clear of everything, and heed the user's terms."""
    margin = free_margin(start.scenario, start.request.options.sequences.margin)
    return FreeSpace.of(start.scenario.clearance_scene, margin, Steering.of(start.request.problem))
