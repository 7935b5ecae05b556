"""Fast SLS against one cone program, and its policies against simulations of the linear model."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from benchmarks.cone_program import solve_as_cone_program
from contact_sls_core.feedback.sls.alternation import SlsProblem, fast_sls, respond
from contact_sls_core.feedback.sls.output_feedback import ErrorModel, tube_weights
from contact_sls_core.feedback.sls.realization import realize
from contact_sls_core.optimize.subproblem import Subproblem
from contact_sls_core.planners.reference.paper import sls_problem
from contact_sls_core.policy.controller import Controller, Policy
from contact_sls_core.problem.problem import Problem
from contact_sls_core.problem.resampling import coarsened
from contact_sls_core.problem.trajectory import Trajectory
from contact_sls_core.scene.space import StateSpace


def random_problem(seed, horizon=6, n=3, m=2, p=2):
    rng = np.random.default_rng(seed)
    dynamics = rng.normal(size=(horizon, n, n + m)) * 0.3 + 0.8 * np.eye(n, n + m)
    gradients = rng.normal(size=(horizon + 1, n + m))
    values = -rng.uniform(0.3, 0.6, (horizon + 1, 3))
    slopes = rng.normal(size=(horizon + 1, 3, n + m)) * 0.5
    slopes[-1, :, n:] = 0.0
    nominal = Subproblem(
        dynamics, np.tile(np.eye(n + m), (horizon + 1, 1, 1)), gradients, np.ones(m), values, slopes
    )
    columns, rates = (
        rng.normal(size=(horizon, n, p)) * 0.03,
        rng.normal(size=(horizon, n, p, n + m)) * 0.01,
    )
    rows, weights = nominal.reachable(0.0, 10.0), np.ones((horizon + 1, n + m))
    return SlsProblem(
        nominal, rows, columns, rates, np.full(p, 1.5), 0.5 * p**0.5, weights, 1.0, 1e3
    )


def assert_same_optimum(problem):
    reference, ours = solve_as_cone_program(problem), fast_sls(problem, 200, 1e-6)
    assert (reference.multipliers > 1e-2).any(), "no constraint is active"
    assert ours.objective == pytest.approx(reference.objective, abs=2e-5)
    np.testing.assert_allclose(ours.y, reference.y, atol=1e-4)
    assert (problem.nominal.row_values(ours.y) + ours.backoff)[problem.rows].max() < 1e-5


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6])
def test_fast_sls_reaches_the_cone_programs_optimum(seed):
    assert_same_optimum(random_problem(seed))


@pytest.mark.slow
def test_it_does_so_at_the_tables_edge():
    scenario = coarsened(cs.load_scenario("bucket_table"), 12)
    plan = cs.solve(scenario.with_uncertainty(cs.Uncertainty()), "to-ctr")
    path = Trajectory(plan.states, plan.commands)
    assert_same_optimum(
        sls_problem(Problem.of(scenario), path, 0.03, np.zeros(1), cs.SolverOptions())
    )


def closed_loop(dynamics, gains, start, disturbances, noise):
    """Errors in state and command of the linear model under the real `Controller`."""
    (horizon, n, width), free = dynamics.shape, np.full(gains.shape[2], np.inf)
    policy = Policy(np.zeros((horizon + 1, n)), np.zeros((horizon, width - n)), gains, -free, free)
    controller, y = Controller(policy, StateSpace(n - 1, "line")), np.zeros((horizon + 1, width))
    y[0, :n] = start
    for k in range(horizon):
        y[k, n:] = controller.step(y[k, :n] + noise[k])
        y[k + 1, :n] = dynamics[k] @ y[k] + disturbances[k]
    return y


def test_the_gains_give_the_responses_and_the_tube_is_tight():
    problem = random_problem(0)
    tube = fast_sls(problem, 50, 1e-6).tube_problem
    assert tube.mu.max() > 0.01
    out, gains = (
        respond(tube, problem.columns, problem.center),
        realize(tube, problem.columns, problem.center, 0.0),
    )

    def run(w):
        return closed_loop(
            tube.dynamics, gains, 0.0, (problem.columns @ w[..., None])[..., 0], np.zeros((6, 3))
        )

    np.testing.assert_allclose(run(np.full((6, 2), 1.5)), out.shift, atol=1e-9)
    each = np.array([run(w.reshape(6, 2)) for w in np.eye(12)])
    np.testing.assert_allclose(np.abs(each).sum(axis=0), out.spread, atol=1e-9)


def test_the_analytic_tube_of_the_declared_uncertainty_is_that_of_the_linear_model(planned):
    plan = planned("bucket")
    scenario, rng = plan.scenario, np.random.default_rng(0)
    linear = scenario.system.linearize_path(plan.states, plan.commands, 1e-4, order=1)
    model = ErrorModel.along(scenario, linear, 5.0)
    weights = tube_weights(scenario)
    weights[:, 6:9] *= 20
    feedback = model.feedback(weights, np.zeros((101, 1, 15)), np.zeros((101, 1)))
    (covariances, columns), gains = model.spread(feedback), model.gains(feedback)
    quiet = np.zeros((100, 9))
    stiffer = closed_loop(model.dynamics, gains, 0.0, model.lasting[..., 3], quiet)
    np.testing.assert_allclose(stiffer, columns[..., 9 + 3], atol=0.01 * np.abs(stiffer).max())
    shifted = closed_loop(model.dynamics, gains, model.start[:, 7], quiet, quiet)
    np.testing.assert_allclose(shifted, columns[..., 7], atol=0.01 * np.abs(shifted).max())
    runs = [
        closed_loop(
            model.dynamics,
            gains,
            0.0,
            (linear.E @ rng.uniform(-0.5, 0.5, (100, 6, 1)))[..., 0],
            rng.uniform(-1, 1, (100, 9)) * scenario.uncertainty.noise(scenario.space),
        )
        for _ in range(200)
    ]
    predicted = np.sqrt(np.einsum("kii->ki", covariances))[:, :9].mean(axis=0)
    np.testing.assert_allclose(np.std(runs, axis=0)[:, :9].mean(axis=0), predicted, rtol=0.15)


def test_more_noise_makes_the_policy_trust_a_measurement_less(planned):
    plan = planned("bucket")
    linear = plan.scenario.system.linearize_path(plan.states, plan.commands, 1e-3, order=1)
    trust = []
    for noise in (1e-5, 1e-2):
        scenario = plan.scenario.with_uncertainty(
            replace(plan.scenario.uncertainty, position_noise=noise)
        )
        trust.append(ErrorModel.along(scenario, linear, 5.0).filters[50, 6, 6])
    assert trust[0] > 0.9 > 0.5 > trust[1]
