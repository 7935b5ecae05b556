"""Sequences of pushes as certified plans: search, choose by pilots, tune, and prove."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....certify.envelope import Envelope
from ....certify.options import Taper
from ....certify.proof import Prover
from ....certify.result import Result
from ....certify.sampling import Runs, Stream, disturbed_rollouts, exact_rollout
from ....exceptions import SolveError
from ....policy.caveats import looseness
from ....policy.controller import Policy
from ....problem.problem import Problem
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from ...chains import prove_chain
from ...kinematics.free_motion import FreeSpace, free_margin
from ...kinematics.tips import Tip, tips_of
from ...request import Request
from .assembly import Assembler
from .beam import BeamSearch
from .following import FollowingDesigner, Weighting
from .pushes import Pushes, PushModel, possible_pushes
from .workspace import Workspace

_TRIED = 4  # sequences are tried for each finalist, since some are out of reach
_FAULT = 10.0  # is added to the score of pilots that break a constraint or miss the goal
_LOST = 3.0  # goal tolerances; a straying object that ends farther away counts as no worse
_GOAL_COST = 20.0  # a user's cost of this much counts as 1 in the score
_CHANGES = (("position", 4.0), ("cone", 4.0), ("slip", 4.0), ("final", 4.0), ("creep", 2.0))


@dataclass(frozen=True, eq=False)
class _Trial:
    """A sequence's policy under one weighting, and its score on the pilots. Lower is better."""

    problem: Problem
    designer: FollowingDesigner
    weighting: Weighting
    policy: Policy
    score: float


class SequencePlanner:
    """The rounds of the search over sequences in one solve."""

    def __init__(self, request: Request, prover: Prover) -> None:
        self._request, self._prover, self._context = request, prover, request.context
        self._scenario, self._options = request.scenario, request.options.sequences
        self._margin = free_margin(self._scenario, self._options.margin)

    @staticmethod
    def applies_to(scenario: Scenario) -> bool:
        """Return whether the scenario has a planar object with dry friction that links touch."""
        planar = scenario.model == "physical" and scenario.space.motion == "planar"
        return planar and bool(len(scenario.system.link_slots))

    def results(self, number: int) -> Iterator[Result]:
        """Search the round ``number``, and yield the proofs of its best sequences one by one.

        Raises:
            Interrupted: The solve must stop.
        """
        growths = number % max(self._options.rounds, 1)
        caution = self._options.caution * self._options.caution_growth**growths
        self._context.report("searching", 0.0, math.inf)
        found = [
            (cost, assembler, sequence)
            for index, assembler in enumerate(self._assemblers)
            for cost, sequence in self._search(index, number, caution)
        ]
        trials = self._finalists(_varied(sorted(found, key=lambda entry: entry[0])), number)
        for rank, trial in enumerate(trials[: self._request.options.search.proofs]):
            trial = self._tuned(trial)
            last_hope = not rank and number + 1 >= self._options.rounds
            if trial.score < _FAULT or (last_hope and math.isfinite(trial.score)):
                yield from self._proofs(trial, last_hope)

    @cached_property
    def _assemblers(self) -> list[Assembler]:
        scenario, free = self._scenario, FreeSpace.of(self._scenario.scene, self._margin)
        return [
            Assembler(scenario, tip, PushModel.of(scenario, tip), free, self._margin, self._options)
            for tip in tips_of(scenario)
        ]

    @cached_property
    def _workspaces(self) -> list[Workspace]:
        margin = self._options.obstacle_margin * object_radius(self._scenario.scene)
        return [Workspace(self._scenario, one.tip, one.free, margin) for one in self._assemblers]

    def _search(self, index: int, number: int, caution: float) -> list[tuple[float, Pushes]]:
        tip, model = self._assemblers[index].tip, self._assemblers[index].model
        rng = np.random.default_rng([self._request.seed, Stream.SEQUENCES, number, index])
        options = replace(self._options, caution=caution)
        pushes = possible_pushes(tip, model, self._margin, options, rng)
        if not len(pushes.length):
            return []
        place = _place(self._scenario, tip)
        search = BeamSearch(self._scenario, model, self._workspaces[index], place, options)
        return search.sequences(pushes, self._context)

    def _finalists(self, sequences: list[tuple[Assembler, Pushes]], number: int) -> list[_Trial]:
        """Return the first sequences that the robots can follow, the best on the pilots first."""

        def attempt(index: int) -> _Trial | None:
            self._context.check()
            assembler, sequence = sequences[index]
            rng = np.random.default_rng([self._request.seed, Stream.SEQUENCES, number, 0, index])
            if (assembly := assembler.assemble(sequence, rng)) is None:
                return None
            scenario = replace(self._scenario, horizon=len(assembly.pushing))
            designer = FollowingDesigner(
                scenario, assembler, assembly, self._request.options.feedback
            )
            with suppress(SolveError):
                return self._tried(
                    self._request.problem.with_scenario(scenario), designer, Weighting()
                )
            return None

        trials: list[_Trial] = []
        wanted, done = self._options.finalists, 0
        while len(trials) < wanted and done < min(len(sequences), _TRIED * wanted):
            batch = range(done, min(done + wanted - len(trials), len(sequences)))
            trials += filter(None, self._context.map(attempt, batch))
            done = batch.stop
        return sorted(trials, key=lambda trial: trial.score)

    def _tried(self, problem: Problem, designer: FollowingDesigner, weighting: Weighting) -> _Trial:
        scenario, options = problem.scenario, self._request.options
        policy = designer.policy(weighting)
        runs = self._pilots(scenario, policy)
        worst = float(runs.goal_ratios.max())
        if math.isfinite(worst):
            tube = Envelope.of(scenario, policy, runs.paths, options.tube).tube()
            broken = bool(problem.constraints.are_broken(runs.paths).any())
            own = sum(np.mean(cost.total(runs.paths)) for cost in problem.user_costs) / _GOAL_COST
            worst += _FAULT * (broken + (worst > 1.0)) + looseness(scenario, tube) + math.tanh(own)
            if worst < _FAULT and self._options.stray:
                worst += self._fragility(scenario, policy)
        score = worst + scenario.horizon / self._options.long_plan
        return _Trial(problem, designer, weighting, policy, score)

    def _fragility(self, scenario: Scenario, policy: Policy) -> float:
        """Return the worst final error of pilots whose object strays from the model.

        The declared errors can cancel before a push, so the other pilots never show that its high
        gains would take the tip off the object.
        """
        stray, declared = self._options.stray * object_radius(scenario.scene), scenario.uncertainty
        drifting = replace(declared, position_drift=max(declared.position_drift, stray))
        runs = self._pilots(replace(scenario, uncertainty=drifting), policy)
        return min(float(runs.goal_ratios.max()), _LOST)

    def _pilots(self, scenario: Scenario, policy: Policy) -> Runs:
        count, seed = self._request.options.feedback.pilots, (self._request.seed, Stream.PILOT)
        return disturbed_rollouts(scenario, policy, count, seed, self._context, True)

    def _tuned(self, best: _Trial) -> _Trial:
        """Change one weight at a time, and keep what does better on the same pilots."""

        def changed(change: dict[str, float]) -> _Trial:
            return self._tried(best.problem, best.designer, best.weighting._replace(**change))

        for name, factor in _CHANGES:
            value = getattr(best.weighting, name)
            with suppress(SolveError):
                others = self._context.map(
                    changed, [{name: value * factor}, {name: value / factor}]
                )
                best = min(best, *others, key=lambda trial: trial.score)
        return best

    def _proofs(self, trial: _Trial, last_hope: bool) -> Iterator[Result]:
        self._context.report("certifying", 0.0, math.inf)
        path = exact_rollout(trial.problem.scenario, trial.policy).paths.select(0)
        if np.isfinite(path.states).all():
            # An affine policy is the same about any of its undisturbed rollouts.
            policy = replace(trial.policy, states=path.states, commands=path.commands)
            analytic, options = (
                trial.designer.analytic(trial.weighting, policy),
                self._request.options,
            )
            share, steps = self._options.narrowing, self._options.narrowing_steps
            tube = replace(options.tube, taper=Taper(steps, share, skips_rests=True))
            options = replace(options, tube=tube)
            yield from prove_chain(trial.problem, analytic, self._prover, options, last_hope)


def _place(scenario: Scenario, tip: Tip) -> complex:
    """Return where the tip starts, in the object's frame."""
    x, y = tip.frames(scenario.x0[None, :-3]).position[0, :2] - scenario.x0[-3:-1]
    return complex((x + 1j * y) * np.exp(-1j * scenario.x0[-1]))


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
