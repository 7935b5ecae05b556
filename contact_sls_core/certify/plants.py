"""Runs of a finished plan, on its own model or on MuJoCo."""

from dataclasses import replace

import numpy as np

from ..physics.trials import play_on_mujoco
from ..policy.plan import Plan
from ..runtime.context import SolveContext
from ..scene.scenario import Scenario
from .sampling import Runs, disturbed_rollouts, exact_rollout


def run_plan(
    plan: Plan,
    scenario: Scenario,
    plant: str,
    count: int,
    seed: tuple[int, ...],
    context: SolveContext,
) -> Runs:
    """Return ``count`` runs under the uncertainty of ``scenario``, or with 0 one without any."""
    if plant == "model":
        if not count:
            return exact_rollout(scenario, plan.policy)
        return disturbed_rollouts(scenario, plan.policy, count, seed, context)
    seeds = np.random.SeedSequence(seed).generate_state(count).tolist() or [None]
    played = replace(plan, scenario=scenario)
    paths = play_on_mujoco(played, seeds, workers=context.workers)
    return Runs(paths, np.nan_to_num(scenario.run_ratio(paths.states), nan=np.inf))
