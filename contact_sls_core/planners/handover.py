"""Whether a plan in which one finger hands the object to another bears creeping contacts.

Soft fingertips slip under load, although the model's stick. That does little to a single grip. But
a finger that has crept lets go early or meets another edge, and the next one then finds the object
elsewhere.
"""

import numpy as np

from ..arrays import Array
from ..certify.allowance import object_motions, with_room
from ..certify.envelope import Envelope
from ..certify.sampling import Stream, disturbed_rollouts
from ..contact.creep import creep_drifts
from ..policy.controller import Policy
from ..problem.trajectory import Trajectory
from ..scene.scenario import Scenario
from .request import Request

_UNDER_WAY = 0.25  # by this part of the object's travel, the first grip is complete
_RUNS = 48
_CHOOSY = 1.0 / 3.0  # after this part of a time budget, the rest may not prove another plan


def hands_over(scenario: Scenario, states: Array, commands: Array) -> bool:
    """Return whether a further limb takes hold of a supported spatial object that is under way."""
    if scenario.model == "paper" or scenario.space.motion != "spatial":
        return False
    travel = np.cumsum(np.linalg.norm(object_motions(scenario, states)[1:], axis=1))
    step = int(np.searchsorted(travel, _UNDER_WAY * travel[-1]))
    loaded = np.abs(creep_drifts(scenario, states, commands)[step:]) > 1e-9
    first, ever = (
        {scenario.scene.limb(joint) for joint in np.flatnonzero(joints).tolist()}
        for joints in (loaded[0], loaded.any(axis=0))
    )
    return bool(first and ever - first)


def is_upset_by_creep(request: Request, policy: Policy, shaping: Trajectory) -> bool:
    """Return whether creep takes too many runs out of the tube that ``shaping`` gives the policy.

    This is not tried once time is short.

    Raises:
        Interrupted: The solve must stop.
    """
    scenario, options = request.scenario, request.options
    if not options.tightening.creep or request.context.has_spent(_CHOOSY):
        return False
    if not hands_over(scenario, policy.states, policy.commands):
        return False
    tube = Envelope.of(scenario, policy, shaping, options.tube).tube()
    tube = with_room(request.problem, tube, policy.commands, options.tube)
    seed, creep = (request.seed, Stream.PILOT), options.tightening.creep
    runs = disturbed_rollouts(scenario, policy, _RUNS, seed, request.context, creep=creep)
    inside = (tube.margins(slice(None), runs.paths.states) >= 0.0).all(axis=(1, 2))
    return bool(np.mean(~inside) > options.tightening.creep_exits)
