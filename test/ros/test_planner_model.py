"""The contact model that the planner uses, and what a task can ask of it."""

import numpy as np
import pytest
from bench import await_active, collect, expect, running
from contact_sls.msg import Plan

import contact_sls_core as cs
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.scene.scenario import Tolerance
from contact_sls_ros.control.outcome import Failure
from contact_sls_ros.settings.nodes import PlannerSettings
from contact_sls_ros.stack import Stack
from contact_sls_ros.wire import topics


def test_the_model_is_chosen_by_name_or_by_the_older_switch():
    assert PlannerSettings().chosen_model() is None
    assert PlannerSettings(model="paper").chosen_model() == "paper"
    for model in ("scenario", "physical"):
        assert PlannerSettings(model=model, on_table=True).chosen_model() == "physical"
    with pytest.raises(cs.InputError, match=r"planner.model asks for paper, but planner.on_table"):
        PlannerSettings(model="paper", on_table=True)
    with pytest.raises(cs.InputError, match="Did you mean 'physical'"):
        PlannerSettings(model="physicl")


def test_the_planner_plans_on_the_chosen_model(ros):
    assert cs.load_scenario("pusher").model == "paper"
    stack = Stack("pusher", overrides={"planner.model": "physical"})
    with running(stack, ["planner"]) as (processes, client):
        await_active(processes, client)
        client.plan(from_scenario_start=True)
        plans = collect(client, Plan, topics.PLAN, topics.LATCHED)
        expect(client, lambda: plans)
        assert plan_from_bytes(plans[0].data).task.model == "physical"


def test_a_task_can_ask_for_a_whole_job(ros):
    with running(Stack("push_box"), ["planner"]) as (processes, client):
        await_active(processes, client)
        with pytest.raises(Failure, match="max_drop must be a distance above 0"):
            client.plan(from_scenario_start=True, max_drop=-1.0)
        with pytest.raises(Failure, match="each of via"):
            client.plan(from_scenario_start=True, via=[0.1, 0.0, 0.0, 0.1])
        with pytest.raises(Failure, match="position_tolerance and angle_tolerance must be above"):
            client.plan(from_scenario_start=True, position_tolerance=[0.02, np.nan])
        with pytest.raises(Failure, match="one for each of x, y"):
            client.plan(from_scenario_start=True, position_tolerance=[0.02] * 3)
        limits = {"max_force": 25, "position_tolerance": [0.03, np.inf], "angle_tolerance": 0.2}
        info = client.plan(
            from_scenario_start=True, release=True, max_drop=0.004, via=[0.06, 0, 0], **limits
        )
        plans = collect(client, Plan, topics.PLAN, topics.LATCHED)
        expect(client, lambda: plans)
        task = plan_from_bytes(plans[0].data).task
        assert info.certificate.certified and task.release and task.max_drop == 0.004
        assert [pose.tolist() for pose in task.via] == [[0.06, 0.0, 0.0]]
        assert task.max_force == 25.0 and task.goal_tolerance == Tolerance((0.03, np.inf), 0.2)
