"""The solver on the physical model."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.options import TubeOptions
from contact_sls_core.context import SolveContext


def test_a_planar_plan_ends_with_its_springs_unloaded(planned):
    plan = planned("arms_bucket")
    loads = np.abs(plan.commands - plan.states[1:, :6]).max(axis=1)
    assert plan.certificate.certified and loads[-1] < 0.2 * np.median(loads[20:-2])


@pytest.mark.parametrize("copy", [lambda one: one, lambda one: pickle.loads(pickle.dumps(one))])
def test_an_option_that_is_given_stays_even_if_it_is_the_other_models_default(copy):
    unset = copy(cs.SolverOptions()).for_model("physical").tube
    assert unset.robot_factor > 1.0 and max(unset.link_allowances) > 0.0
    given = cs.SolverOptions(tube=TubeOptions(robot_factor=1.0, link_allowances=(0.0,)))
    assert copy(given).for_model("physical").tube == replace(
        unset, robot_factor=1.0, link_allowances=(0.0,)
    )


def test_a_spent_budget_does_not_hide_what_the_rollouts_showed(monkeypatch):
    monkeypatch.setattr(SolveContext, "seconds", property(lambda self: float(self.iterations)))
    noisy = cs.Uncertainty(start_position=0.03, position_noise=0.05)
    scenario = replace(cs.load_scenario("push_box").with_uncertainty(noisy), horizon=8)
    plan = cs.solve(scenario.with_task(object_start=(0.03, 0, 0)), time_budget=400, workers=1)
    assert plan.summary.stopped == "time budget" and not plan.certificate.certified
    assert plan.certificate.rollouts and "not checked" not in plan.certificate.reason


def test_an_undisturbed_receding_run_draws_nothing(monkeypatch):
    scenario, taken = replace(cs.load_scenario("push_box"), horizon=6), []
    step = type(scenario.system).step

    def recorded(self, *arguments, **parameters):
        taken.append(parameters)
        return step(self, *arguments, **parameters)

    monkeypatch.setattr(type(scenario.system), "step", recorded)
    cs.run_receding(scenario, "exact-rollout", lookahead=4, disturbed=False)
    assert taken and {value for one in taken for value in one.values()} == {0.0, 1.0}


def test_verify_says_what_mujoco_does_not_draw(planned):
    ignored = cs.Uncertainty(surface=0.004, pose_delay=1)
    result = cs.verify(planned("push_box"), 20, uncertainty=ignored, plant="mujoco")
    assert result.rollouts == 1 and result.probability < 0.1
    assert "MuJoCo does not draw the declared surface, pose_delay." in result.caveats
