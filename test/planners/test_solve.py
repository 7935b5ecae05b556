"""The solver's targets and its options."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.planners.reference.paper import post_process
from contact_sls_core.planners.refinement import Refiner
from contact_sls_core.problem.resampling import coarsened
from contact_sls_core.problem.trajectory import play, policy_along
from contact_sls_core.runtime.context import SolveContext


def exact_errors(plan):
    """Through the public controller and step, not the solver's own rollouts."""
    scenario, controller = plan.scenario, plan.controller()
    x, inside = scenario.x0, True
    for k in range(scenario.horizon):
        x = scenario.system.step(x, controller.step(x), 0)
        inside &= plan.tube.contains(k + 1, x)
    return *scenario.goal_error(x), inside


@pytest.mark.parametrize(
    ("name", "position", "angle"),
    [
        ("pusher", 0.005, 0.0),
        ("bucket", 0.01, 0.02),
        ("bucket_squeeze", 0.01, 0.02),
        ("bucket_table", 0.05, 0.02),
        ("box", 0.015, 0.02),
        pytest.param("allegro_cube", 0.003, np.radians(1.5), marks=pytest.mark.slow),
    ],
)
def test_bundled_scenarios_are_certified_and_reach_their_goal(planned, name, position, angle):
    plan = planned(name)
    assert plan.certificate.certified, plan.certificate.reason
    distance, turn, inside = exact_errors(plan)
    assert distance <= position
    assert turn <= angle
    assert inside
    assert plan.certificate.position_error == pytest.approx(distance, abs=1e-6)


@pytest.mark.slow
def test_the_cubes_tube_is_narrow(planned):
    widths = planned("allegro_cube").tube.width.mean(axis=0)
    assert widths[-6:-3].max() < 0.015
    assert widths[-3:].max() < 0.25


def test_without_uncertainty_the_tables_tube_is_narrower_than_the_papers():
    plan = cs.solve(cs.load_scenario("bucket_table").with_uncertainty(cs.Uncertainty()))
    assert plan.certificate.certified
    assert (plan.tube.width.mean(axis=0)[6:] < [0.015, 0.019, 0.0077]).all()


def test_a_task_that_needs_the_other_side_of_the_object():
    plan = cs.solve(cs.load_scenario("bucket_random").with_task((0.1, 0.68, 0), (-0.1, 0.42, 0.2)))
    assert plan.certificate.certified
    assert plan.certificate.position_error < 0.03


def test_without_a_tolerance_the_search_does_not_settle_for_hardly_moving():
    scenario = cs.load_scenario("bucket_random")
    assert not scenario.checks_goal
    plan = cs.solve(scenario)
    assert plan.certificate.certified and plan.certificate.position_error < 0.03


@pytest.mark.parametrize(("name", "position"), [("bucket", 0.02), ("pusher", 0.005)])
def test_the_papers_algorithm_reaches_the_goal_but_not_a_certificate(name, position):
    plan = cs.solve(cs.load_scenario(name), "sls-paper")
    distance, turn, inside = exact_errors(plan)
    assert distance < position
    assert turn < 0.02
    assert inside or not plan.certificate.certified


def test_after_its_post_processing_the_papers_algorithm_keeps_to_the_tables_edge():
    scenario = cs.load_scenario("bucket_table").with_uncertainty(cs.Uncertainty())
    run = cs.simulate(cs.solve(scenario, "sls-paper"))
    assert run.states[0, :, 7].max() <= 0.8 and run.position_error[0] < 0.05


def test_the_baselines_differ_as_in_the_paper():
    """TO-CTR counts on force at a distance, and falls short on the exact dynamics."""
    scenario = cs.load_scenario("pusher")
    smoothed, exact = cs.solve(scenario, "to-ctr"), cs.solve(scenario, "exact-rollout")
    assert scenario.goal_error(smoothed.states[-1])[0] < 0.0051
    assert smoothed.certificate.position_error > 0.015
    assert not smoothed.certificate.certified
    assert exact.certificate.position_error < 0.005


@pytest.mark.parametrize("method", cs.METHODS)
def test_every_method_runs_in_a_receding_horizon(method):
    scenario = coarsened(cs.load_scenario("bucket"), 25)
    run = cs.run_receding(scenario, method, lookahead=10, disturbed=True)
    assert run.states.shape == (26, 9)
    assert run.position_error < scenario.goal_error(scenario.x0)[0] / 3
    assert not np.array_equal(run.states[0], scenario.x0)


def test_a_seed_gives_the_same_plan_on_any_number_of_cores(planned):
    again = cs.solve(cs.load_scenario("bucket"), workers=1)
    np.testing.assert_array_equal(again.policy.gains, planned("bucket").policy.gains)
    np.testing.assert_array_equal(again.tube.upper, planned("bucket").tube.upper)


@pytest.mark.parametrize("solver", ["clarabel", "osqp"])
def test_other_qp_solvers_give_the_same_result(solver):
    scenario = replace(cs.load_scenario("pusher"), horizon=40)
    ours, theirs = cs.solve(scenario), cs.solve(scenario, qp_solver=solver)
    assert theirs.certificate.certified
    assert theirs.summary.exact_cost == pytest.approx(ours.summary.exact_cost, rel=0.05)


def test_a_finalist_that_cannot_win_is_not_refined(monkeypatch):
    refined, refine = [], Refiner.refine
    monkeypatch.setattr(Refiner, "refine", lambda *given: refined.append(1) or refine(*given))
    assert cs.solve(cs.load_scenario("bucket")).certificate.certified and len(refined) == 1


def test_a_warm_start_saves_the_search(planned):
    scenario = cs.load_scenario("bucket").with_task((-0.09, 0.56, 0.02), (0.01, 0.31, 0))
    plan = cs.solve(scenario, warm_start=planned("bucket"))
    assert plan.certificate.certified
    assert plan.summary.iterations < 0.5 * planned("bucket").summary.iterations


@pytest.mark.parametrize("stage", ["refining", "certifying"])
def test_cancelling_returns_the_best_plan_so_far_uncertified(stage):
    cancel, fractions = threading.Event(), []

    def watch(progress):
        fractions.append(progress.fraction)
        if progress.stage == stage:
            cancel.set()

    plan = cs.solve(cs.load_scenario("bucket"), cancel=cancel, progress=watch)
    assert plan.summary.stopped == "cancelled"
    assert "not checked: the solve was stopped (cancelled)" in plan.certificate.reason
    assert plan.certificate.position_error < 0.05
    assert fractions == sorted(fractions)


@pytest.mark.parametrize("method", cs.METHODS)
def test_cancelling_before_the_start_and_a_spent_budget(method):
    scenario, cancel = cs.load_scenario("bucket"), threading.Event()
    cancel.set()
    with pytest.raises(cs.Cancelled):
        cs.solve(scenario, method, cancel=cancel)
    plan = cs.solve(scenario, method, time_budget=1e-6)
    assert plan.summary.stopped == "time budget"
    assert not plan.certificate.certified


def test_a_solve_that_finds_nothing_goes_on_until_its_budget_is_spent(monkeypatch):
    """The clock advances only with the subproblems, so no real speed is asserted."""
    monkeypatch.setattr(SolveContext, "seconds", property(lambda self: float(self.iterations)))
    scenario = replace(cs.load_scenario("pusher"), horizon=30).with_task(object_goal=[0.1])
    unlimited = cs.solve(scenario, workers=1).summary.iterations
    summary = cs.solve(scenario, time_budget=2 * unlimited, workers=1).summary
    assert summary.stopped == "time budget"
    assert summary.iterations == pytest.approx(2 * unlimited, abs=3)


@pytest.mark.parametrize("budget", [20, 45, 70])
def test_the_budget_holds_wherever_it_runs_out(monkeypatch, budget):
    monkeypatch.setattr(SolveContext, "seconds", property(lambda self: float(self.iterations)))
    scenario = coarsened(cs.load_scenario("bucket_table"), 40)
    assert cs.solve(scenario, time_budget=budget, workers=1).summary.iterations <= budget + 3


@pytest.mark.parametrize("moving_reference", [True, False])
def test_the_post_processing_gives_both_systems_the_same_command(moving_reference):
    scenario = replace(cs.load_scenario("pusher"), horizon=30)
    path = play(scenario, np.linspace(0.0, 0.4, 30)[:, None], scenario.kappa)
    before = policy_along(scenario, path, np.tile([[0.0, -0.5]], (30, 1, 1, 1)))
    after = post_process(scenario, before, moving_reference)
    smoothed, exact = (play(scenario, after.commands, kappa) for kappa in (scenario.kappa, 0.0))
    np.testing.assert_allclose(after.states, smoothed.states, atol=1e-9)
    corrections = -0.5 * (exact.states - (smoothed if moving_reference else before).states)[:-1, 1:]
    np.testing.assert_allclose(after.commands, before.commands + corrections, atol=1e-9)
    assert corrections.max() > 1e-3


def test_bad_requests_name_their_cause(planned):
    scenario = cs.load_scenario("bucket")
    for arguments, cause in [
        ({"method": "slss"}, "Did you mean 'sls'"),
        ({"qp_solver": "gurobi"}, "riccati, clarabel, osqp"),
        ({"seed": -1}, "seed"),
        ({"time_budget": float("nan")}, "time_budget"),
        ({"workers": 0}, "workers"),
        ({"warm_start": planned("pusher")}, "warm start is for the joints slide"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            cs.solve(scenario, **arguments)
    with pytest.raises(cs.InputError, match="joint left_A4 starts at 3"):
        cs.solve(scenario.with_task(joint_start=(0, 3, 0, 0, 0, 0)))
    with pytest.raises(cs.InputError, match="mm inside left_upper_arm"):
        cs.solve(scenario.with_task(object_start=(-0.65, 0.1, 0)))


@pytest.mark.slow
def test_a_goal_out_of_reach_gives_a_safe_plan_that_says_so():
    plan = cs.solve(coarsened(cs.load_scenario("bucket"), 25).with_task(object_goal=(5, 5, 0)))
    checks = {check.name: check.passed for check in plan.certificate.checks}
    assert checks["exact rollout"]
    assert not checks["goal"]
