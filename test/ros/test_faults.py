"""Whatever goes wrong during a run, the executor holds its last setpoint and says why."""

import copy
import itertools
import math
import random
import signal

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from bench import Bench, collect, expect, result_of, running, transition
from contact_sls.msg import Plan, TubeStatus
from contact_sls.srv import Start
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from scripted import scripted_plan, uncertified
from sensor_msgs.msg import JointState

from contact_sls_core.policy.run_record import load_run
from contact_sls_ros.control.outcome import Code, Failure
from contact_sls_ros.stack import Stack
from contact_sls_ros.wire import topics


@pytest.fixture(scope="module")
def bench(ros):
    timeouts = dict.fromkeys(("driver.timeout", "pose.timeout", "executor.monitor_timeout"), 2.0)
    stack = Stack("bucket", plant="model", overrides=timeouts)
    with running(stack, nodes=()) as (processes, client):
        yield Bench(processes, client)


@pytest.fixture(scope="module")
def long(nudge):
    return nudge(200)


@pytest.fixture(scope="module")
def short(nudge):
    return nudge(12)


def succeeds(bench, info):
    trial = bench.simulation.run(info)
    assert (trial.outcome, trial.tube_exits) == ("succeeded", 0)
    bench.check_commands()
    return trial


def refusal(bench, plan, **options):
    with pytest.raises(Failure) as caught:
        bench.client.execute(plan, **options)
    assert not bench.setpoints
    return caught.value


def test_a_run_sends_setpoints_with_stiffness_and_leaves_a_record(bench, short):
    statuses = collect(bench.client, TubeStatus, topics.TUBE_STATUS)
    trial = succeeds(bench, bench.prepare(short))
    assert np.abs(trial.truth.states[-1, 6:8] - short.states[0, 6:8]).max() > 0.05
    assert bench.setpoints[-1].name == [f"{a}_A{i}" for a in ("left", "right") for i in (1, 4, 6)]
    assert list(bench.setpoints[-1].stiffness) == [1000, 500, 500, 1000, 500, 500]
    record = load_run(trial.record)
    assert record.outcome == "succeeded" and list(record.steps) == list(range(13))
    assert (np.abs(record.states - trial.truth.states)[:, 6:8] <= 1e-3).all()
    judged = [status for status in statuses if len(status.margin)]
    assert judged and all(s.name == ["x", "y", "theta"] and min(s.margin) > 0 for s in judged)


def test_a_shove_stops_the_run(bench, long):
    diagnostics = collect(bench.client, DiagnosticArray, "/diagnostics")
    handle = bench.begin(long)
    bench.simulation.shove(-0.06, 0.0, 0.0)
    result = bench.check_stop(handle, Code.TUBE_EXIT, words="the object's x is")
    record = load_run(result.record)
    assert record.outcome.startswith("tube exit") and record.margins[-1].min() < 0

    def errors():
        statuses = [status for message in diagnostics for status in message.status]
        return {
            s.name for s in statuses if s.level == DiagnosticStatus.ERROR and "tube" in s.message
        }

    expect(bench.client, lambda: errors() == {"/contact_sls/executor", "/contact_sls/monitor"})


def occluded(message):
    orientation = message.pose.orientation
    orientation.x = orientation.y = orientation.z = orientation.w = 0.0
    return [message]


def not_a_number(message):
    message.pose.position.x = math.nan
    return [message]


def unknown_frame(message):
    message.header.frame_id = "elsewhere"
    return [message]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda message: [], "s old"),
        (occluded, "quaternion has length 0"),
        (not_a_number, "not finite"),
        (unknown_frame, "'elsewhere' is unknown"),
    ],
    ids=["silence", "occluded", "nan", "unknown frame"],
)
def test_the_loss_of_the_pose_stops_the_run(bench, long, fault, words):
    handle = bench.begin(long)
    bench.poses = fault
    bench.check_stop(handle, Code.STALE_POSE, words=words)


def test_the_loss_of_one_joint_stops_the_run(bench, long):
    def fault(message):
        message.position[4] = math.nan
        return [message]

    handle = bench.begin(long)
    bench.joints = fault
    bench.check_stop(handle, Code.STALE_JOINTS, words="right_A4")


def test_shuffled_and_split_joint_states_are_read_by_name(bench, short):
    rng = random.Random(0)

    def scatter(message):
        joints = [*zip(message.name, message.position, strict=True), ("gripper", 7.0)]
        rng.shuffle(joints)
        return [
            JointState(
                header=message.header,
                name=[name for name, _ in part],
                position=[position for _, position in part],
                velocity=[math.nan] * len(part),
            )
            for part in (joints[:3], joints[3:])
        ]

    info = bench.prepare(short)
    bench.joints = scatter
    trial = succeeds(bench, info)
    assert np.array_equal(load_run(trial.record).states[:, :6], trial.truth.states[:, :6])


def test_single_bad_poses_reach_neither_the_policy_nor_the_stop(bench, short):
    count, earlier = itertools.count(), []

    def spoil(message):
        turn, orientation = next(count) % 8, message.pose.orientation
        earlier.append(copy.deepcopy(message))
        if turn == 0:
            message.pose.position.y += 0.3
        elif turn == 2:
            orientation.z, orientation.w = -orientation.z, -orientation.w
        elif turn == 3:
            return [message, earlier[0]]
        elif turn in (4, 6):
            return (occluded if turn == 4 else not_a_number)(message)
        return [message]

    info = bench.prepare(short)
    bench.poses = spoil
    trial = succeeds(bench, info)
    assert (np.abs(load_run(trial.record).states - trial.truth.states)[:, 6:] <= 5.01e-3).all()


def test_late_estimates_at_ten_hertz_are_judged_by_their_stamps(bench, short):
    waiting, newest = [], [0.0]

    def late(message):
        now = topics.seconds(message.header.stamp)
        if now - newest[0] >= 0.1:
            newest[0] = now
            waiting.append(message)
        due = waiting and now - topics.seconds(waiting[0].header.stamp) >= 0.2
        return [waiting.pop(0)] if due else []

    info = bench.prepare(short)
    bench.poses = late
    trial = succeeds(bench, info)
    assert (np.abs(load_run(trial.record).states - trial.truth.states)[:, 6:8] <= 1e-3).all()


def test_zero_stamps_mean_the_time_of_arrival(bench, nudge):
    def unstamped(message):
        message.header.stamp.sec = message.header.stamp.nanosec = 0
        return [message]

    # Without stamps nothing tells a late message from a new one: so the bucket stays at rest.
    info = bench.prepare(scripted_plan(nudge(1).scenario, [0.05, 0, 0, -0.05, 0, 0], horizon=8))
    bench.poses = unstamped
    succeeds(bench, info)


def test_cancel_holds(bench, long):
    handle = bench.begin(long)
    handle.cancel_goal_async()
    bench.check_stop(handle, Code.CANCELLED)
    assert result_of(bench.client, handle).status == GoalStatus.STATUS_CANCELED


def test_the_stop_service_holds_and_a_second_run_is_refused_meanwhile(bench, long):
    handle = bench.begin(long)
    assert bench.client.execute(check=False).error_code == Code.BUSY
    bench.client.stop()
    bench.check_stop(handle, Code.STOPPED)


def test_deactivation_holds(bench, long):
    handle = bench.begin(long)
    assert transition(bench.client, "executor", "deactivate")
    bench.check_stop(handle, Code.DEACTIVATED)
    assert bench.client.call(Start, topics.START, Start.Request()).error_code == Code.NOT_ACTIVE
    assert transition(bench.client, "executor", "cleanup", "configure", "activate")


def test_a_new_plan_during_a_run_changes_nothing(bench, nudge):
    plan = nudge(40)
    handle = bench.begin(plan)
    bench.publish(scripted_plan(plan.scenario, [0.3, 0, 0, -0.3, 0, 0]))
    result = result_of(bench.client, handle).result
    assert (result.error_code, result.steps) == (Code.NONE, 40)
    last = pytest.approx(plan.commands[-1], abs=2e-3)  # the result can overtake queued setpoints
    expect(bench.client, lambda: list(bench.setpoints[-1].position) == last)
    bench.check_commands()


def test_an_uncertified_plan_runs_only_on_request(bench, short):
    info = bench.prepare(uncertified(short))
    failure = refusal(bench, info)
    assert failure.code == Code.NOT_CERTIFIED and "scripted to fail" in failure.message
    assert bench.client.call(Start, topics.START, Start.Request()).error_code == Code.NOT_CERTIFIED
    started = bench.client.call(Start, topics.START, Start.Request(allow_uncertified=True))
    assert started.error_code == Code.NONE
    expect(bench.client, lambda: any(r.phase == r.HOLDING and r.step == 12 for r in bench.reports))


def test_a_robot_away_from_the_start_is_refused_until_it_is_homed(bench, short):
    bench.prepare(short)
    start = short.scenario.x0[:6] + np.array([0.1, 0, 0, 0, 0, 0])
    plan = scripted_plan(short.scenario.with_task(joint_start=start), [0.02] * 6, horizon=4)
    info = bench.publish(plan)
    failure = refusal(bench, info)
    assert failure.code == Code.NOT_AT_START and "left_A1" in failure.message
    bench.client.home(info)
    assert len(bench.setpoints) > 50  # 0.1 rad at 0.2 rad/s takes 100, and a few may be dropped
    assert np.allclose(bench.setpoints[0].position, short.scenario.u0, atol=1.1e-3)
    bench.plan = plan
    bench.client.wait(lambda: False, 0.2)
    bench.setpoints.clear()
    succeeds(bench, info)


def test_a_damaged_or_missing_plan_is_refused(bench, short, tmp_path):
    bench.prepare(short)
    assert refusal(bench, str(tmp_path / "none.npz")).code == Code.INVALID_PLAN
    message = Plan(data=short.to_bytes()[:-100])
    message.info.id = "cut"
    bench.plans.publish(message)
    assert refusal(bench, message.info).code == Code.INVALID_PLAN


def test_a_deactivated_monitor_stops_the_run(bench, long):
    handle = bench.begin(long)
    assert transition(bench.client, "monitor", "deactivate")
    bench.check_stop(handle, Code.MONITOR_SILENT, words="no word")
    assert transition(bench.client, "monitor", "activate")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_holds_and_ends_the_executor_cleanly(bench, long, number):
    handle = bench.begin(long)
    executor = bench.processes.running["executor"]
    executor.send_signal(number)
    bench.check_stop(handle, Code.SHUTDOWN, words=number.name)
    assert executor.wait(60) == 0
    assert "Traceback" not in bench.processes.log("executor")
