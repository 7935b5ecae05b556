"""The default method: search widely, choose by robustness, and prove the choice."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from ..certify.falling import why_it_falls
from ..certify.result import Result
from ..certify.sampling import Stream
from ..exceptions import SolveError
from ..optimize.iterate import Iterate
from ..problem.regularization import Regularization
from ..problem.trajectory import play, policy_along, standing_still
from ..runtime.context import Interrupted
from .advice import explained
from .candidate import NO_DEFECTS, NO_POLICY, ONLY_LOOSE, ONLY_SHORT, Candidate, Defects
from .chains import blind_leg, chained, prove_chain
from .kinematics.approach import approach_path
from .kinematics.postures import limbs_of
from .kinematics.reach import starts_outside, why_out_of_reach
from .ranking import is_good, shortfall
from .request import Request
from .search_options import SearchRound
from .skills.push.skill import SequencePlanner
from .skills.regrasp.skill import RegraspPlanner
from .trajopt.conservative import search_scenario
from .trajopt.exploration import explore, from_guess, is_new, on_full_grid, retuned
from .trajopt.refinement import Refiner
from .trajopt.scales import search_kappa
from .trajopt.warm_start import bent_to_start

# The fraction that a progress bar shows within a batch, and how much of the rest a batch takes.
_STAGES = {"searching": 0.0, "refining": 0.2, "certifying": 0.5}
_BATCH_FRACTION = 0.6


def solve_robust(request: Request) -> Result:
    """Search in widening rounds until a candidate is certified, or else return the best failure."""
    planner = _RobustPlanner(request)
    if why := why_out_of_reach(request.scenario) or why_it_falls(request.scenario):
        return planner.refusal(why)
    try:
        planner.search()
    except Interrupted as stop:
        planner.keep_best_candidate(str(stop))
    best = planner.best_result()
    return best._replace(certificate=explained(request, best.certificate, planner.trials))


def _solve_grasp(request: Request) -> Result | None:
    """Return a good result of the first round alone. Its proof counts for no other leg."""
    planner = _RobustPlanner(request)
    return planner.best_result() if planner.search_once() else None


class _RobustPlanner:
    """The candidates and results of one solve, kept as it goes so that a stop loses nothing."""

    def __init__(self, request: Request) -> None:
        self._request, self._scenario, self._context = request, request.scenario, request.context
        self._options, self._sqp = request.options, request.optimizer()
        self._prover = request.prover()
        self.trials = self._prover.trials
        self._refiner = Refiner(request, self._prover)
        self._kappa = search_kappa(request.scenario, request.options.scales)
        searched = search_scenario(request.scenario, request.options.scales)
        self._searched = request.problem.with_scenario(searched)
        self._found: list[Iterate] = []
        self._repeated = False
        self._pool: list[Candidate] = []
        self._results: list[Result] = []
        self._accepted = NO_DEFECTS if request.options.search.short_rounds else ONLY_SHORT
        self._fraction = 0.0
        self._sequencer, self._sequence_rounds = SequencePlanner(request, self._prover), 0
        self._regrasper, self._regrasped = (
            RegraspPlanner(request, self._prover, _solve_grasp),
            False,
        )

    def search(self, extra_rounds: bool = True) -> None:
        """Go on until a result is certified with a useful tube, or nothing more is worth trying.

        Raises:
            Interrupted: The solve was cancelled or its time is up.
        """
        if self._request.guess is not None and self._try_batch([self._warm_start()]):
            return
        if self._request.guess_is_chain and self._try_sequences(len(self._options.search.rounds)):
            return
        for number, search_round in enumerate(
            self._rounds() if extra_rounds else self._options.search.rounds
        ):
            for batch in self._batches(number, search_round):
                if self._try_batch(batch):
                    return
                if starts_outside(self._request.problem):
                    return self._prove_fallback()
            self._context.check()
            if self._try_sequences(number) or self._try_regrasps(number):
                return
            if not number and self._try_approach():
                return
            if number + 1 == self._options.search.short_rounds:
                self._accepted = ONLY_SHORT
                if self._prove_best(ONLY_SHORT, self._options.search.proofs):
                    return
            if self._repeated and self._options.search.settles and self._prove_loose():
                return
            if self._context.has_budget:  # any round may be the last
                self._prove_fallback()
        self._prove_fallback()

    def search_once(self) -> bool:
        """Search the first round without settling for less, and return whether it succeeded.

        Raises:
            Interrupted: The solve was cancelled or its time is up.
        """
        batches = self._batches(0, self._options.search.rounds[0])
        return any(map(self._try_batch, batches)) or self._try_approach()

    def keep_best_candidate(self, why: str) -> None:
        """Add the best candidate to the results without a proof, unless one is certified."""
        if self._has_result(settle=True):
            return
        for candidate in sorted(self._pool, key=lambda candidate: candidate.rank):
            with suppress(SolveError):
                return self._results.append(self._refiner.unproved(candidate, why))

    def best_result(self) -> Result:
        """Return the best result. Holding still beats nearing the goal by breaking a constraint.

        Raises:
            SolveError: There is none.
        """
        rank = partial(shortfall, self._scenario)
        best = min(self._results, key=rank, default=None)
        if best is None or not (exact := best.certificate.checks[0]).passed:
            why = "no motion was found that meets the constraints"
            why += "" if best is None else f" (in the best one, {exact.detail})"
            with suppress(SolveError):
                self._results.append(self.refusal(why))
        if not self._results:
            raise SolveError("no start could be rolled out: the object is jammed where it begins")
        return min(self._results, key=rank)

    def refusal(self, why: str) -> Result:
        """Return the plan that holds still, with ``why`` as the reason that it has no proof.

        Raises:
            SolveError: The object is jammed where it begins, or falls for ever.
        """
        still = standing_still(self._scenario, self._scenario.horizon)
        if self._scenario.model == "physical":
            if not np.isfinite((path := play(self._scenario, still.commands, 0.0)).states).all():
                raise SolveError(why)
            return self._prover.unproved(policy_along(self._scenario, path), why)
        settings = {"kappa": self._kappa, "penalty": 1.0, "damping": 1.0, "exact": True}
        iterate = self._sqp.roll_out(Iterate.start(self._request.problem, still, **settings))
        return self._refiner.unproved(Candidate(iterate), why)

    def _try_sequences(self, number: int) -> bool:
        """Search sequences of pushes if they are due after this round, and return if one succeeded.

        Several limbs do better by pushing together, so for them sequences come last.
        """
        scenario, rounds = self._scenario, self._options.sequences.rounds
        if not (rounds and SequencePlanner.applies_to(scenario)):
            return False
        if len(limbs_of(scenario)) > 1 and number + 1 < len(self._options.search.rounds):
            return False
        first = self._sequence_rounds
        self._sequence_rounds = first + self._context.has_budget if first else rounds
        certified = False
        for sequence_round in range(first, self._sequence_rounds):
            for result in self._sequencer.results(sequence_round):
                self._results.append(result)
                certified |= result.certificate.certified
                if is_good(scenario, result):
                    return True
        return certified and not self._context.has_budget

    def _try_regrasps(self, number: int) -> bool:
        """Search chains of grasps if they are due after this round, and return if one succeeded.

        They come last for a turn that one grasp should manage.
        """
        routes = self._regrasper.routes if self._options.sequences.rounds else []
        if not routes or (self._regrasped and not self._context.has_budget):
            return False
        one_may_do = len(routes[0]) == 1 or self._only_loose()
        if one_may_do and number + 1 < len(self._options.search.rounds):
            return False
        self._regrasped = True
        if self._context.has_budget:  # it may end among the legs
            self._prove_loose()
        for result in self._regrasper.results(self._options.regrasps.attempts):
            self._results.append(result)
            if is_good(self._scenario, result):
                return True
        return False

    def _try_approach(self) -> bool:
        """Plan from next to the object, after a free path to it, and return if that succeeded."""
        request, scenario, sequences = self._request, self._scenario, self._options.sequences
        if scenario.model == "paper" or not sequences.rounds or self._only_loose():
            return False
        rng = np.random.default_rng([request.seed, Stream.SEQUENCES])
        if (path := approach_path(scenario, sequences, rng)) is None:
            return False
        problem = request.problem.with_scenario(scenario.with_task(joint_start=path[-1]))
        options = replace(self._options, sequences=replace(sequences, rounds=0))
        leg = _RobustPlanner(Request(problem, self._context, options, request.seed))
        leg.search(extra_rounds=False)
        best = leg.best_result()
        if best.analytic is None or not best.certificate.certified:
            return False
        try:
            way = blind_leg(scenario, scenario.x0, np.vstack([scenario.u0, path[1:]]))
        except SolveError:  # the object does not stay at its start
            return False
        chain = chained(scenario, way, best.analytic)
        problem = request.problem.with_scenario(chain.scenario)
        for result in prove_chain(problem, chain, self._prover, self._options, True):
            self._results.append(result)
        return self._has_result(settle=not self._context.has_budget)

    def _rounds(self) -> Iterator[SearchRound]:
        options = self._options.search
        yield from options.rounds
        for extra in count():
            if not (
                self._context.has_budget or (extra < options.extra_rounds and self._only_loose())
            ):
                return
            yield options.extra_round

    def _batches(self, number: int, search_round: SearchRound) -> Iterator[list[Iterate]]:
        """Search from fresh starts, and yield the round's finalists on the full grid."""
        problem, sqp, options = self._searched, self._sqp, self._options
        self._report("searching")
        found = explore(
            problem.regularized(self._needed(search_round.regularization)),
            sqp,
            options,
            np.random.default_rng([self._request.seed, Stream.STARTS, number]),
            search_round.starts,
            (self._kappa, options.search.second_kappa * self._kappa),
            include_still=number == 0,
        )

        self._repeated = not any(is_new(one, self._found, options) for one in found[:2])
        self._found += found

        def promote(choice: tuple[int, Regularization]) -> Iterate:
            return on_full_grid(problem, retuned(found[choice[0]], choice[1], sqp, options), sqp)

        finalists, size = search_round.finalists, options.search.batch_size
        for first in range(0, len(finalists), size):
            choices = [
                (finalist.rank, self._needed(finalist.regularization))
                for finalist in finalists[first : first + size]
                if finalist.rank < len(found)
            ]
            if self._pool or self._results:  # the first batch is made in any case, to have a plan
                self._context.check()
            yield self._context.map(promote, dict.fromkeys(choices))

    def _warm_start(self) -> Iterate:
        request, search = self._request, self._options.search
        problem = self._searched.regularized(self._needed(search.rounds[0].regularization))
        assert request.guess is not None
        kappa = search.second_kappa * self._kappa
        guess = request.guess
        if self._scenario.model == "physical":
            guess = bent_to_start(problem.scenario, guess)
        return from_guess(problem, guess, self._sqp, self._options, kappa)

    def _needed(self, regularization: Regularization) -> Regularization:
        certain = self._options.search.certain_regularization
        return regularization if self._scenario.is_uncertain else certain

    def _try_batch(self, iterates: list[Iterate]) -> bool:
        """Refine new candidates, prove those without defects, and return whether one succeeded."""
        self._report("refining")
        if (favorite := self._favorite(iterates)) is not None:
            iterates = [iterate for iterate in iterates if iterate is not favorite]
            self._pool.append(candidate := self._refiner.refine(favorite))
            self._context.check()
            unbeatable = candidate.score < min(map(self._plain_cost, iterates))
            if unbeatable and self._prove_best(NO_DEFECTS, 1):
                return True
        self._pool += self._context.map(self._refiner.refine, iterates)
        self._context.check()
        succeeded = self._prove_best(self._accepted, self._options.search.proofs)
        succeeded = succeeded or self._prove_untightened()
        self._fraction += _BATCH_FRACTION * (1.0 - self._fraction)
        return succeeded

    def _favorite(self, iterates: list[Iterate]) -> Iterate | None:
        """Return the cheapest iterate, if it is to be refined before the rest of its batch.

        Threads gain little on the small steps of a sliding object, so there the rest can wait.
        """
        small = self._scenario.space.motion != "spatial"
        if len(iterates) > 1 and small and self._options.search.cheapest_first:
            return min(iterates, key=self._plain_cost)
        return None

    def _plain_cost(self, iterate: Iterate) -> float:
        """Return the unregularised cost. Disturbances add to it, so no policy scores much lower."""
        return float(self._request.problem.cost(iterate.path)) if iterate.is_finite else math.inf

    def _prove_untightened(self) -> bool:
        """Prove policies whose tubes had no room, with the links' clearances on the runs alone."""
        if self._scenario.model == "paper" or not self._scenario.scene.clearances:
            return False
        problem, options = self._request.problem, self._options
        for index, candidate in enumerate(self._pool):
            if (feedback := candidate.untightened) is not None:
                self._pool[index] = replace(candidate, untightened=None)
                for result in prove_chain(problem, feedback.analytic, self._prover, options, False):
                    self._results.append(result)
                    if result.certificate.certified:
                        return is_good(self._scenario, result)
        return False

    def _prove_fallback(self) -> None:
        """Settle for a loose tube, or else find out exactly what the best candidate lacks."""
        if not self._prove_loose() and not self._results:
            self._prove_best(NO_POLICY, 1)

    def _prove_loose(self) -> bool:
        proved = self._prove_best(ONLY_LOOSE, self._options.search.proofs)
        return proved or self._has_result(settle=True)

    def _prove_best(self, worst: Defects, most: int) -> bool:
        """Prove up to ``most`` candidates that are no worse than ``worst``, until one succeeds."""
        while self._pool and most:
            best = min(self._pool, key=lambda candidate: candidate.rank)
            if best.defects > worst:
                break
            self._report("certifying")
            if not best.tightened:  # this can reveal more defects, so the choice is made again
                self._pool[self._pool.index(best)] = self._refiner.tighten(best)
                continue
            if best.feedback is None or best.rollouts is None:
                with suppress(SolveError):
                    self._results.append(self._refiner.unproved(best))
            else:
                hopeful = best.defects <= ONLY_LOOSE
                for result in self._prover.calibrate(
                    best.feedback.analytic, best.rollouts, hopeful
                ):
                    self._results.append(result)  # one at a time, in case the next is interrupted
            self._pool.remove(best)
            most -= 1
            if self._has_result(settle=worst.loose_tube or worst.no_policy):
                return True
        return False

    def _has_result(self, settle: bool) -> bool:
        """Return whether a result is good, or with ``settle`` whether one is certified at all."""
        return any(
            result.certificate.certified if settle else is_good(self._scenario, result)
            for result in self._results
        )

    def _only_loose(self) -> bool:
        return self._has_result(settle=True) or any(
            NO_DEFECTS < candidate.defects <= ONLY_LOOSE for candidate in self._pool
        )

    def _report(self, stage: str) -> None:
        best = min((candidate.rank[1] for candidate in self._pool), default=math.inf)
        self._context.report(stage, self._fraction + _STAGES[stage] * (1.0 - self._fraction), best)
