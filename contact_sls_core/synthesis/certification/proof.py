"""Scaling a tube's shape to fresh rollouts, which is what gives the certificate its probability."""

import zlib
from collections.abc import Iterator

import numpy as np

from ..constraints import ROUNDING, Constraints
from ..control import Control
from ..result import Result
from ..trajectory import Trajectory, joined
from .checks import Evidence, certify, rollouts_needed
from .envelope import Envelope
from .sampling import Stream, disturbed_rollouts

LEAST_SCALE = 1.45
"""Where there is room, the tube is this many times the rollouts' range or more: a real cell has
errors that nobody declared."""

_WIDEST_SCALE = 2.1  # a shape that needs more was a poor one


def prove(
    analytic: Envelope, shaping: Trajectory, attempts: Iterator[int], seed: int, control: Control
) -> Iterator[Result]:
    """The policy of ``analytic`` with a tube that holds fresh rollouts, and its certificate.

    Where the shape turns out poor, those rollouts join it and a further result is drawn. Every
    draw takes the next of ``attempts``, which a whole solve shares. The draws also depend on the
    policy, so those that proved a warm start do not prove its successor.

    Raises:
        Interrupted: The solve must stop.
    """
    scenario, policy = analytic.scenario, analytic.policy
    constraints = Constraints(scenario)
    for _, attempt in zip(range(3), attempts, strict=False):
        envelope = Envelope.of(scenario, policy, shaping)
        fresh = disturbed_rollouts(
            scenario,
            policy,
            rollouts_needed(attempt),
            (seed, Stream.PROOF, attempt, zlib.crc32(policy.commands.tobytes())),
            control,
        )
        scales = envelope.scales(fresh)
        needed = float(scales[np.isfinite(scales)].max(initial=1.0)) * (1.0 + 1e-9)
        tube = envelope.tube(max(needed, LEAST_SCALE))
        if (constraints.bounds(tube) > ROUNDING).any():
            tube = envelope.tube(needed)
        certificate = certify(
            scenario, policy, tube, Evidence(fresh, attempt, float(analytic.scales(fresh).max()))
        )
        yield Result(policy, tube, certificate)
        if needed <= (_WIDEST_SCALE if certificate.certified else LEAST_SCALE):
            return
        shaping = joined(shaping, fresh)
