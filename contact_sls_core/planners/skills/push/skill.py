"""Sequences of pushes as legs: search for them, choose by pilots, and tune the feedback."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ....certify.envelope import Envelope
from ....certify.options import TubeOptions
from ....certify.sampling import Stream, exact_rollout
from ....exceptions import SolveError
from ....feedback.design import Selection
from ....policy.caveats import looseness
from ....policy.controller import Policy
from ....problem.problem import Problem
from ....problem.trajectory import Trajectory
from ....scene.extents import object_radius
from ...kinematics.free_motion import free_margin
from ...kinematics.postures import limbs_of
from ...kinematics.tips import Tip, tips_of
from ...leg import Defects, Leg
from ...request import Request
from ...skill import Skill, Start
from ..transit import can_let_go, free_space
from .assembly import Assembler, Stations
from .beam import BeamSearch
from .following import FollowingDesigner
from .pushes import Pushes, PushModel, possible_pushes
from .workspace import Workspace

_CAUTIONS = 2.5 * 1.7 ** np.arange(3)  # each attempt prices errors higher, and takes more pushes
_TRIED = 4  # sequences are tried for each finalist, since some are out of reach
_PROPOSED = 2  # of the finalists; tuning the rest seldom helps
_SHAPING = 3  # times the usual rollouts shape a tube, which spares a second proof for rare runs
_FAULT = 10.0  # is added to the score of pilots that break a constraint or miss the goal
_GOAL_COST = 20.0  # a user's cost of this much counts as 1 in the score
_LONG_PLAN = 200  # steps count like a final error of the size of the goal tolerance


class Push(Skill):
    """Takes a planar object to its goal by pushes of one tip, with free motion between them."""

    def __init__(self) -> None:
        self._tools = cache(_tools)  # the maps serve every attempt from a start

    def cost(self, start: Start, attempt: int) -> float:
        scenario, request = start.scenario, start.request
        applies = can_let_go(start) and scenario.space.object_motion.turns_on_table
        is_spent = attempt >= request.options.sequences.rounds and not request.context.has_budget
        if not applies or is_spent or start.is_after_transit:
            return math.inf
        if self.name in request.guess_skills:
            first = -1.5  # bending an earlier sequence gives no better one
        elif len(limbs_of(scenario)) > 1:
            first = 2.1  # several limbs do better by pushing at once
        else:  # only the optimiser minimises a user's terms, or finds that nothing need move
            has_terms = request.problem.user_costs or request.problem.user_constraints
            first = 0.3 if has_terms or scenario.goal_ratio(scenario.x0) <= 1.0 else 0.0
        return first + 0.15 * attempt**2

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        request, options, found = start.request, start.request.options.sequences, []
        for index, (assembler, workspace) in enumerate(self._tools(start)):
            rng = np.random.default_rng([request.seed, Stream.SEQUENCES, attempt, index])
            tip, model, margin = assembler.tip, assembler.model, assembler.margin
            if len((pushes := possible_pushes(tip, model, margin, options.cone_share, rng)).length):
                caution = float(_CAUTIONS[attempt % len(_CAUTIONS)])
                search = BeamSearch(start.scenario, model, workspace, options, caution)
                sequences = search.sequences(pushes, request.context)
                found += [(cost, assembler, sequence) for cost, sequence in sequences]
        found.sort(key=lambda entry: entry[0])
        best = _varied(found)[: _TRIED * options.finalists]
        yield from finalists(request, [(one, one.stations(way)) for one, way in best], attempt)


def assembler_of(start: Start, tip: Tip) -> Assembler:
    """Return the assembler of this tip's pushes from ``start``."""
    scenario = start.scenario
    margin = free_margin(scenario, start.request.options.sequences.margin)
    return Assembler(scenario, tip, PushModel.of(scenario, tip), free_space(start), margin)


def _tools(start: Start) -> list[tuple[Assembler, Workspace]]:
    scenario, options = start.scenario, start.request.options.sequences
    room = options.obstacle_margin * object_radius(scenario.scene)
    assemblers = [assembler_of(start, tip) for tip in tips_of(scenario)]
    return [(one, Workspace(scenario, one.tip, one.free, room)) for one in assemblers]


def _varied(found: list[tuple[float, Assembler, Pushes]]) -> list[tuple[Assembler, Pushes]]:
    """Order the sequences so that those which push on the same sides as a cheaper one come last."""
    counts: dict[tuple[float, ...], int] = {}
    ranks = []
    for _, assembler, sequence in found:
        sides = assembler.tip.shape, *np.round(np.angle(sequence.normal * np.exp(0.3j))).tolist()
        ranks.append(counts.get(sides, 0))
        counts[sides] = ranks[-1] + 1
    order = np.argsort([cost + rank for (cost, *_), rank in zip(found, ranks, strict=True)])
    return [found[index][1:] for index in order]


def finalists(
    request: Request,
    sequences: list[tuple[Assembler, Stations]],
    attempt: int,
    kind: type[FollowingDesigner] = FollowingDesigner,
) -> list[Leg]:
    """Return legs along the best of the first sequences that the robots can follow."""

    def leg_of(index: int) -> Leg | None:
        request.context.check()
        assembler, sequence = sequences[index]
        rng = np.random.default_rng([request.seed, Stream.SEQUENCES, attempt, 0, index])
        if (assembly := assembler.assemble(sequence, rng)) is None:
            return None
        scenario = replace(request.scenario, horizon=len(assembly.pushing))
        judge = partial(_judge, request, request.problem.with_scenario(scenario))
        designer = kind(scenario, assembler, assembly)

        def polish() -> Iterator[Leg]:
            best = first
            with suppress(SolveError):
                best = designer.tuned(first, judge, request.context)
            tube = request.options.tube.with_lasting_errors()
            tube = replace(tube, random_rollouts=_SHAPING * tube.random_rollouts)
            yield from _centred(best, tube)

        with suppress(SolveError):
            first = designer.tried(designer.first, judge)
            return Leg(
                first.feedback.policy, rollouts=first.pilots, score=first.score, polish=polish
            )
        return None

    legs: list[Leg] = []
    wanted, done = request.options.sequences.finalists, 0
    while len(legs) < wanted and done < min(len(sequences), _TRIED * wanted):
        batch = range(done, min(done + wanted - len(legs), len(sequences)))
        legs += filter(None, request.context.map(leg_of, batch))
        done = batch.stop
    return sorted(legs, key=lambda leg: leg.score)[:_PROPOSED]


def _judge(request: Request, problem: Problem, policy: Policy) -> tuple[float, Trajectory]:
    scenario, runs = problem.scenario, request.pilots(problem.scenario, policy)
    worst = float(runs.goal_ratios.max())
    if math.isfinite(worst):
        tube = Envelope.of(scenario, policy, runs.paths, request.options.tube).tube()
        broken = bool(problem.constraints.are_broken(runs.paths).any())
        worst += _FAULT * (broken + (worst > 1.0)) + looseness(scenario, tube)
        own = sum(np.mean(cost.total(runs.paths)) for cost in problem.user_costs) / _GOAL_COST
        worst += 0.5 * _FAULT * own / (0.5 * _FAULT + own)  # no cost outweighs a fault
    return worst + scenario.horizon / _LONG_PLAN, runs.paths


def _centred(best: Selection, tube: TubeOptions) -> Iterator[Leg]:
    """Yield the leg about its undisturbed rollout. An affine policy is the same about that."""
    feedback = best.feedback
    path = exact_rollout(feedback.scenario, feedback.policy).paths.select(0)
    if np.isfinite(path.states).all() and math.isfinite(best.score):
        policy = replace(feedback.policy, states=path.states, commands=path.commands)
        defects, analytic = (
            Defects(misses_goal=best.score >= _FAULT),
            replace(feedback, policy=policy).analytic,
        )
        yield Leg(
            policy, True, best.pilots, False, defects, best.score, analytic=analytic, tube=tube
        )
