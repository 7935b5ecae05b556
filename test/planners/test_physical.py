"""The solver on the physical model."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.options import TubeOptions
from contact_sls_core.certify.result import Result
from contact_sls_core.planners.kinematics.free_motion import FreeSpace
from contact_sls_core.planners.kinematics.tips import tips_of
from contact_sls_core.planners.options import ScaleOptions, SequenceOptions
from contact_sls_core.planners.ranking import is_good, shortfall
from contact_sls_core.planners.trajopt.conservative import conservative_scenario
from contact_sls_core.policy.caveats import abrupt_step, common_drop
from contact_sls_core.runtime.context import SolveContext
from contact_sls_core.terms.side_contact import SideContact


def test_a_planar_plan_ends_with_its_springs_unloaded(planned):
    plan = planned("arms_bucket")
    loads = np.abs(plan.commands - plan.states[1:, :6]).max(axis=1)
    assert plan.certificate.certified and loads[-1] < 0.2 * np.median(loads[20:-2])


@pytest.mark.parametrize("copy", [lambda one: one, lambda one: pickle.loads(pickle.dumps(one))])
def test_an_option_that_is_given_stays_even_if_it_is_the_other_models_default(copy):
    unset = copy(cs.SolverOptions()).for_model("physical").tube
    assert unset.slip_share > 0.0 and max(unset.link_allowances) > 0.0
    given = cs.SolverOptions(tube=TubeOptions(slip_share=0.0, link_allowances=(0.0,)))
    assert copy(given).for_model("physical").tube == replace(
        unset, slip_share=0.0, link_allowances=(0.0,)
    )


def test_a_spent_budget_does_not_hide_what_the_rollouts_showed(monkeypatch):
    monkeypatch.setattr(SolveContext, "seconds", property(lambda self: float(self.iterations)))
    noisy = cs.Uncertainty(start_position=0.03, position_noise=0.05)
    scenario = replace(cs.load_scenario("push_box").with_uncertainty(noisy), horizon=8)
    task, one_approach = scenario.with_task(object_start=(0.03, 0, 0)), SequenceOptions(rounds=0)
    options = cs.SolverOptions(sequences=one_approach)
    plan = cs.solve(task, options=options, time_budget=400, workers=1)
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


def test_a_link_that_presses_on_the_top_of_a_planar_object_breaks_a_constraint():
    scenario = cs.load_scenario("panda_push_t")
    (tip,), rows = tips_of(scenario), SideContact(scenario)
    free = FreeSpace.of(scenario.scene, 0.0)
    free, pose = free.only(np.zeros(len(free.pairs), bool)), scenario.x0[7:]

    def worst(x, height):
        posture = replace(tip, height=height).postures([[x, 0.0]], [pose], scenario.x0[:7], free)[0]
        return rows.values(cs.Trajectory(np.append(posture, pose)[None], None)).max()

    assert worst(0.417, 0.02) < 0.0 < worst(0.45, 0.048)
    assert worst(0.45, 0.08) < 0.0  # it may pass above


def test_a_plan_in_which_the_object_drops_says_so():
    scenario = cs.load_scenario("gripper_pick")
    states = np.tile(scenario.x0, (9, 1))
    states[:, 7] = 0.1 - 0.01 * np.arange(9)
    assert abrupt_step(scenario, states) is None
    states[5:, 7] -= 0.03
    assert abrupt_step(scenario, states) == 4


def test_a_drop_in_disturbed_runs_counts_once_it_is_common():
    scenario = cs.load_scenario("gripper_pick")
    runs = np.tile(scenario.x0, (20, 9, 1))
    runs[..., 7] = 0.1 - 0.01 * np.arange(9)
    runs[0, 3:, 7] -= 0.04
    runs[1, 5:, 7] -= 0.04
    runs[2, 4:] = np.nan  # a jam is no drop
    assert common_drop(scenario, runs) is None
    runs[3, 5:, 7] -= 0.04
    assert common_drop(scenario, runs) == 4


def test_a_common_drop_is_a_saved_caveat_and_the_search_prefers_another_plan(planned, tmp_path):
    plan = planned("gripper_pick")
    steady = Result(plan.policy, plan.tube, plan.certificate)
    dropping = steady._replace(certificate=replace(plan.certificate, drop_step=7))
    assert is_good(plan.scenario, steady)
    assert not is_good(plan.scenario, dropping)
    assert shortfall(plan.scenario, steady) < shortfall(plan.scenario, dropping)
    replace(plan, certificate=dropping.certificate).save(tmp_path / "plan.npz")
    assert "most often in step 7" in cs.load_plan(tmp_path / "plan.npz").caveats[-1]


def test_after_a_shove_the_rest_of_the_plan_is_a_warm_start(planned):
    plan = planned("arms_bucket")
    x, shove = plan.states[22], np.array([0.0, -0.015, 0.05])
    shoved = plan.scenario.with_task(x[6:] + shove, None, x[:6], plan.commands[21])
    warm = cs.solve(shoved, warm_start=plan)
    assert warm.certificate.certified and warm.summary.iterations < 0.3 * plan.summary.iterations


@pytest.mark.parametrize(("body", "is_thinner"), [(0, False), (1, True)])
def test_the_search_thins_a_fingers_links_but_not_its_knuckle(body, is_thinner):
    scenario = cs.load_scenario("hand_cube")
    scene = scenario.scene
    link = next(link for link, _ in scene.contacts if scene.shapes[link].body >= 0)
    shapes = list(scene.shapes)
    shapes[link] = replace(shapes[link], body=body)
    scenario = replace(scenario, scene=replace(scene, shapes=tuple(shapes)))
    searched = conservative_scenario(scenario, ScaleOptions()).scene.shapes[link]
    assert (searched.size[0] < shapes[link].size[0]) == is_thinner
