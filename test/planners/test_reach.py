"""Goals that are refused without a search, and the advice on other failures."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.planners.kinematics.reach import why_out_of_reach
from contact_sls_core.planners.options import SearchOptions, SequenceOptions
from contact_sls_core.scene.scenario import HalfSpace


@pytest.mark.parametrize(
    ("name", "goal", "words"),
    [
        ("arms_bucket", (0.0, 2.0, 0.0), "beyond the reach of every link"),
        ("push_box", (0.9, 0.0, 0.0), "beyond the reach of every link"),
        ("box_obstacle", (0.18, 0.0, 0.0), "too close to post"),
        ("gripper_pick", (0, 0, -0.02, 0, 0, 0, 1), "too close to table"),
    ],
)
def test_a_goal_out_of_reach_is_refused_without_a_search(name, goal, words):
    plan = cs.solve(cs.load_scenario(name).with_task(object_goal=goal))
    assert not plan.certificate.certified and words in plan.certificate.reason
    assert plan.summary.iterations == 0 and not np.ptp(plan.commands, axis=0).any()


def test_a_goal_outside_the_region_is_refused():
    edge = HalfSpace("edge", np.array([1.0, 0.0]), 0.2)
    scenario = replace(cs.load_scenario("push_box"), region=(edge,))
    assert "100 mm outside the region, at edge" in why_out_of_reach(scenario)
    assert not why_out_of_reach(scenario.with_task(object_goal=(0.21, 0.0, 0.0)))


@pytest.mark.parametrize("name", ["arms_bucket", "push_box", "panda_push_t"])
def test_no_place_that_a_link_can_touch_is_refused(name):
    scenario, rng = cs.load_scenario(name), np.random.default_rng(0)
    scene = replace(scenario.scene, clearances=())
    limits = np.array([scene.joint_values("lower"), scene.joint_values("upper")])
    for _ in range(40):
        joints = np.clip(rng.choice([0.1, 3.0]) * rng.normal(size=len(limits[0])), *limits)
        link = scene.contacts[rng.integers(len(scene.contacts))][0]
        place = scene.shape_placements(np.append(joints, np.zeros(3)))[link, :3, 3]
        body = replace(scene.object, height=place[2])
        task = replace(scenario, scene=replace(scene, object=body), goal=np.append(place[:2], 0.0))
        assert "beyond the reach" not in why_out_of_reach(task)


def test_a_search_that_finds_no_way_says_what_to_try():
    short = SearchOptions(attempts=1, starts=2)
    options = cs.SolverOptions(search=short, sequences=SequenceOptions(rounds=0))
    plan = cs.solve(
        cs.load_scenario("push_t").with_task(object_goal=(-0.3, -0.3, 3.0)), options=options
    )
    assert plan.horizon == 40 and not plan.certificate.certified
    assert "try a goal part of the way" in plan.certificate.reason


def test_a_start_inside_a_link_that_may_not_touch_the_object_is_refused_at_once():
    scenario = cs.load_scenario("arms_bucket")
    scene = scenario.scene
    wrists = tuple(pair for pair in scene.contacts if "wrist" in scene.shapes[pair[0]].name)
    forearm = scene.body_placements(scenario.x0)[4] @ [0.0, 0.05, 0.0, 1.0]
    inside = replace(scenario, scene=replace(scene, contacts=wrists))
    plan = cs.solve(inside.with_task(object_start=[*forearm[:2], 0.0]))
    assert "the object starts inside right_" in plan.certificate.reason
    assert not np.ptp(plan.commands, axis=0).any()
