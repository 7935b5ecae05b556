"""Closed-loop rollouts on the exact dynamics under the declared uncertainty."""

from enum import IntEnum

import numpy as np

from ...arrays import Array
from ...contact.step import PARAMETERS, Samples
from ...contact.system import NOMINAL
from ...policy.controller import Policy
from ...scene.scenario import Scenario
from ...scene.uncertainty import Uncertainty
from ..control import Control
from ..trajectory import Trajectory, follow, tracking_of

_BATCH = 16


class Stream(IntEnum):
    """Each use of random numbers has its own stream, so no sample serves two purposes."""

    STARTS, PILOT, SHAPE, PROOF, SIMULATION, VERIFICATION = range(6)


def parameter_ranges(uncertainty: Uncertainty) -> Array:
    """The half-width of each of the engine's `PARAMETERS`."""
    return np.array([getattr(uncertainty, name) for name in PARAMETERS], float)


def exact_rollout(scenario: Scenario, policy: Policy) -> Trajectory:
    """The undisturbed closed loop."""
    return follow(scenario, tracking_of(policy), 0.0)


def disturbed_rollouts(
    scenario: Scenario,
    policy: Policy,
    count: int,
    seed: tuple[int, ...],
    control: Control,
    harsh: bool = False,
) -> Trajectory:
    """``count`` independent rollouts. They depend on ``seed`` alone, not on the number of cores.

    Raises:
        Interrupted: ``control`` says to stop.
    """
    tracking = tracking_of(policy)

    def run(first: int) -> tuple[Array, Array]:
        control.check()
        starts, samples = draw(
            scenario, min(_BATCH, count - first), np.random.default_rng([*seed, first]), harsh
        )
        return scenario.system.roll_out(starts, tracking, samples)

    states, commands = zip(*control.map(run, range(0, count, _BATCH)), strict=True)
    return Trajectory(np.concatenate(states), np.concatenate(commands))


def draw(
    scenario: Scenario, count: int, rng: np.random.Generator, harsh: bool = False
) -> tuple[Array, Samples]:
    """The true starts and the disturbances of ``count`` rollouts.

    ``harsh`` puts the parameters and the start at corners of their ranges, which is where rare
    failures are. Such rollouts help to choose a policy; they prove nothing.
    """
    space, uncertainty = scenario.space, scenario.uncertainty

    def each_step(ranges: Array) -> Array:
        return (
            rng.uniform(-1.0, 1.0, (count * bool(ranges.any()), scenario.horizon, len(ranges)))
            * ranges
        )

    ranges = np.append(parameter_ranges(uncertainty), uncertainty.start(space))
    lasting = rng.uniform(-1.0, 1.0, (count, len(ranges)))
    if harsh:
        lasting = np.sign(lasting)
        for bit, column in enumerate(np.flatnonzero(ranges)[:3]):
            lasting[:, column] = 1.0 - 2.0 * (np.arange(count) >> bit & 1)
    parameters, offsets = np.hsplit(lasting * ranges, [len(PARAMETERS)])
    return space.retract(np.tile(scenario.x0, (count, 1)), offsets), Samples(
        parameters=NOMINAL + parameters,
        delay=rng.integers(0, int(np.ceil(uncertainty.pose_delay)) + 1, count),
        noise=each_step(uncertainty.noise(space)),
        drift=each_step(uncertainty.drift(space)),
    )
