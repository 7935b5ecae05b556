"""Mistakes in a cell's set-up end in an error that names them."""

import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from bench import await_active, collect, expect, result_of, running
from contact_sls.action import ExecutePlan
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from rig import Rig, preset
from rosgraph_msgs.msg import Clock
from scripted import scripted_plan, smooth
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from contact_sls_ros.control.driver_checks import outdated_driver, undeclared_stiffness
from contact_sls_ros.control.idle_hold import IdleHold
from contact_sls_ros.control.job import Job
from contact_sls_ros.control.joints import JointReadings
from contact_sls_ros.control.outcome import Code, Failure
from contact_sls_ros.processes import Processes
from contact_sls_ros.settings.cell import ToleranceSettings
from contact_sls_ros.stack import Stack
from contact_sls_ros.wire import topics


def dump(client):
    """The executor's parameters, nested as ``ros2 param dump`` writes them."""
    listed = client.call(ListParameters, "executor/list_parameters", ListParameters.Request())
    request, nested = GetParameters.Request(names=listed.result.names), {}
    values = client.call(GetParameters, "executor/get_parameters", request).values
    for name, value in zip(request.names, values, strict=True):
        *groups, last = name.split(".")
        group = nested
        for key in groups:
            group = group.setdefault(key, {})
        group[last] = parameter_value_to_python(value)
    return nested


def test_a_dump_of_the_parameters_and_lists_as_people_write_them_are_accepted(ros, tmp_path):
    with running(Stack(driver="lbr"), ["executor"]) as (processes, client):
        await_active(processes, client)
        values = dump(client)
    assert values["driver"]["left"]["damping"] == []
    values["pose"] |= {"symmetry": [1.0, 1.0, 0.0], "frame_in_world": [0, 0.5, 2, 1, 0, 0, 0]}
    (path := tmp_path / "dump.yaml").write_text(yaml.dump({"/**": {"ros__parameters": values}}))
    with running(Stack(config=str(path)), ["executor", "monitor"]) as (processes, client):
        await_active(processes, client)
        assert dump(client) == values


@pytest.mark.parametrize(
    ("text", "words"),
    [("pose: {symmetry: [1.5, 1.0, 1.0]}", "whole number"), ("pose: [1, a", "cannot start")],
)
def test_a_file_that_a_node_cannot_use_ends_it_with_the_reason(ros, tmp_path, text, words):
    (path := tmp_path / "cell.yaml").write_text(f"/**:\n  ros__parameters:\n    {text}\n")
    with Processes(Stack(config=str(path)), ["monitor"]) as processes:
        assert processes.running["monitor"].wait(120) == 2
        assert words in processes.log("monitor") and "Traceback" not in processes.log("monitor")


def test_a_clock_that_never_runs_or_stops_is_named_and_leaves_nothing_busy(ros, nudge, tmp_path):
    nudge(3).save(path := tmp_path / "plan.npz")
    stack = Stack(overrides={"use_sim_time": True, "clock_timeout": 1.0})
    with running(stack, ["planner", "executor"]) as (processes, client):
        await_active(processes, client)
        for request in (client.execute, client.home, client.plan) * 2:
            with pytest.raises(Failure, match="nothing publishes /clock"):
                request()
        clock = client.node.create_publisher(Clock, "/clock", 10)
        timer = client.node.create_timer(
            0.02, lambda: clock.publish(Clock(clock=topics.stamp_of(1e-3 * time.monotonic())))
        )
        expect(client, lambda: clock.get_subscription_count() == 2)
        client.wait(lambda: False, 0.5)
        handle = client.send(topics.EXECUTE_PLAN, ExecutePlan.Goal(plan_file=str(path)))
        both = client.send(topics.EXECUTE_PLAN, ExecutePlan.Goal(plan_id="a", plan_file="b"))
        assert result_of(client, both).result.error_code == Code.INVALID_REQUEST
        assert client.execute("lost.npz", check=False).error_code == Code.INVALID_PLAN
        assert client.execute(check=False).error_code == Code.BUSY
        timer.cancel()
        result = result_of(client, handle).result
        assert result.error_code == Code.NO_CLOCK and "stood still" in result.error_msg


def test_a_sagging_held_joint_is_named_with_a_remedy_that_works(nudge):
    rig = Rig(smooth(nudge(4)), preset("lbr"), homing_detours=False)
    rig.offset[1] = 0.008
    for job in (Job(), Job(homing=True), Job()):
        message = rig.do(job).failure.message
        assert "left_A2" in message and "tool's mass" in message and "held_joint" in message
    assert "home" not in message
    rig = Rig(smooth(nudge(4)), preset("lbr"), tolerance=ToleranceSettings(held_joint=0.01))
    rig.offset[1] = 0.008
    assert rig.do(Job()).failure is None
    held = np.array(rig.sent)[:, 1] - np.pi / 2
    assert held[0] == pytest.approx(0.008) and abs(held[-1]) < 1e-9
    assert np.abs(np.diff(held, 2)).max() < 1e-5


def test_a_frozen_robot_under_an_old_plan_is_named_too(nudge):
    plan = scripted_plan(nudge(1).scenario, [0, 0, 0, -0.1, 0, 0], horizon=10, gain=0.0)
    rig = Rig(plan)

    def freeze():
        rig.offset[:] = plan.scenario.u0 - rig.sent[-1] if rig.sent else 0.0

    failure = rig.do(Job(), freeze).failure
    assert failure.code == Code.BLOCKED and "right_A1 does not follow" in failure.message


def test_a_torque_that_winds_up_stops_the_run_unless_gravity_may_explain_it(nudge):
    for joint, stops in ((0, True), (1, False)):
        rig = Rig(smooth(nudge(10)), preset("lbr"))

        def wind(rig=rig, joint=joint):
            rig.efforts[joint] = 0.5 * len(rig.sent)  # 100 N m a second

        failure = rig.do(Job(), wind).failure
        assert bool(failure) == stops
        if stops:
            assert "left_A1" in failure.message and "winds up" in failure.message
            assert rig.efforts[joint] < 0.3 * rig.robot.effort[joint]


def test_only_a_stiffness_that_the_user_declared_goes_without_a_warning():
    arms = preset("lbr")
    assert "/left/forward_position_controller/commands" in undeclared_stiffness(arms)
    assert not undeclared_stiffness(replace(arm, stiffness=(200.0,) * 7) for arm in arms)


def test_an_lbr_stack_that_winds_up_is_refused(ros, tmp_path, monkeypatch):
    (manifest := tmp_path / "share" / "lbr_fri_ros2" / "package.xml").parent.mkdir(parents=True)
    manifest.write_text("<package><version>2.1.2</version></package>")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=":")
    with running(Stack(driver="lbr"), ["executor"]) as (processes, client):
        await_active(processes, client)
        with pytest.raises(Failure, match=r"lbr_fri_ros2 2\.1\.2 is installed.* 2\.2\.0 or later"):
            client.home()
    manifest.write_text("<package><version>2.10.0</version></package>")
    assert outdated_driver("lbr_fri_ros2>=2.2.0") is None


def test_an_icube_arm_is_held_where_it_is_as_soon_as_its_controller_listens(ros):
    with running(Stack(driver="icube"), ["executor"]) as (processes, client):
        state = JointState(name=[f"joint_a{i}" for i in range(1, 8)], position=[0.3] * 7)
        publisher = client.node.create_publisher(JointState, "/left/joint_states", 1)
        client.node.create_timer(0.01, lambda: publisher.publish(state))
        await_active(processes, client)
        client.wait(lambda: False, 2.5)  # a controller that was there before is left alone
        left, right = (collect(client, JointTrajectory, f"/{a}/proxy") for a in ("left", "right"))
        expect(client, lambda: left)
        assert list(left[0].points[0].positions) == [0.3] * 7 and not right
        client.execute("lost.npz", check=False)
        assert "preset's guess" in processes.log("executor")


@pytest.mark.parametrize(
    ("subscribers", "held"),
    [
        ([1, 1, 2], []),  # the executor restarts during a grasp, and then a recorder starts
        ([0, 1, 2], [1, 2]),  # a recorder starts before the controller
        ([1, 0, 1], [2]),  # the controller restarts
    ],
)
def test_only_a_driver_that_was_away_is_told_to_hold(subscribers, held):
    arm, joints, sent = preset("icube")[0], JointReadings(0.2), set()
    hold = IdleHold(arm, joints)
    for now in np.arange(1.0, 10.0, 0.01):
        joints.add(arm.state_topic, arm.joints, [0.3] * 7, now, now)
        if hold.setpoint(subscribers[phase := int((now - 1.0) / 3.0)], now) is not None:
            sent.add(phase)
    assert sorted(sent) == held


def test_a_node_that_ends_leaves_no_shared_memory_behind(ros):
    """A container has 64 MB of it, which a hundred leftovers would fill."""
    with running(Stack(), ["monitor"]) as (processes, client):
        await_active(processes, client)
        folder = Path(f"/proc/{processes.running['monitor'].pid}/fd")
        locks = [path.resolve() for path in folder.iterdir()]
        locks = [path for path in locks if re.fullmatch(r"/dev/shm/fast\w+_el", str(path))]
    if not locks:
        pytest.skip("this middleware uses no shared memory")
    assert not [path for path in locks if path.exists() and "port" not in path.name]


def test_feedback_on_the_angle_of_a_round_object_runs_only_as_uncertified(ros, nudge, tmp_path):
    nudge(3).save(path := str(tmp_path / "plan.npz"))
    overrides = {"pose.symmetry": [1, 1, 0], "executor.start_timeout": 0.1}
    with running(Stack(overrides=overrides), ["executor"]) as (processes, client):
        await_active(processes, client)
        with pytest.raises(Failure, match="theta, which is not measured") as caught:
            client.execute(path)
        assert caught.value.code == Code.PLAN_DOES_NOT_FIT
        assert (
            client.execute(path, allow_uncertified=True, check=False).error_code == Code.NO_DRIVER
        )
