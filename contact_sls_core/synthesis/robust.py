"""The default method: search widely, choose by robustness, and prove the choice."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from ..exceptions import SolveError
from ..scene.scenario import Scenario
from .candidate import Candidate, looseness
from .caution import Caution
from .certification.envelope import Envelope
from .certification.proof import prove
from .certification.sampling import Stream
from .constraints import ROUNDING, Constraints
from .control import Control, Interrupted
from .descent import Descent
from .resampling import resampled
from .result import Result
from .scales import search_kappa
from .search import explore, from_guess, on_full_grid, reconsidered
from .trajectory import Trajectory, policy_along


class _Round(NamedTuple):
    """How widely to search, and what to refine then, batch by batch.

    A finalist is a place in the search's ranking, and the caution from there on.
    """

    starts: int
    caution: Caution
    batches: tuple[tuple[tuple[int, Caution], ...], ...]


_BOLD, _CAREFUL, _TIMID = Caution(0.4, 0.3), Caution(1.5, 4.0, 0.1), Caution(6.0, 10.0, 0.05)
_ROUNDS = (
    _Round(8, _CAREFUL, (((0, _CAREFUL), (0, _BOLD)), ((1, _CAREFUL), (2, _CAREFUL)))),
    _Round(12, _CAREFUL, (((0, _CAREFUL), (1, _CAREFUL)), ((2, _CAREFUL), (3, _TIMID)))),
    _Round(16, _TIMID, (((0, _TIMID), (1, _TIMID)), ((2, _CAREFUL), (3, _CAREFUL)))),
)
# For a task that can be done, but so far only in ways that some disturbances upset.
_PERSISTENCE = (
    _Round(16, _CAREFUL, tuple(((i, _CAREFUL), (i + 1, _CAREFUL)) for i in (0, 2, 4))),
) * 3


def solve_robust(
    scenario: Scenario, control: Control, seed: int, guess: Trajectory | None
) -> Result:
    """Search in widening rounds until a candidate is certified; else return the best failure."""
    search = _Search(scenario, control, seed)
    try:
        search.run(guess)
    except Interrupted:
        for candidate in sorted(search.pool, key=lambda candidate: candidate.rank):
            with suppress(SolveError):
                search.results.append(
                    candidate.result(f"the solve was stopped ({control.stopped})")
                )
                break
    if not any(result.certificate.checks[0].passed for result in search.results):
        with suppress(SolveError):
            search.results.append(search.stay())
    if not search.results:
        raise SolveError("no start could be rolled out: the object is jammed where it begins")
    return min(search.results, key=partial(_shortfall, scenario))


class _Search:
    """Keeps its candidates and results as it goes, so that an interruption loses nothing."""

    def __init__(self, scenario: Scenario, control: Control, seed: int) -> None:
        self._scenario, self._control, self._seed = scenario, control, seed
        self._kappa, self._attempts, self._done = search_kappa(scenario), count(1), 0.0
        self._still = Trajectory(np.tile(scenario.x0, (2, 1)), scenario.u0[None])  # for one step
        self.pool: list[Candidate] = []
        self.results: list[Result] = []

    def run(self, guess: Trajectory | None) -> None:
        """Stop at the first certified result. Loose tubes count only after the last round."""
        if guess is not None and self._try([self._warm(guess)]):
            return
        for batch in self._batches():
            if self._try(batch):
                return
            if self._control.should_stop(0.5) or self._starts_outside():
                break
        if not self._prove_best(1) and not self.results:
            self._prove_best(math.inf, most=1)

    def stay(self) -> Result:
        """Holding still, which beats getting nearer to the goal by breaking a constraint."""
        scenario = self._scenario
        descent = Descent(
            scenario, self._control, resampled(scenario, self._still), self._kappa, 1.0, exact=True
        )
        descent.begin()
        return Candidate(scenario, descent, self._seed).result(
            "no motion was found that meets the constraints"
        )

    def _starts_outside(self) -> bool:
        """Whether a declared start breaks a constraint, which no further search can mend."""
        scenario = self._scenario
        half = np.append(scenario.uncertainty.start(scenario.space), 0.0 * scenario.u0)
        tube = Envelope(scenario, policy_along(scenario, self._still), np.zeros((2, 1)), half).tube(
            within_limits=False
        )
        return bool((Constraints(scenario).bounds(tube)[0] > ROUNDING).any())

    def _only_loose(self) -> bool:
        certified = any(result.certificate.certified for result in self.results)
        return certified or any(candidate.flaws == 1 for candidate in self.pool)

    def _needed(self, caution: Caution) -> Caution:
        return caution if self._scenario.uncertainty else _BOLD

    def _warm(self, guess: Trajectory) -> Descent:
        caution = self._needed(_CAREFUL)
        descent = from_guess(
            caution.reweighted(self._scenario), self._control, guess, self._kappa / 3.0
        )
        descent.caution = caution
        descent.reprice()
        return descent

    def _report(self, stage: str, part: float) -> None:
        best = min((candidate.rank[1] for candidate in self.pool), default=math.inf)
        self._control.report(stage, self._done + part * (1.0 - self._done), best)

    def _batches(self) -> Iterator[list[Descent]]:
        control, kappas = self._control, (self._kappa, self._kappa / 3.0)
        for number, (starts, caution, batches) in enumerate(_ROUNDS + _PERSISTENCE):
            if number >= len(_ROUNDS) and not self._only_loose():
                return
            self._report("searching", 0.0)
            rng, caution = (
                np.random.default_rng([self._seed, Stream.STARTS, number]),
                self._needed(caution),
            )
            found = explore(
                caution.reweighted(self._scenario),
                control,
                rng,
                starts,
                kappas,
                caution=caution,
                hold=number == 0,
            )
            for batch in batches:
                wanted = [
                    (found[place], self._needed(caution))
                    for place, caution in batch
                    if place < len(found)
                ]
                yield control.map(self._finalist, dict.fromkeys(wanted))

    def _finalist(self, choice: tuple[Descent, Caution]) -> Descent:
        coarse, caution = choice
        scenario = caution.reweighted(self._scenario)
        return on_full_grid(
            scenario,
            coarse if caution == coarse.caution else reconsidered(scenario, coarse, caution),
        )

    def _try(self, descents: list[Descent]) -> bool:
        """Refine new candidates and prove the flawless ones; says whether one was certified."""
        fresh = [Candidate(self._scenario, descent, self._seed) for descent in descents]
        self.pool += fresh
        self._report("refining", 0.2)
        self._control.map(Candidate.refine, fresh)
        certified = self._prove_best(0)
        self._done += 0.6 * (1.0 - self._done)
        return certified

    def _prove_best(self, flaws: float, most: int = 2) -> bool:
        """Prove up to ``most`` candidates with no more than ``flaws``, best first."""
        while self.pool and most:
            best = min(self.pool, key=lambda candidate: candidate.rank)
            if best.flaws > flaws:
                break
            self._report("certifying", 0.5)
            if not best.fitted:
                best.fit()  # this tells more about its flaws
                continue
            if best.feedback is None or best.shaping is None:  # failed, or nothing is uncertain
                with suppress(SolveError):
                    self.results.append(best.result())
            else:
                for result in prove(
                    best.feedback.analytic, best.shaping, self._attempts, self._seed, self._control
                ):
                    self.results.append(result)
            self.pool.remove(best)
            most -= 1
            if any(
                result.certificate.certified
                and (flaws or looseness(self._scenario, result.tube) <= 1.0)
                for result in self.results
            ):
                return True
        return False


def _shortfall(scenario: Scenario, result: Result) -> tuple[list[bool], float, float, float]:
    """The checks come in the order of their weight: a safe plan beats one that gets nearer."""
    certificate, width = result.certificate, looseness(scenario, result.tube)
    failed = [not check.passed for check in certificate.checks]
    return (
        failed,
        max(width, 1.0) if certificate.certified else 0.0,
        certificate.position_error,
        width,
    )
