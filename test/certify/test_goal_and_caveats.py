"""What a certificate says about the goal, in both scenario formats, and what it warns of."""

from dataclasses import replace

import numpy as np
import pytest
from toy_scenes import drifting_ball, tolerance_missed_with

import contact_sls_core as cs
from contact_sls_core.certify.checks import certify
from contact_sls_core.certify.envelope import Envelope
from contact_sls_core.problem.problem import Problem
from contact_sls_core.problem.trajectory import play, policy_along
from contact_sls_core.scene.scenario import Tolerance


def statuses(certificate):
    return {check.name: check.status for check in certificate.checks}


def test_only_format_2_lets_disturbed_misses_fail_the_certificate():
    scenario, _ = drifting_ball(goal_tolerance=Tolerance(tolerance_missed_with(0.5)))
    old, new = cs.solve(scenario), cs.solve(replace(scenario, robust_goal=True))
    assert old.certificate.certified and 0.35 < old.certificate.success_probability < 0.5
    assert any("Disturbed runs may miss the goal" in caveat for caveat in old.caveats)
    assert statuses(new.certificate)["goal"] == "failed"
    assert "disturbed rollouts end outside it" in new.certificate.reason
    first, second = cs.verify(old, seed=0), cs.verify(new, seed=0)
    assert first.passed and first.probability > 0.98 and 0.43 < first.success_probability < 0.5
    assert not second.passed and "miss the goal" in second.reason
    assert second.goal_misses == pytest.approx(500, abs=50)


def test_a_format_2_certificate_has_a_chance_of_success_of_99_percent():
    scenario = replace(cs.load_scenario("bucket"), robust_goal=True, horizon=50)
    plan = cs.solve(replace(scenario, goal_tolerance=Tolerance(0.02, 0.05)))
    assert plan.certificate.certified, plan.certificate.reason
    assert plan.certificate.success_probability >= 0.99 and not plan.caveats
    assert cs.simulate(plan, 300).reached_goal.mean() >= 0.98


def test_in_format_2_the_object_must_stay_at_the_goal_while_the_last_command_is_held():
    scenario = replace(cs.load_scenario("pusher"), horizon=20, terminal_set=Tolerance())
    path = play(scenario, np.linspace(0.0, 0.4, 20)[:, None], 0.0)  # the spring ends loaded
    scenario, nothing = scenario.with_task(object_goal=path.states[-1, 1:]), np.zeros((21, 3))
    policy = policy_along(scenario, path)
    tube = Envelope.analytic(scenario, policy, nothing, nothing).tube()
    assert certify(Problem.of(scenario), policy, tube, "").certified
    held = certify(Problem.of(replace(scenario, robust_goal=True)), policy, tube, "")
    assert "moves out of it while the last command is held" in held.reason
    assert held.success_probability is None


def test_a_plan_says_when_no_goal_was_checked_or_nothing_is_uncertain():
    scenario, _ = drifting_ball(uncertainty=cs.Uncertainty(), goal=np.array([-1.5]))
    plan = cs.solve(scenario)
    assert plan.certificate.certified and plan.certificate.success_probability is None
    found = statuses(plan.certificate)
    assert found["goal"] == found["disturbed rollouts"] == "not applicable"
    assert found["exact rollout"] == "passed"
    for caveats in (plan.caveats, cs.verify(plan, 10).caveats):
        assert "No goal was checked" in caveats[0] and "1700.0 mm from the goal" in caveats[0]
        assert "Nothing was declared uncertain" in caveats[1]
    assert cs.verify(plan, 10).goal_misses is None


def test_a_plan_says_when_its_tube_is_too_wide(planned):
    plan = planned("bucket")
    wide = replace(plan.tube, upper=plan.tube.upper + plan.scenario.space.tangent(0.0, 0.1, 0.0))
    assert not plan.caveats
    assert "too wide to be of use" in replace(plan, tube=wide).caveats[0]
