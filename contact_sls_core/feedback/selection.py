"""Choosing a trajectory's feedback by how it does under the declared uncertainty.

The linear model is silent on what matters most in contact: a gain that is too high breaks contact
or ratchets the object along. So the SLS problem is posed with several weights and smoothings, and
a few disturbed rollouts on the exact dynamics, the pilots, decide among the answers.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..certify.envelope import errors_of
from ..certify.sampling import Stream, disturbed_rollouts
from ..optimize.iterate import Iterate
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory
from ..runtime.context import SolveContext
from .design import Feedback, FeedbackDesigner, Tuning
from .options import FeedbackOptions


class Selection(NamedTuple):
    """The chosen feedback.

    Attributes:
        feedback: The policy and its analytic tube.
        score: The pilots' mean cost, plus the price of their spread. Lower is better.
        pilots: The pilot rollouts, or None if nothing is uncertain.
    """

    feedback: Feedback
    score: float
    pilots: Trajectory | None


def select_feedback(
    problem: Problem,
    iterate: Iterate,
    kappa: float,
    seed: int,
    context: SolveContext,
    options: FeedbackOptions,
    first_only: bool = False,
) -> Selection:
    """Search the tunings near ``kappa`` one coordinate at a time, all on the same draws.

    With ``first_only``, the first tuning is scored and no other is tried.

    Raises:
        Interrupted: The solve must stop.
        SolveError: The dynamics cannot be linearised along the path.
    """
    scenario, space, weights = problem.scenario, problem.scenario.space, problem.scenario.weights
    designer = FeedbackDesigner(scenario, iterate, options)
    if not scenario.is_uncertain:
        return Selection(designer.design(Tuning(iterate.kappa)), problem.cost(iterate.path), None)

    @cache
    def trial(tuning: Tuning) -> Selection:
        feedback, stream = designer.design(tuning), (seed, Stream.PILOT)
        policy = feedback.policy
        pilots = disturbed_rollouts(scenario, policy, options.pilots, stream, context, True).paths
        errors = errors_of(scenario, policy, pilots)
        squares = (2.0 * np.abs(errors[..., space.n_joints : space.size]).max(axis=0)) ** 2
        spread = weights.terminal * weights.object @ (squares[-1] + squares.mean(axis=0))
        backoff = (designer.slopes @ errors.transpose(1, 2, 0)).max(axis=2)
        score = np.mean(problem.cost(pilots)) + options.spread_weight * spread
        score += options.tightening_weight * (designer.multipliers * backoff).sum()
        if scenario.model == "physical":  # feedback may reach limits that the path is far from
            score += iterate.penalty * problem.constraints.violations(pilots).max(axis=0).sum()
        return Selection(feedback, float(np.nan_to_num(score, nan=np.inf, posinf=np.inf)), pilots)

    def best_of(*tunings: Tuning) -> Tuning:
        context.map(trial, tunings)
        return min(tunings, key=lambda tuning: trial(tuning).score)

    cones = options.cone_weights
    kappas = [factor * kappa for factor in options.kappa_factors]
    best = Tuning(kappas[0], options.object_weights[0], False, cones[0])
    if first_only:
        return trial(best)
    best = best_of(*(best._replace(object_weight=other) for other in options.object_weights))
    best = best_of(*(best._replace(kappa=other) for other in kappas))
    best = best_of(*(best._replace(cone_weight=other) for other in cones))
    grown = max(options.weight_growth * best.object_weight, options.least_grown_weight)
    best = best_of(best, best._replace(object_weight=grown))
    if designer.multipliers.max(initial=0.0) > options.least_multiplier:
        best = best_of(best, best._replace(constrained=True))
    return trial(best)
