"""From nothing to good trajectories: many short searches on a coarse grid, then the full grid."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...models import model_of
from ...optimize.iterate import Iterate
from ...optimize.sqp import FIRST_DAMPING, Sqp, by_merit
from ...problem.problem import Problem
from ...problem.regularization import Regularization
from ...problem.resampling import resampled
from ...problem.trajectory import Trajectory, standing_still
from ..options import SolverOptions
from .carrying import carrying_starts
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
    coarse = smoothed.coarsened(search.coarse_steps)
    guesses = _guesses(coarse, starts, rng, options, include_still, sqp)
    settings = _settings(problem, options) | {"backoff": search.margin, "exact": exact}

    def first_leg(index: int) -> Iterate | None:
        if index and sqp.context.should_stop():
            return None
        iterate = Iterate.start(
            coarse, guesses[index], kappa=kappas[index % len(kappas)], **settings
        )
        if problem.scenario.model == "physical":
            iterate = sqp.restore_dynamics(iterate, iterate.kappa, exact)
        else:
            iterate = sqp.roll_out(iterate)
        return sqp.minimize(iterate, search.first_iterations, search.first_tolerance)

    def second_leg(iterate: Iterate) -> Iterate:
        return sqp.minimize(
            iterate, search.second_iterations, options.continuation.tolerance, resume=True
        )

    field = [iterate for iterate in sqp.context.map(first_leg, range(len(guesses))) if iterate]
    field = _ranked(field, options)[: max(int(search.survivors * starts), 1)]
    return _ranked(sqp.context.map(second_leg, field), options)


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


def _guesses(
    problem: Problem,
    count: int,
    rng: np.random.Generator,
    options: SolverOptions,
    include_still: bool,
    sqp: Sqp,
) -> list[Trajectory]:
    still, skipped = (
        standing_still(problem.scenario, problem.scenario.horizon),
        int(not include_still),
    )
    if problem.scenario.model == "physical":
        should_stop = partial(sqp.context.should_stop, sqp.deadline)
        return carrying_starts(problem, count, rng, options.starts, should_stop) or [still]
    seeking = contact_seeking_starts(problem, count + skipped, rng, options.starts)[skipped:]
    return [still._replace(commands=commands) for commands in seeking]


def _settings(problem: Problem, options: SolverOptions) -> dict[str, Any]:
    penalty = first_penalty(problem, options.scales)
    return {"penalty": penalty, "damping": FIRST_DAMPING}


def is_new(iterate: Iterate, others: list[Iterate], options: SolverOptions) -> bool:
    """Return whether a result of `explore` is more than a copy of one of the ``others``."""
    scene = iterate.problem.scenario.scene
    merge = options.search.merge_distance * model_of(scene).joint_unit(scene)
    return all(
        np.abs(iterate.path.commands - other.path.commands).max() > merge for other in others
    )


def _ranked(field: list[Iterate], options: SolverOptions) -> list[Iterate]:
    kept: list[Iterate] = []
    for iterate in sorted(field, key=by_merit):
        if iterate.is_finite and is_new(iterate, kept, options):
            kept.append(iterate)
    return kept
