"""The proof of a policy that is made of several legs. It is one proof, of the whole run."""

from collections.abc import Iterator
from dataclasses import replace

from ..certify.collisions import collision_check
from ..certify.envelope import Envelope
from ..certify.proof import Prover
from ..certify.result import Result
from ..problem.clearance import SweptClearances
from ..problem.constraint_set import ROUNDING
from ..problem.problem import Problem
from .options import SolverOptions


def prove_chain(
    problem: Problem, analytic: Envelope, prover: Prover, options: SolverOptions, last_hope: bool
) -> Iterator[Result]:
    """Yield the proofs of the policy of ``analytic``.

    There are none if the rollouts that shape its tube already refute it, unless it is the
    ``last_hope``, whose certificate then says what it lacks.

    Raises:
        Interrupted: The solve must stop.
    """
    scenario, policy = problem.scenario, analytic.policy
    shaping, random = prover.of(problem, options.tube).shaping_rollouts(policy)
    envelope = Envelope.of(scenario, policy, shaping, options.tube)
    problem = _with_clearances_on_runs(problem, envelope, options.tightening.backoff_scale)
    hopeful = bool(
        (random.reached_goal.all() or not scenario.robust_goal)
        and problem.constraints.violations(random.paths).max(initial=0.0) <= ROUNDING
        and problem.constraints.hold_over(envelope.tube())
        and collision_check(scenario.scene, policy.states).passed
    )
    if hopeful or last_hope:
        for result in prover.of(problem, options.tube).calibrate(analytic, shaping, hopeful):
            yield result._replace(scenario=problem.scenario)


def _with_clearances_on_runs(problem: Problem, envelope: Envelope, scale: float) -> Problem:
    """Return the problem in which only the runs must keep the links' clearances that need it.

    Joints that follow the object move together. A box about them then has corners that no run
    comes near, such as those with the tool in the table.
    """
    scenario, scene = problem.scenario, problem.scenario.scene
    if not scene.clearances:
        return problem
    bounds = SweptClearances(scenario).bounds(envelope.tube(scale)).upper
    on_runs = tuple(
        index
        for index, gap in enumerate(scene.clearances)
        if max(scene.shapes[gap.first].body, scene.shapes[gap.second].body) >= 0
        and bounds[:, index].max() > ROUNDING >= bounds[0, index]
    )
    return problem.with_scenario(replace(scenario, clearances_on_runs=on_runs))
