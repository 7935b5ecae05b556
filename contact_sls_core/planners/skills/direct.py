"""Direct optimisation: one approach to the object, found by trajectory optimisation."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...certify.sampling import Stream
from ...optimize.iterate import Iterate
from ...problem.problem import Problem
from ...problem.regularization import Regularization
from ..kinematics.postures import limbs_of
from ..leg import Leg
from ..refinement import Refiner
from ..request import Request
from ..skill import Skill, Start
from ..trajopt.exploration import explore, from_guess, on_full_grid, retuned
from ..trajopt.horizon import fitted
from ..trajopt.recipes import LIGHT
from .push.pushes import LARGEST_TURN
from .transit import can_let_go

_LONG_TURN = 0.7  # is added to the cost where a few attempts of pushes promise more
_FITTED_ATTEMPTS = 2  # later ones take the whole horizon, in case the motion needs a detour


class Direct(Skill):
    """Optimises many first guesses. Each attempt draws new ones, and later ones are wider."""

    def cost(self, start: Start, attempt: int) -> float:
        return attempt + _LONG_TURN * _needs_several_pushes(start)

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        start = _fitted(start) if attempt < _FITTED_ATTEMPTS else start
        request, recipe, context = start.request, start.request.recipe, start.request.context
        effort, options = recipe.efforts[min(attempt, len(recipe.efforts) - 1)], request.options
        problem, sqp, kappa = _searched(request), request.optimizer(), recipe.kappa(start.scenario)
        starts = effort.starts if attempt else recipe.first_starts(start.scenario)
        found = explore(
            problem.regularized(_needed(request, effort.regularization)),
            sqp,
            options.search,
            np.random.default_rng([request.seed, Stream.STARTS, attempt]),
            options.search.starts or starts,
            (kappa, recipe.second_kappa * kappa),
            is_first=not attempt,
        )

        def promote(choice: tuple[int, Regularization]) -> Iterate:
            return on_full_grid(problem, retuned(found[choice[0]], choice[1], sqp), sqp)

        for first in range(0, len(effort.finalists), recipe.batch_size):
            batch = effort.finalists[first : first + recipe.batch_size]
            choices = {(rank, _needed(request, own)): 0 for rank, own in batch if rank < len(found)}
            yield from _refined(start, context.map(promote, choices))


class WarmStart(Skill):
    """Bends the plan that the caller gave to the new start, and refines it before any search."""

    stage = "refining"

    def cost(self, start: Start, attempt: int) -> float:
        return math.inf if attempt or start.request.guess is None else -1.0

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        start = _fitted(start)
        request, recipe = start.request, start.request.recipe
        assert request.guess is not None
        problem = _searched(request).regularized(_needed(request, recipe.efforts[0].regularization))
        guess = recipe.bent(problem.scenario, request.guess)
        kappa = recipe.second_kappa * recipe.kappa(start.scenario)
        return _refined(start, [from_guess(problem, guess, request.optimizer(), kappa)])


def _needs_several_pushes(start: Start) -> bool:
    """Return whether one limb is to turn a planar object farther than it can without letting go."""
    scenario = start.scenario
    is_alone = scenario.space.object_motion.turns_on_table and len(limbs_of(scenario)) == 1
    return is_alone and can_let_go(start) and scenario.goal_error(scenario.x0)[1] > LARGEST_TURN


def _fitted(start: Start) -> Start:
    return replace(start, request=replace(start.request, problem=fitted(start.request.problem)))


def _searched(request: Request) -> Problem:
    scenario = request.recipe.searched(request.scenario, request.options.scales)
    return request.problem.with_scenario(scenario)


def _needed(request: Request, regularization: Regularization) -> Regularization:
    return regularization if request.scenario.is_uncertain else LIGHT


def _refined(start: Start, iterates: list[Iterate]) -> Iterator[Leg]:
    """Refine the iterates, and yield their legs, the best first."""
    request, legs = start.request, list[Leg]()
    refine = Refiner(request, start.prover).refine
    request.context.report("refining", 0.2, min((one.cost for one in iterates), default=math.inf))

    def plain_cost(iterate: Iterate) -> float:
        return float(request.problem.cost(iterate.path)) if iterate.is_finite else math.inf

    # Threads gain little on the small steps of a sliding object, so the cheapest goes first there.
    # Disturbances only add to a cost, so the others need no refining if its score is below theirs.
    is_small = not request.recipe.has_guide and start.scenario.space.object_motion.rests_on_table
    if is_small and len(iterates) > 1:
        cheapest = min(iterates, key=plain_cost)
        legs, iterates = [refine(cheapest)], [one for one in iterates if one is not cheapest]
        if legs[0].score < min(map(plain_cost, iterates)) or request.context.should_stop():
            yield legs.pop()
    yield from sorted([*legs, *request.context.map(refine, iterates)], key=lambda leg: leg.rank)
