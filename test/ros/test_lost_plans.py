"""No run depends on a latched message: the test drops them, and the right plan still runs."""

import pytest
from bench import await_active, collect, expect, running
from contact_sls.msg import Plan
from visualization_msgs.msg import MarkerArray

from contact_sls_core.policy.run_record import load_run
from contact_sls_ros.stack import Stack
from contact_sls_ros.trial import Simulation
from contact_sls_ros.wire import topics

DEAF = {
    "planner": ["active_plan:=lost"],
    "executor": ["plan:=relayed"],
    "monitor": ["active_plan:=lost"],
    "display": ["plan:=lost", "active_plan:=lost"],
    "plant": [],
}


@pytest.fixture(scope="module")
def stack(ros):
    stack = Stack("bucket", plant="model", overrides={"executor.slowdown": 1.0})
    with running(stack, ()) as (processes, client):
        for name, remappings in DEAF.items():
            processes.start(name, remappings=remappings)
        simulation = Simulation(client)
        await_active(processes, client)
        yield client, simulation


def test_the_newest_plan_runs_although_only_the_one_before_it_arrived(stack):
    client, simulation = stack
    relay = client.node.create_publisher(Plan, "relayed", topics.LATCHED)
    published = collect(client, Plan, topics.PLAN, topics.LATCHED)
    markers = collect(client, MarkerArray, topics.PLAN_MARKERS, topics.LATCHED)
    client.plan(goal=[0.0, 0.3, 0.0])
    expect(client, lambda: published and relay.get_subscription_count())
    relay.publish(published[0])
    newest = client.plan(goal=[0.0, 0.4, 0.0])
    trial = simulation.run()
    assert trial.outcome == "succeeded"
    assert list(load_run(trial.record).plan.scenario.goal) == list(newest.goal) == [0.0, 0.4, 0.0]
    expect(client, lambda: markers)
    assert list(client.plan(resume=True, time_budget=1.0).goal) == [0.0, 0.4, 0.0]


def test_a_plan_that_never_arrived_runs_by_its_id(stack):
    client, simulation = stack
    simulation.reset(0)
    trial = simulation.run(client.plan(goal=[0.0, 0.35, 0.0]))
    assert trial.outcome == "succeeded" and load_run(trial.record).plan.scenario.goal[1] == 0.35
