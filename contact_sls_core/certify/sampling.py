"""Closed-loop rollouts on the exact dynamics under the declared uncertainty."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..contact.step import Samples, Timing, Tracking
from ..contact.system import UNTIMED
from ..models import model_of
from ..models.physical import LEAST_SURFACE_ERROR as LEAST_SURFACE_ERROR
from ..policy.controller import Policy
from ..policy.path import Run
from ..problem.trajectory import Trajectory, joined, tracking_of
from ..runtime.context import SolveContext
from ..scene.scenario import Scenario
from .draws import Pins, draw

_DRAWN, _BATCH = 128, 16  # rollouts are drawn together, and so many are given to a thread at a time


class Stream(IntEnum):
    """Each use of random numbers has its own stream, so no sample serves two purposes."""

    STARTS, PILOT, SHAPE, PROOF, SIMULATION, VERIFICATION, SEQUENCES, REGRASPS, CELLS = range(9)


class Runs(NamedTuple):
    """A batch of closed-loop rollouts. One in which the object jams is NaN from there on.

    Attributes:
        paths: The true states and the commands, with a leading axis of rollouts.
        goal_ratios: Each one's final error as a multiple of the goal tolerance. Under a robust
            goal, this is the largest error while the last command is held. It includes the
            errors at the ``via`` poses.
    """

    paths: Trajectory
    goal_ratios: Array

    @property
    def reached_goal(self) -> Array:
        """Whether each rollout ends within the goal tolerance."""
        return self.goal_ratios <= 1.0


def parameter_ranges(scenario: Scenario) -> Array:
    """Return the lowest and the highest value of each of the engine's `PARAMETERS`, (2, 10)."""
    return model_of(scenario).parameter_ranges(scenario)


def exact_rollout(scenario: Scenario, policy: Policy) -> Runs:
    """Return the undisturbed closed loop, as a batch of one."""
    tracking = _tracking(scenario, policy)
    return _run(scenario, tracking, scenario.x0[None], None, UNTIMED, SolveContext(1))


def disturbed_rollouts(
    scenario: Scenario,
    policy: Policy,
    count: int,
    seed: tuple[int, ...],
    context: SolveContext,
    corners: bool = False,
    *,
    pins: Pins | None = None,
    timed: bool = True,
    enough: Callable[[Runs], bool] | None = None,
) -> Runs:
    """Return ``count`` independent rollouts. They depend on ``seed``, not on the number of cores.

    ``corners`` and ``pins`` are as for `draw`. Unless they are ``timed``, the joints do not lag.
    There are fewer if a batch of them is ``enough``.

    Raises:
        Interrupted: ``context`` says to stop.
    """
    tracking = _tracking(scenario, policy)
    timing, prediction = model_of(scenario).timing(scenario, policy) if timed else (UNTIMED, 0.0)

    runs = []
    for first in range(0, count, _DRAWN):
        context.check()
        rng = np.random.default_rng([*seed, first])
        rows = np.arange(count)[first : first + _DRAWN]
        own = {name: np.broadcast_to(pin, count)[rows] for name, pin in (pins or {}).items()}
        starts, samples = draw(
            scenario, len(rows), rng, corners, prediction, states=policy.states, pins=own
        )
        if not timed:
            samples = samples._replace(latency=np.zeros(0), lag=samples.lag[:0])
        runs.append(_run(scenario, tracking, starts, samples, timing, context))
        if enough is not None and enough(runs[-1]):
            break
    paths, ratios = zip(*runs, strict=True)
    return Runs(joined(*paths), np.concatenate(ratios))


def _tracking(scenario: Scenario, policy: Policy) -> Tracking:
    """Return the policy for the kernel, followed by the steps that hold its last command."""
    if not (held := model_of(scenario).held_steps(scenario)):
        return tracking_of(policy)
    horizon, m = policy.commands.shape
    states, commands = (
        np.pad(part, ((0, held), (0, 0)), "edge") for part in (policy.states, policy.commands)
    )
    gains = np.concatenate([policy.gains, np.zeros((held, *policy.gains.shape[1:]))])
    carry = np.repeat([np.zeros((m, m)), np.eye(m)], [horizon, held], axis=0)
    return Tracking(states, commands, gains, policy.lower, policy.upper, carry)


def _run(
    scenario: Scenario,
    tracking: Tracking,
    starts: Array,
    samples: Samples | None,
    timing: Timing,
    context: SolveContext,
) -> Runs:
    horizon = scenario.horizon
    if samples is not None and (held := len(tracking.commands) - horizon):
        noise, drift = (
            np.pad(p, ((0, 0), (0, held), (0, 0))) for p in (samples.noise, samples.drift)
        )
        samples = samples._replace(noise=noise, drift=drift)
    forces = np.empty((len(starts), len(tracking.commands)))

    def run(rows: slice) -> tuple[Array, Array]:
        context.check()
        own = samples and samples.select(rows)
        return scenario.system.roll_out(starts[rows], tracking, own, 0.0, timing, forces[rows])

    size = min(_BATCH, -(-len(starts) // (2 * context.workers)))
    batches = context.map(run, (slice(row, row + size) for row in range(0, len(starts), size)))
    states, commands = map(np.concatenate, zip(*batches, strict=True))
    ratios = np.maximum(
        scenario.goal_ratio(states[:, horizon:]).max(axis=1), scenario.run_ratio(states)
    )
    paths = Run.of(states[:, : horizon + 1], commands[:, :horizon], forces[:, :horizon])
    return Runs(paths, np.where(np.isnan(ratios), np.inf, ratios))
