"""Policies that are made of several legs. Each gets one proof, of the whole run."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..certify.collisions import collision_check
from ..certify.envelope import Envelope
from ..certify.proof import Prover
from ..certify.result import Result
from ..policy.tube import Tube
from ..problem.constraint_set import ROUNDING
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory, joined, policy_along
from ..scene.scenario import Scenario
from ..terms.clearance import SweptClearances
from .options import SolverOptions


def blind_leg(scenario: Scenario, start: Array, commands: Array) -> Envelope:
    """Return the leg that plays ``commands`` from the state ``start`` without feedback.

    Raises:
        SolveError: The object jams or falls.
    """
    states = [start]
    for u in commands:
        states.append(scenario.system.step(states[-1], u))
    policy = policy_along(scenario, Trajectory(np.array(states), commands))
    none = np.zeros((len(states), scenario.space.size + scenario.space.n_joints))
    return Envelope(scenario, policy, none, none)


def chained(scenario: Scenario, *legs: Envelope) -> Envelope:
    """Return the policy that runs one leg after another, in the scenario with its horizon.

    Each leg begins where the last one ends, and answers only to errors since its own start. One
    without feedback takes the widest analytic tube of the others.
    """
    policies, memory = [leg.policy for leg in legs], max(leg.policy.gains.shape[1] for leg in legs)
    gains = [
        np.pad(p.gains, [(0, 0), (0, memory - p.gains.shape[1]), (0, 0), (0, 0)]) for p in policies
    ]
    policy = replace(
        policies[0],
        states=np.vstack([*(one.states[:-1] for one in policies), policies[-1].states[-1]]),
        commands=np.vstack([one.commands for one in policies]),
        gains=np.concatenate(gains),
    )
    center = np.vstack([*(leg.center[:-1] for leg in legs), legs[-1].center[-1]])
    half = np.vstack([*(leg.half[:-1] for leg in legs), legs[-1].half[-1]])
    whole = replace(scenario, horizon=len(policy.commands))
    return Envelope(whole, policy, center, np.where(half > 0.0, half, half.max(axis=0)))


def prove_chain(
    problem: Problem,
    analytic: Envelope,
    prover: Prover,
    options: SolverOptions,
    last_hope: bool,
    also_held: Trajectory | None = None,
) -> Iterator[Result]:
    """Yield the proofs of the policy of ``analytic``.

    There are none if the rollouts that shape its tube already refute it, unless it is the
    ``last_hope``, whose certificate then says what it lacks. The paths ``also_held`` shape the
    tube too.

    Raises:
        Interrupted: The solve must stop.
    """
    scenario, policy = problem.scenario, analytic.policy
    shaping, random = prover.of(problem, options.tube).shaping_rollouts(policy)
    shaping = shaping if also_held is None else joined(shaping, also_held)
    envelope = Envelope.of(scenario, policy, shaping, options.tube)
    problem = _with_clearances_on_runs(problem, envelope.tube(options.tightening.backoff_scale))
    hopeful = bool(
        (random.reached_goal.all() or not scenario.robust_goal)
        and not problem.constraints.are_broken(random.paths).any()
        and problem.constraints.hold_over(envelope.tube())
        and collision_check(scenario.scene, policy.states).passed
    )
    if hopeful or last_hope:
        prover = prover.of(problem, options.tube)
        yield from prover.calibrate(analytic, shaping, hopeful, _with_clearances_on_runs)


def _with_clearances_on_runs(problem: Problem, tube: Tube) -> Problem:
    """Return the problem in which only the runs must keep the links' clearances that need it.

    Joints that follow the object move together. A box about them then has corners that no run
    comes near, such as those with the tool in the table.
    """
    scenario, scene = problem.scenario, problem.scenario.scene
    if not scene.clearances:
        return problem
    bounds = SweptClearances(scenario).bounds(tube).upper
    on_runs = tuple(
        index
        for index, gap in enumerate(scene.clearances)
        if max(scene.shapes[gap.first].body, scene.shapes[gap.second].body) >= 0
        and bounds[:, index].max() > ROUNDING >= bounds[0, index]
    )
    return problem.waiving(on_runs)
