"""The structured QP solver against Clarabel and OSQP."""

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.optimize.qp import general, interior, riccati, solvers
from contact_sls_core.optimize.qp.problem import StageQp, sparse_rows, with_trust_region
from contact_sls_core.optimize.subproblem import Subproblem
from contact_sls_core.problem.problem import Problem
from contact_sls_core.problem.trajectory import play


def random_qp(seed):
    rng = np.random.default_rng(seed)
    horizon, n, m = rng.integers(2, 12), rng.integers(1, 8), rng.integers(1, 5)
    dynamics = rng.normal(size=(horizon, n, n + m)) * 0.4
    roots = rng.normal(size=(horizon + 1, n + m, n + m))
    steps = np.sort(rng.integers(1, horizon + 1, 4 * horizon))
    slopes = rng.normal(size=(len(steps), n + m)) * (rng.uniform(size=(len(steps), n + m)) < 0.6)
    rows = sparse_rows(steps, slopes, rng.uniform(-0.1, 0.5, len(steps)), 20.0)
    rows = with_trust_region(rows, horizon, n, np.ones(n + m, bool), 0.4)
    hessians = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(n + m)
    return StageQp(
        dynamics, hessians, 3 * rng.normal(size=(horizon + 1, n + m)), rng.uniform(0, 3, m), rows
    )


def ours_without_fallback(qp):
    horizon, n, width = qp.dynamics.shape
    iterate, factors = interior.allocate(qp), riccati.allocate(horizon, n, width - n)
    assert interior.minimize(qp, 1e-10, solvers.factored(qp), factors, iterate) > 0
    return iterate


@pytest.mark.parametrize("seed", range(25))
def test_random_problems_match_clarabel(seed):
    qp = random_qp(seed)
    ours, theirs = ours_without_fallback(qp), solvers.solve_qp(qp, "clarabel", 1e-10)
    np.testing.assert_allclose(ours.y, theirs.y, atol=2e-5)
    assert qp.smooth_objective(ours.y) == pytest.approx(qp.smooth_objective(theirs.y), abs=1e-5)
    np.testing.assert_allclose(
        ours.y[1:, : qp.dynamics.shape[1], None], qp.dynamics @ ours.y[:-1, :, None], atol=1e-10
    )
    assert ours.price.max() > 0.1


@pytest.mark.parametrize("seed", range(5))
def test_random_problems_match_osqp(seed):
    qp = random_qp(seed)
    problem = general.to_sparse(qp)
    theirs = general.from_sparse(qp, problem, *general.run_osqp(problem, 1e-8))
    np.testing.assert_allclose(ours_without_fallback(qp).y, theirs.y, atol=1e-4)


def test_a_real_subproblem_matches_clarabel():
    scenario = cs.load_scenario("bucket_table")
    path = play(scenario, np.tile(scenario.u0, (scenario.horizon, 1)), scenario.kappa)
    model = scenario.system.linearize_path(*path, scenario.kappa)
    sub = Subproblem.about(Problem.of(scenario), path, model)
    qp = sub.qp(sub.reachable(0.0, 0.2), 0.0, 1e3, 0.2)
    np.testing.assert_allclose(
        ours_without_fallback(qp).y, solvers.solve_qp(qp, "clarabel").y, atol=1e-5
    )


def test_a_problem_without_a_minimum_is_an_error():
    qp = random_qp(0)
    qp = qp._replace(
        hessians=0 * qp.hessians,
        rate=0 * qp.rate,
        rows=sparse_rows(np.zeros(0, int), np.zeros((0, 1)), np.zeros(0), 1.0),
    )
    with pytest.raises(cs.SolveError, match="Clarabel stopped"):
        solvers.solve_qp(qp, "clarabel")
