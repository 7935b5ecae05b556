"""From nothing to good trajectories: many short searches on a coarse grid, then the full grid."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...models import model_of
from ...optimize.iterate import Iterate
from ...optimize.sqp import Sqp, by_merit
from ...problem.problem import Problem
from ...problem.regularization import Regularization
from ...problem.resampling import resampled
from ...problem.trajectory import Trajectory
from ..options import SearchOptions
from .continuation import TOLERANCE
from .recipes import recipe_of

_TIME_SHARE = 0.35  # of the time budget that is left
_FIRST_TOLERANCE = 2e-3  # a start's first iterations end if the merit falls by less of itself
_RETUNING_ITERATIONS = 8
_MERGE_DISTANCE = 0.1  # of a `joint_unit`; results whose commands differ by less count as one


def explore(
    problem: Problem,
    sqp: Sqp,
    options: SearchOptions,
    rng: np.random.Generator,
    starts: int,
    kappas: tuple[float, ...],
    exact: bool = False,
    is_first: bool = True,
) -> list[Iterate]:
    """Optimise ``starts`` first guesses on the coarse grid, and return the better ones, best first.

    The starts take turns among ``kappas``. Results that have merged are listed once.
    """
    recipe, sqp, context = recipe_of(problem.scenario), sqp.within(_TIME_SHARE), sqp.context
    # The geometry is smoothed as much at the largest kappa as the scenario asks for at its own.
    smoothed = problem.with_scenario(replace(problem.scenario, kappa=max(kappas)))
    coarse = smoothed.coarsened(options.coarse_steps or recipe.coarse_steps(problem.scenario))
    guesses = recipe.guesses(
        coarse, starts, rng, is_first, partial(context.should_stop, sqp.deadline)
    )
    penalty, (first, second) = recipe.first_penalty(problem), recipe.coarse_iterations

    def begin(index: int) -> Iterate | None:
        if index and context.should_stop():
            return None
        kappa = kappas[index % len(kappas)]
        guess = Iterate.start(coarse, guesses[index], kappa=kappa, penalty=penalty)
        guess = guess.updated(backoff=options.margin, exact=exact)
        return sqp.minimize(recipe.rolled_out(guess, sqp), first, _FIRST_TOLERANCE)

    field = _ranked([one for one in context.map(begin, range(len(guesses))) if one])
    go_on = partial(sqp.minimize, iterations=second, tolerance=TOLERANCE, resume=True)
    return _ranked(context.map(go_on, field[: max(starts // 2, 1)]))


def retuned(coarse: Iterate, regularization: Regularization, sqp: Sqp) -> Iterate:
    """Return a result of `explore`, optimised further if ``regularization`` is not its own."""
    if regularization == coarse.problem.regularization:
        return coarse
    iterate = coarse.updated(problem=coarse.problem.regularized(regularization))
    return sqp.within(_TIME_SHARE).minimize(iterate, _RETUNING_ITERATIONS, TOLERANCE)


def on_full_grid(problem: Problem, coarse: Iterate, sqp: Sqp) -> Iterate:
    """Return a result of `explore` at the horizon of ``problem``, under its own regularisation."""
    scenario = replace(problem.scenario, kappa=coarse.problem.scenario.kappa)
    full = problem.with_scenario(scenario).regularized(coarse.problem.regularization)
    guide = coarse.updated(problem=full, path=resampled(scenario, coarse.path), multipliers=0.0)
    return sqp.restore_dynamics(guide, coarse.kappa, coarse.exact)


def from_guess(
    problem: Problem, guess: Trajectory, sqp: Sqp, kappa: float, exact: bool = False
) -> Iterate:
    """Return a rollout near an earlier trajectory, which may have another start or horizon."""
    path, penalty = resampled(problem.scenario, guess), recipe_of(problem.scenario).first_penalty
    guide = Iterate.start(problem, path, kappa=kappa, penalty=penalty(problem))
    return sqp.restore_dynamics(guide, kappa, exact)


def _ranked(field: list[Iterate]) -> list[Iterate]:
    kept: list[Iterate] = []
    for one in sorted(field, key=by_merit):
        scene = one.problem.scenario.scene
        merge = _MERGE_DISTANCE * model_of(scene).joint_unit(scene)
        gaps = (np.abs(one.path.commands - other.path.commands).max() for other in kept)
        if one.is_finite and all(gap > merge for gap in gaps):
            kept.append(one)
    return kept
