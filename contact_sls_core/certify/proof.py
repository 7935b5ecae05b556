"""Testing a fixed policy on fresh rollouts, which is what gives a certificate its probability."""

import copy
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..contact.pacing import within_max_speed
from ..models import model_of
from ..policy.controller import Policy
from ..policy.tube import Tube
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory, joined
from ..runtime.context import Interrupted, SolveContext
from ..scene.scenario import Scenario
from .allowance import with_room
from .causes import TrialRuns
from .checks import Evidence, broken_runs, certify
from .envelope import Envelope
from .options import TubeOptions, filled
from .result import Result
from .room import has_room
from .sampling import Runs, Stream, disturbed_rollouts, exact_rollout
from .slack import slack
from .statistics import Attempt, RiskBudget
from .worst_cell import worst_cell

_FEW = 8  # rollouts, which outline the tube of a plan without a proof
_OUTLIER_SCALE = 4.0  # a corner rollout that needs this has gone another way, too rare to count
_RESHAPE_SCALE = 2.1  # a shape that needs a larger scale was a poor one, and is drawn again
_SPARE = 1.5  # so is one that became loose, although it had room for this scale
_WIDENINGS = 1  # of a proved tube, for the runs of its worst cell
_HOPELESS = 3  # misses in one batch of rollouts end a proof
_ATTEMPTS = 3  # sets of fresh rollouts for one policy at most, since each costs confidence


class Prover:
    """The proofs of one solve. They share its risk of a false certificate, however many there are.

    Args:
        problem: The problem whose constraints are certified.
        context: The solve's threads and clock.
        seed: The solve's seed.
        options: How tubes are fitted.

    Attributes:
        trials: Rollouts of the policies that came near a proof.
    """

    def __init__(
        self, problem: Problem, context: SolveContext, seed: int, options: TubeOptions
    ) -> None:
        self._problem, self._context, self._seed = problem, context, seed
        self._options = options.for_model(problem.scenario.model)
        self._risk, self.trials = RiskBudget(), TrialRuns()

    def of(self, problem: Problem, options: TubeOptions) -> "Prover":
        """Return the prover of another problem, which shares this one's risk."""
        other = copy.copy(self)
        other._problem, other._options = problem, options.for_model(problem.scenario.model)
        return other

    def shaping_rollouts(self, policy: Policy) -> tuple[Trajectory, Runs]:
        """Return the rollouts that give a tube its shape, and the random ones among them.

        They prove nothing, so the solver may look at them as often as it likes.

        Raises:
            Interrupted: The solve must stop.
        """
        scenario, options = self._problem.scenario, self._options
        random, corners = (
            disturbed_rollouts(
                scenario, policy, count, (self._seed, Stream.SHAPE, count), self._context, corners
            )
            for count, corners in (
                (options.random_rollouts, False),
                (filled(options.corner_rollouts), True),
            )
        )
        self.trials.add(self._problem, random.paths)
        scales = Envelope.of(scenario, policy, random.paths, options).scales(corners.paths)
        return joined(random.paths, corners.paths.select(scales < _OUTLIER_SCALE)), random

    def calibrate(
        self,
        analytic: Envelope,
        shaping: Trajectory,
        reshape: bool = True,
        relaxed: Callable[[Problem, Tube], Problem] = lambda problem, tube: problem,
    ) -> Iterator[Result]:
        """Yield the policy of ``analytic`` with a tube that is scaled to hold fresh rollouts.

        Where the shape turns out poor for those, they join it and a further result is drawn, unless
        ``reshape`` is false. ``relaxed`` may leave constraints that the scaled tube breaks to the
        runs, which are checked against all of them in any case.

        Raises:
            Interrupted: The solve must stop.
        """
        problem, policy, options = self._problem, analytic.policy, self._options
        failures, was_poor, least_scale = 0, False, filled(options.least_scale)
        for _ in range(_ATTEMPTS if reshape else 1):
            envelope = Envelope.of(problem.scenario, policy, shaping, options)
            attempt, fresh = self._draw(policy)
            scales = envelope.scales(fresh.paths)
            needed = float(scales[np.isfinite(scales)].max(initial=1.0)) * (1.0 + 1e-9)
            tube = envelope.tube(needed)
            problem = relaxed(problem, tube)
            if needed < least_scale:
                wider = envelope.tube(least_scale)
                tube = wider if has_room(problem, tube, wider) else tube
            evidence = Evidence(fresh, attempt, float(analytic.scales(fresh.paths).max()))
            result = self._examined(problem, policy, tube, evidence, joined(shaping, fresh.paths))
            certificate = result.certificate
            yield result
            widths = (slack(problem.scenario, one) for one in (envelope.tube(), result.tube))
            is_poor = needed > _RESHAPE_SCALE or _SPARE * next(widths) < 1.0 < next(widths)
            is_poor, was_poor = is_poor and not was_poor, is_poor
            if not (is_poor if certificate.certified else needed > least_scale):
                return
            if not certificate.certified:
                failed = broken_runs(problem.constraints, fresh.paths)
                failures += (failed | (problem.scenario.robust_goal & ~fresh.reached_goal)).sum()
            if failures > (needed < _OUTLIER_SCALE):  # no other shape mends the policy's fault
                return
            shaping = joined(shaping, fresh.paths)

    def check(self, envelope: Envelope) -> Result:
        """Put a method's own tube, unscaled, to the same checks as any other."""
        policy, tube = envelope.policy, envelope.tube()
        evidence: Evidence | str = ""
        if self._problem.scenario.is_uncertain:
            self._context.report("certifying", 0.9, float("inf"))
            try:
                attempt, fresh = self._draw(policy)
                evidence = Evidence(fresh, attempt, float(envelope.scales(fresh.paths).max()))
            except Interrupted as stop:
                evidence = str(stop)
        return Result(policy, tube, certify(self._problem, policy, tube, evidence))

    def unproved(self, policy: Policy, why: str, rollouts: Trajectory | None = None) -> Result:
        """Return the policy without a proof, in the tube of its ``rollouts`` or of a few new ones.

        An analytic tube would not do: about an object that slips or falls, it grows without bound.
        ``why`` says why there is no proof. The solve's clock does not stop this.
        """
        problem, scenario = self._problem, self._problem.scenario
        if rollouts is None:
            seed, context = (self._seed, Stream.PILOT), SolveContext(1)
            rollouts = disturbed_rollouts(scenario, policy, _FEW, seed, context, True).paths
        rollouts = joined(rollouts, exact_rollout(scenario, policy).paths)
        tube = Envelope.of(scenario, policy, rollouts, self._options).tube()
        return Result(policy, tube, certify(problem, policy, tube, why))

    def _examined(
        self, problem: Problem, policy: Policy, tube: Tube, evidence: Evidence, held: Trajectory
    ) -> Result:
        """Return the result with its allowances, its checks and its worst cell.

        If the runs of that cell often leave the tube, it is widened to hold them too where the
        constraints allow. That needs no new proof, as it still holds the rollouts ``held``.
        """
        scenario, results = problem.scenario, list[Result]()
        paced = _within_max_speed(scenario, policy, held)
        for _ in range(1 + _WIDENINGS):
            roomy = with_room(problem, tube, policy.commands, self._options)
            certificate = certify(problem, policy, roomy, evidence)
            if not certificate.certified and results:
                break
            found = None
            with suppress(Interrupted):  # a certified plan is not lost if time runs out
                seed = self._seed, Stream.CELLS, zlib.crc32(roomy.lower.tobytes())
                if certificate.certified:
                    found = worst_cell(problem, policy, roomy, seed, self._context)
            certificate = replace(certificate, worst_cell=found.cell if found else None)
            if found or not results:
                results.append(Result(paced, roomy, certificate, scenario))
            if not (found and found.cell.is_weak and len(found.strays.states)):
                break
            held = joined(held, found.strays)
            tube = tube.joined(Envelope.of(scenario, policy, held, self._options).tube())
        return results[-1]

    def _draw(self, policy: Policy) -> tuple[Attempt, Runs]:
        """Begin an attempt, on rollouts that nothing else has seen.

        They also depend on the policy, so those that proved a warm start are not used again.
        """
        attempt = self._risk.next_attempt()
        seed = self._seed, Stream.PROOF, attempt.number, zlib.crc32(policy.commands.tobytes())
        scenario = self._problem.scenario

        def has_failed(runs: Runs) -> bool:
            return scenario.robust_goal and (~runs.reached_goal).sum() >= _HOPELESS

        count, context = attempt.rollouts, self._context
        return attempt, disturbed_rollouts(
            scenario, policy, count, seed, context, enough=has_failed
        )


def _within_max_speed(scenario: Scenario, policy: Policy, runs: Trajectory) -> Policy:
    """Return the policy at a pace that keeps a stated ``max_speed``. A proof covers any slower."""
    if (pace := model_of(scenario).pace(scenario, policy)) is None or scenario.max_speed == np.inf:
        return policy
    return replace(policy, pace=within_max_speed(scenario, pace, policy.commands, runs.states))
