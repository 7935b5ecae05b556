"""A certificate is false at most one time in twenty, on problems whose true risk is known."""

import numpy as np
import pytest
from scipy.stats import binom
from toy_scenes import drifting_ball, exit_probability, tolerance_missed_with

import contact_sls_core as cs
from contact_sls_core.certify import proof
from contact_sls_core.certify.envelope import Envelope
from contact_sls_core.certify.options import Taper, TubeOptions
from contact_sls_core.certify.statistics import Attempt, lower_confidence_bound
from contact_sls_core.problem.problem import Problem
from contact_sls_core.runtime.context import SolveContext
from contact_sls_core.scene.scenario import Tolerance

# No allowance hides an error of the statistics in these tubes.
BARE = TubeOptions(random_rollouts=8, corner_rollouts=1, least_scale=1.0, taper=Taper(steps=0))


def results(scenario, policy, seed, candidates=1):
    """What a solve that tries the same policy several times would see."""
    prover = proof.Prover(Problem.of(scenario), SolveContext(1), seed, BARE)
    analytic = Envelope.analytic(scenario, policy, np.zeros((3, 3)), np.zeros((3, 3)))
    shaping = prover.shaping_rollouts(policy)[0]
    for _ in range(candidates):
        yield from prover.calibrate(analytic, shaping)


def test_all_attempts_together_spend_at_most_five_percent():
    assert Attempt(1).rollouts >= 299
    assert sum(0.99 ** Attempt(number).rollouts for number in range(1, 40)) <= 0.05


def test_the_confidence_bound_is_where_the_binomial_tail_equals_the_risk():
    for successes, trials, risk in ((3, 100, 0.05), (350, 368, 0.025), (1000, 1000, 0.05)):
        bound = lower_confidence_bound(successes, trials, risk)
        assert binom.sf(successes - 1, trials, bound) == pytest.approx(risk)
    assert lower_confidence_bound(0, 10) == 0.0


def test_a_calibrated_tube_is_left_too_often_in_at_most_five_percent_of_solves(monkeypatch):
    scenario, policy = drifting_ball()
    risks = []
    for seed in range(200):
        result = next(results(scenario, policy, seed))
        assert result.certificate.certified
        risks.append(exit_probability(scenario, result.tube))
    assert np.mean(np.array(risks) > 0.01) <= 0.05
    assert np.mean(risks) == pytest.approx(1 / 369, rel=0.3)  # the largest of 368 draws


@pytest.mark.slow
def test_retries_certify_a_goal_that_is_missed_too_often_in_at_most_five_percent_of_solves(
    monkeypatch,
):
    tolerance = Tolerance(tolerance_missed_with(0.0105))
    scenario, policy = drifting_ball(goal_tolerance=tolerance, robust_goal=True)
    monkeypatch.setattr(proof, "_ATTEMPTS", 1)
    false = [
        any(r.certificate.certified for r in results(scenario, policy, seed, 5))
        for seed in range(100)
    ]
    assert np.mean(false) <= 0.05


def test_the_chance_of_success_is_a_lower_bound_and_not_a_loose_one():
    scenario, policy = drifting_ball(goal_tolerance=Tolerance(tolerance_missed_with(0.3)))
    certificates = [next(results(scenario, policy, seed)).certificate for seed in range(100)]
    bounds = np.array([certificate.success_probability for certificate in certificates])
    assert all(certificate.certified for certificate in certificates)  # as format 1 has it
    assert np.mean(bounds > 0.7) <= 0.05
    assert bounds.mean() > 0.63


def test_a_solve_proves_on_rollouts_that_it_never_saw_and_pays_for_each_attempt(monkeypatch):
    seen, attempts = set(), []
    certify = proof.certify

    def watched_certify(problem, policy, tube, evidence):
        drifts = set(evidence.runs.paths.states[:, 1, 1])
        assert len(drifts) == evidence.attempt.rollouts and not drifts & seen
        seen.update(drifts)
        attempts.append(evidence.attempt.number)
        return certify(problem, policy, tube, evidence)

    def watched_shape(scenario, policy, rollouts, options, of=Envelope.of):
        seen.update(rollouts.states[:, 1, 1])
        return of(scenario, policy, rollouts, options)

    monkeypatch.setattr(proof, "certify", watched_certify)
    monkeypatch.setattr(Envelope, "of", watched_shape)
    scenario, _ = drifting_ball()
    monkeypatch.setattr(proof, "_RESHAPE_SCALE", 1e-3)
    plan = cs.solve(scenario, options=cs.SolverOptions(tube=BARE))
    assert len(attempts) >= 3 and attempts == list(range(1, len(attempts) + 1))
    assert plan.certificate.rollouts == Attempt(plan.certificate.attempts).rollouts
