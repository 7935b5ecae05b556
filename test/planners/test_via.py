"""Poses that the object must reach before its goal."""

from dataclasses import replace
from importlib.resources import files
from itertools import combinations_with_replacement

import numpy as np
import pytest

import contact_sls_core as cs


@pytest.mark.parametrize("seed", range(4))
def test_the_ratio_of_a_run_is_that_of_its_best_steps_in_order(seed):
    rng = np.random.default_rng(seed)
    scenario = cs.load_scenario("push_box").with_task(via=rng.normal(size=(3, 3)) * 0.05)
    run = rng.normal(size=(7, 5)) * 0.05
    ratios = [scenario.with_task(object_goal=pose).goal_ratio(run) for pose in scenario.via]
    best = min(
        max(own[step] for own, step in zip(ratios, steps, strict=True))
        for steps in combinations_with_replacement(range(7), 3)
    )
    assert scenario.via_ratios(run)[-1] == pytest.approx(best)
    assert scenario.run_ratio(run[None]) == pytest.approx(max(best, scenario.goal_ratio(run[-1])))


def test_a_box_is_pushed_away_and_brought_back(tmp_path):
    text = (files("contact_sls_core.scene") / "scenarios/push_box.yaml").read_text()
    (tmp_path / "task.yaml").write_text(text.replace("  goal:", "  via: [[8 cm, 0, 0]]\n  goal:"))
    scenario = cs.load_scenario(tmp_path / "task.yaml").with_task(object_goal=[0, 0, 0])
    cs.solve(scenario).save(tmp_path / "plan.npz")
    plan = cs.load_plan(tmp_path / "plan.npz")
    assert plan.certificate.certified and len(plan.summary.skills) > 1
    runs, allowed = cs.simulate(plan, 2, plant="mujoco"), scenario.goal_tolerance.position
    assert runs.held.all() and (runs.states[..., 2].max(axis=1) > 0.08 - allowed).all()
    assert not plan.task.with_via_left(runs.states).via
    assert plan.task.with_via_left(runs.states[:, :3]).via


def test_a_plan_that_skips_a_via_pose_does_not_reach_its_goal(planned):
    plan = planned("push_box")
    asked = replace(plan, scenario=plan.scenario.with_task(via=[[0.0, -0.2, 0.0]]))
    assert cs.simulate(plan).reached_goal.all() and not cs.simulate(asked).reached_goal.any()
    assert not cs.verify(asked, 8).passed


def test_a_via_pose_that_cannot_be_reached_is_named():
    scenario = cs.load_scenario("push_box").with_task(via=[[0.05, 0, 0], [5.0, 0, 0]])
    assert "via pose 2" in cs.solve(scenario).certificate.reason
    with pytest.raises(cs.InputError, match="takes no via"):
        cs.run_receding(scenario)
