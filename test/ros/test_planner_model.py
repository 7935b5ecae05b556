"""The parameter that chooses the contact model."""

import pytest
from bench import await_active, collect, expect, running
from contact_sls.msg import Plan

import contact_sls_core as cs
from contact_sls_core.policy.plan_file import plan_from_bytes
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
