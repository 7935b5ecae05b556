"""The default method: search widely, choose by robustness, and prove the choice."""

import os
from itertools import count

import numpy as np

from ..exceptions import Cancelled, SolveError
from ..scene.scenario import Scenario
from .candidate import Candidate
from .certification.sampling import Stream
from .control import Control, Interrupted
from .result import Result
from .scales import search_kappa
from .search import explore, from_guess, on_full_grid
from .trajectory import Trajectory

_ROUNDS = ((8, 2), (12, 4), (16, 4))  # starts, and how many of them are refined
_MOST_PROOFS = 4


def solve_robust(scenario: Scenario, control: Control, seed: int, guess: Trajectory | None) -> Result:
    """Search in widening rounds until a candidate is certified; else return the best failure."""
    pool: list[Candidate] = []
    results: list[Result] = []
    try:
        _search(scenario, control, seed, guess, pool, results)
    except Interrupted:
        if pool:
            best = min(pool, key=lambda candidate: candidate.rank)
            results.append(best.unproven(f"the solve was stopped ({control.stopped})"))
    if not results and control.cancelled:
        raise Cancelled("the solve was cancelled before it had a plan")
    if not results:
        raise SolveError("no start could be rolled out: the object is jammed where it begins")
    return min(results, key=_shortfall)


def _search(
    scenario: Scenario, control: Control, seed: int, guess: Trajectory | None, pool: list[Candidate], results: list[Result]
) -> None:
    """Add to ``pool`` and ``results`` as it goes, so that an interruption loses nothing."""
    kappa, attempts, done = search_kappa(scenario), count(1), 0.0
    rounds = [(0, 1)] * (guess is not None) + list(_ROUNDS)
    for number, (starts, finalists) in enumerate(rounds):
        if control.cancelled:
            control.check()
        best = min((candidate.rank[1] for candidate in pool), default=np.inf)
        control.report("searching", done, best)
        if guess is not None and not starts:
            descents = [from_guess(scenario, control, guess, kappa / 3.0)]
        else:
            rng = np.random.default_rng([seed, Stream.STARTS, number])
            coarse = explore(scenario, control, rng, starts, (kappa, kappa / 3.0))[:finalists]
            if "V" in os.environ: print("  explored", [round(d.merit, 1) for d in coarse], round(control.seconds, 2))
            descents = control.map(lambda descent: on_full_grid(scenario, descent), coarse)
        fresh = [Candidate(scenario, descent, seed) for descent in descents]
        pool += fresh
        control.report("refining", done + 0.2 * (1.0 - done), min((d.merit for d in descents), default=best))
        control.map(Candidate.refine, fresh)
        pool.sort(key=lambda candidate: candidate.rank)
        last = number == len(rounds) - 1 or control.stopped != "finished"
        while pool and len(results) < _MOST_PROOFS and (pool[0].rank[0] == 0 or (last and (not results or pool[0].rank[0] == 1))):
            control.report("certifying", done + 0.5 * (1.0 - done), pool[0].rank[1])
            results.append(pool[0].prove(attempts))
            del pool[0]
            if results[-1].certificate.certified:
                return
        if last or len(results) == _MOST_PROOFS:
            return
        done += 0.6 * (1.0 - done)


def _shortfall(result: Result) -> tuple[int, float]:
    certificate = result.certificate
    return sum(not check.passed for check in certificate.checks), certificate.position_error
