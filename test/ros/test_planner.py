"""The planner as a real process, with the whole stack around it."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from bench import await_active, collect, expect, result_of, running, solving, worker_of
from contact_sls.action import ComputePlan, ExecutePlan
from contact_sls.msg import ExecutionState, Plan, Task
from contact_sls.srv import RequestPlan
from geometry_msgs.msg import PoseStamped

from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.policy.run_record import load_run
from contact_sls_core.scene import limits
from contact_sls_core.scene.loading import scenario_path
from contact_sls_ros.control.outcome import Code
from contact_sls_ros.stack import Stack
from contact_sls_ros.trial import Simulation
from contact_sls_ros.wire import topics

EXAMPLE = Path(__file__).parents[2] / "examples" / "05_ros_client.py"
PUSHER = Task(scenario="pusher", from_scenario_start=True)


@pytest.fixture(scope="module")
def stack(ros):
    overrides = {"executor.slowdown": 1.0}
    nodes = ["planner", "executor", "monitor", "plant"]
    with running(Stack("bucket", plant="model", overrides=overrides), nodes) as (processes, client):
        simulation = Simulation(client)
        await_active(processes, client)
        yield processes, client, simulation


@pytest.fixture
def client(stack):
    yield stack[1]
    print(stack[0].log("planner"))


def request(client, task):
    return client.call(RequestPlan, topics.REQUEST_PLAN, RequestPlan.Request(task=task), 500.0)


def test_the_service_reports_the_certificate_and_latches_the_plan(stack, client):
    response = request(client, Task(scenario="pusher", start=[0.0, 0.15], goal=[0.4]))
    assert response.error_code == Code.NONE, response.error_msg
    late = collect(client, Plan, topics.PLAN, topics.LATCHED)
    expect(client, lambda: late)
    plan, certificate = plan_from_bytes(late[0].data), response.plan.certificate
    assert late[0].info.id == response.plan.id
    assert (list(plan.scenario.x0), list(plan.scenario.goal)) == ([0.0, 0.15], [0.4])
    assert certificate.certified and plan.certificate.certified
    assert certificate.position_error == plan.certificate.position_error
    assert [m.margin for m in certificate.margins] == [m.margin for m in plan.certificate.margins]
    assert [(c.name, c.status, c.detail) for c in certificate.checks] == [
        (c.name, c.status, c.detail) for c in plan.certificate.checks
    ]
    assert certificate.chance_of_success == plan.chance_of_success
    assert tuple(certificate.caveats) == plan.caveats
    log = stack[0].log("planner")
    assert f"is certified\nchance of success: {plan.chance_of_success}" in log
    assert all(f"caveat: {caveat}" in log for caveat in plan.caveats)


def test_an_uncertified_plan_is_an_answer_with_a_reason(client):
    response = request(client, Task(scenario="pusher", from_scenario_start=True, goal=[-0.5]))
    assert response.error_code == Code.NONE, response.error_msg
    assert not response.plan.certificate.certified and response.plan.certificate.reason
    assert client.execute(response.plan, check=False).error_code == Code.NOT_CERTIFIED


@pytest.mark.parametrize(
    ("task", "code", "words"),
    [
        ({"scenario": "bukket"}, Code.INVALID_SCENARIO, "Did you mean 'bucket'"),
        ({"scenario": "x" * 10**6}, Code.INVALID_REQUEST, "at most 4096"),
        ({"goal": [0.0, 0.3]}, Code.INVALID_REQUEST, "(x, y, theta) must have 3 values, got 2"),
        ({"goal": [0.0] * 10**5}, Code.INVALID_REQUEST, "got 100000"),
        ({"goal": [0.0, math.nan, 0.0]}, Code.INVALID_REQUEST, "must be finite"),
        ({"start": [0.0]}, Code.INVALID_REQUEST, "must have 9 values"),
        ({"start": [9.0] * 9}, Code.INVALID_REQUEST, "left_A1"),
        ({"method": "slls"}, Code.INVALID_REQUEST, "Did you mean 'sls'"),
        ({"time_budget": -1.0}, Code.INVALID_REQUEST, "time_budget"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_is_answered_with_its_cause(client, task, code, words):
    response = request(client, Task(**task))
    assert response.error_code == code and words in response.error_msg


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: text.replace("horizon:", "horizont:"), "bad.yaml:"),
        (lambda text: text.replace("horizon: 200", "horizon: 1000000"), str(limits.HORIZON)),
        (lambda text: text + "#" * limits.SCENARIO_BYTES, "limit"),
    ],
    ids=["misspelt", "horizon", "size"],
)
def test_a_bad_or_oversized_scenario_is_refused_before_any_solve(client, tmp_path, edit, words):
    path, feedback = tmp_path / "bad.yaml", []
    path.write_text(edit(Path(scenario_path("pusher")).read_text()))
    goal = ComputePlan.Goal(task=Task(scenario=str(path)))
    answer = result_of(client, client.send(topics.COMPUTE_PLAN, goal, feedback.append))
    assert answer.status == GoalStatus.STATUS_ABORTED and not feedback
    assert answer.result.error_code == Code.INVALID_SCENARIO and words in answer.result.error_msg


def test_it_answers_while_it_solves_and_can_be_cancelled(client):
    handle = solving(client)
    assert request(client, PUSHER).error_code == Code.BUSY
    handle.cancel_goal_async()
    answer = result_of(client, handle)
    assert (answer.status, answer.result.error_code) == (GoalStatus.STATUS_CANCELED, Code.CANCELLED)
    assert request(client, PUSHER).plan.scenario == "pusher"


def test_it_outlives_a_solver_that_dies(stack, client):
    handle = solving(client)
    worker_of(stack[0]).kill()
    result = result_of(client, handle).result
    assert result.error_code == Code.SOLVE_FAILED and "died" in result.error_msg
    assert request(client, PUSHER).plan.certificate.certified


def test_the_client_example_plans_from_the_measured_state_and_runs(stack):
    stack[2].reset(3)
    done = subprocess.run([sys.executable, EXAMPLE], capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    record = load_run(done.stdout.split()[-1])
    assert record.outcome == "succeeded" and list(record.plan.scenario.goal) == [0.0, 0.35, 0.0]
    assert 0 < np.abs(record.plan.scenario.x0[6:8] - [-0.1, 0.55]).max() <= 3e-3
    assert record.plan.scenario.goal_error(record.states[-1])[0] < 0.02


def test_a_goal_from_rviz_plans_but_does_not_move_and_a_shove_is_planned_around(stack, client):
    stack[2].reset(0)
    reports = collect(client, ExecutionState, topics.EXECUTION)
    plans = collect(client, Plan, topics.PLAN, topics.RELIABLE_LATEST)
    tool = client.node.create_publisher(PoseStamped, "/goal_pose", 1)
    expect(client, tool.get_subscription_count)
    goal = PoseStamped()
    goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = "world", 0.02, 0.35
    goal.pose.orientation.z, goal.pose.orientation.w = math.sin(0.05), math.cos(0.05)
    tool.publish(goal)
    expect(client, lambda: plans)
    assert np.allclose(plans[0].info.goal, [0.02, 0.35, 0.1])
    assert reports and not any(r.phase in (r.ARMING, r.RUNNING, r.HOMING) for r in reports)

    handle = client.send(topics.EXECUTE_PLAN, ExecutePlan.Goal(replans=1))
    # The links are still on their way then, so it hardly matters in which step the shove lands.
    expect(client, lambda: reports[-1].phase == ExecutionState.RUNNING and reports[-1].step > 0)
    stack[2].shove(0.0, 0.04, 0.0)
    result = result_of(client, handle).result
    assert (result.error_code, result.replans) == (Code.NONE, 1), result.error_msg
    assert np.allclose(plans[-1].info.goal, [0.02, 0.35, 0.1])
    # The new plan depends on when the shove lands, and format 1 binds only its undisturbed run.
    replan = load_run(result.record).plan
    assert replan.certificate.certified and replan.certificate.position_error < 0.01
    assert result.position_error < 0.01 + np.linalg.norm(replan.tube.width[-1, 6:8])
    if replan.certificate.success_probability >= 0.9:
        assert result.position_error < 0.02
    held = next(r for r in reports if r.error_code == Code.TUBE_EXIT)
    assert np.allclose(replan.commands[0], held.setpoint)
