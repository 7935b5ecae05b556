"""From nothing to good trajectories: many short searches on a coarse grid, then the full grid."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..optimize.iterate import Iterate
from ..optimize.sqp import Sqp, by_merit
from ..problem.problem import Problem
from ..problem.regularization import Regularization
from ..problem.resampling import resampled
from ..problem.trajectory import Trajectory, standing_still
from .options import SolverOptions
from .scales import first_penalty
from .starts import contact_seeking_starts


def explore(
    problem: Problem,
    sqp: Sqp,
    options: SolverOptions,
    rng: np.random.Generator,
    starts: int,
    kappas: tuple[float, ...],
    exact: bool = False,
    include_still: bool = True,
) -> list[Iterate]:
    """Optimise ``starts`` first guesses on the coarse grid, and return the better ones, best first.

    The starts take turns among ``kappas``. With ``include_still``, the first one stays in the start
    posture. Results that have merged are listed once.
    """
    search, sqp = options.search, sqp.within(options.search.time_share)
    # The geometry is smoothed as much at the largest kappa as the scenario asks for at its own.
    smoothed = problem.with_scenario(replace(problem.scenario, kappa=max(kappas)))
    coarse, skipped = smoothed.coarsened(search.coarse_steps), int(not include_still)
    guesses = contact_seeking_starts(coarse, starts + skipped, rng, options.starts)[skipped:]
    still = standing_still(coarse.scenario, coarse.scenario.horizon)
    settings = _settings(problem, options) | {"backoff": search.margin, "exact": exact}

    def first_leg(index: int) -> Iterate | None:
        if index and sqp.context.should_stop():
            return None
        path, kappa = still._replace(commands=guesses[index]), kappas[index % len(kappas)]
        iterate = sqp.roll_out(Iterate.start(coarse, path, kappa=kappa, **settings))
        return sqp.minimize(iterate, search.first_iterations, search.first_tolerance)

    def second_leg(iterate: Iterate) -> Iterate:
        return sqp.minimize(
            iterate, search.second_iterations, options.continuation.tolerance, resume=True
        )

    field = [iterate for iterate in sqp.context.map(first_leg, range(len(guesses))) if iterate]
    field = _ranked(field, search.merge_distance)[: max(int(search.survivors * starts), 1)]
    return _ranked(sqp.context.map(second_leg, field), search.merge_distance)


def retuned(
    coarse: Iterate, regularization: Regularization, sqp: Sqp, options: SolverOptions
) -> Iterate:
    """Return a result of `explore`, optimised further if ``regularization`` is not its own."""
    if regularization == coarse.problem.regularization:
        return coarse
    iterate = coarse.updated(problem=coarse.problem.regularized(regularization))
    iterations, tolerance = options.search.retuning_iterations, options.continuation.tolerance
    return sqp.within(options.search.time_share).minimize(iterate, iterations, tolerance)


def on_full_grid(problem: Problem, coarse: Iterate, sqp: Sqp) -> Iterate:
    """Return a result of `explore` at the horizon of ``problem``, under its own regularisation."""
    scenario = replace(problem.scenario, kappa=coarse.problem.scenario.kappa)
    full = problem.with_scenario(scenario).regularized(coarse.problem.regularization)
    guide = coarse.updated(problem=full, path=resampled(scenario, coarse.path), multipliers=0.0)
    return sqp.restore_dynamics(guide, coarse.kappa, coarse.exact)


def from_guess(
    problem: Problem,
    guess: Trajectory,
    sqp: Sqp,
    options: SolverOptions,
    kappa: float,
    exact: bool = False,
) -> Iterate:
    """Return a rollout near an earlier trajectory, which may have another start or horizon."""
    path = resampled(problem.scenario, guess)
    guide = Iterate.start(problem, path, kappa=kappa, **_settings(problem, options))
    return sqp.restore_dynamics(guide, kappa, exact)


def _settings(problem: Problem, options: SolverOptions) -> dict[str, Any]:
    penalty = first_penalty(problem, options.scales)
    return {"penalty": penalty, "damping": options.sqp.damping.initial}


def _ranked(field: list[Iterate], merge_distance: float) -> list[Iterate]:
    kept: list[Iterate] = []
    for iterate in sorted(field, key=by_merit):
        gaps = (np.abs(iterate.path.commands - other.path.commands).max() for other in kept)
        if iterate.is_finite and all(gap > merge_distance for gap in gaps):
            kept.append(iterate)
    return kept
