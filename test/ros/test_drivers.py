"""Each preset on the wire, against topics, names and values that are written out as literals."""

from math import pi, radians

import numpy as np
import pytest
from bench import await_active, collect, expect, running
from contact_sls.msg import JointSetpoint
from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from scripted import scripted_plan
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

import contact_sls_core as cs
from contact_sls_ros.control.outcome import Code
from contact_sls_ros.stack import Stack
from contact_sls_ros.wire import topics

ARMS_TARGET = np.radians([12, -68, 43, 27, 6, 15])
LEFT = [radians(12), pi / 2, -pi / 2, radians(-68), 0, radians(-43), 0]
RIGHT = [radians(27), pi / 2, -pi / 2, radians(6), 0, radians(-15), 0]

INDEX, MIDDLE = [0.01, 0.9, 1.4, 0.6], [0.02, 0.1, 0.95, 0.8]
RING, THUMB = [0.15, 1.0, 0.7, 1.05], [0.35, 1.1, 0.85, 1.5]
HAND_TARGET = INDEX + MIDDLE + RING + THUMB


def two_arms(command_topic, joint):
    return [
        (
            f"/{arm}/{command_topic}",
            f"/{arm}/joint_states",
            [joint.format(arm=arm, i=i) for i in range(1, 8)],
            values,
        )
        for arm, values in (("left", LEFT), ("right", RIGHT))
    ]


# Per arm: command topic, state topic, joint names, and the last command.
PRESETS = {
    "lbr": (Float64MultiArray, two_arms("forward_position_controller/commands", "{arm}_A{i}")),
    "kroshu": (
        JointTrajectory,
        two_arms("joint_trajectory_controller/joint_trajectory", "{arm}_joint_{i}"),
    ),
    "icube": (JointTrajectory, two_arms("proxy", "joint_a{i}")),
    "allegro_v4": (
        Float64MultiArray,
        [
            (
                "/allegro_hand_position_controller/commands",
                "/joint_states",
                [f"ah_joint{finger}{joint}" for finger in range(4) for joint in range(4)],
                THUMB + INDEX + MIDDLE + RING,
            )
        ],
    ),
    "allegro_v5": (
        JointState,
        [
            (
                "/allegroHand/joint_cmd",
                "/allegroHand_0/joint_states",
                [f"joint_{i}_0" for i in range(16)],
                INDEX + MIDDLE + RING + THUMB,
            )
        ],
    ),
}


def positions(message, names):
    if isinstance(message, Float64MultiArray):
        return list(message.data)
    if isinstance(message, JointState):
        assert message.name == names
        return list(message.position)
    (point,) = message.points
    assert message.joint_names == names
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (0, 0)
    # Humble's trajectory controller samples each new message at its start, and Jazzy's a period
    # later. Only a point that is due at once is played in full by both.
    assert (point.time_from_start.sec, point.time_from_start.nanosec) == (0, 0)
    return list(point.positions)


@pytest.mark.parametrize("driver", PRESETS)
def test_the_wire_has_the_drivers_layout(ros, driver, tmp_path):
    kind, arms = PRESETS[driver]
    name, target = ("bucket", ARMS_TARGET) if len(arms) == 2 else ("allegro_cube_v4", HAND_TARGET)
    scenario = cs.load_scenario(name)
    plan = scripted_plan(scenario, target - scenario.u0, horizon=5, gain=0.0)
    plan.save(tmp_path / "plan.npz")
    overrides = {"executor.require_monitor": False, "plant.disturbed": False}
    stack = Stack(name, driver, "model", overrides=overrides)
    with running(stack, ["executor", "plant"]) as (processes, client):
        commands = [collect(client, kind, arm[0]) for arm in arms]
        states = [collect(client, JointState, arm[1], 1) for arm in arms]
        gains_topic = "/right/joint_group_impedance_controller/commands"
        gains = collect(client, Float64MultiArray, gains_topic)
        await_active(processes, client)
        expect(client, lambda: all(states))
        client.execute(str(tmp_path / "plan.npz"))
        assert "paper's model" not in processes.log("executor")
        for (topic, _, names, last), sent, measured in zip(arms, commands, states, strict=True):
            expect(
                client, lambda s=sent, n=names, v=last: s and np.allclose(positions(s[-1], n), v)
            )
            expect(client, lambda m=measured, v=last: np.allclose(m[-1].position, v, atol=0.02))
            assert measured[-1].name == names
            assert np.isfinite([positions(message, names) for message in sent]).all()
            (publisher,) = client.node.get_publishers_info_by_topic(topic)
            assert publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE
            assert publisher.qos_profile.durability == DurabilityPolicy.VOLATILE
        if driver == "kroshu":
            expect(client, lambda: gains)
            assert list(gains[-1].data) == [1000, 0.7] * 3 + [500, 0.7] * 4
        else:
            assert not gains


def test_without_a_driver_or_with_a_plan_for_another_robot_nothing_is_sent(ros, nudge, tmp_path):
    soft = cs.load_scenario("bucket_squeeze")
    nudge(3).save(tmp_path / "stiff.npz")
    scripted_plan(soft, [0.01] * 6, horizon=3).save(tmp_path / "soft.npz")
    stack = Stack(driver="lbr", overrides={"executor.start_timeout": 0.2})
    with running(stack, ["executor"]) as (processes, client):
        await_active(processes, client)
        assert client.execute(check=False).error_code == Code.NO_PLAN
        unsubscribed = client.execute(str(tmp_path / "stiff.npz"), check=False)
        assert unsubscribed.error_code == Code.NO_DRIVER
        assert "/left/forward_position_controller/commands" in unsubscribed.error_msg
        misfit = client.execute(str(tmp_path / "soft.npz"), check=False)
        assert misfit.error_code == Code.PLAN_DOES_NOT_FIT
        assert "stiffness of 10 at left_A1" in misfit.error_msg


def test_a_plan_of_the_papers_model_warns_once_it_goes_to_a_driver_that_is_no_plant(ros, tmp_path):
    paper, overrides = cs.load_scenario("bucket"), {"executor.require_monitor": False}
    with running(Stack(overrides=overrides), ["executor"]) as (processes, client):
        joints = JointState(name=list(paper.scene.joint_names), position=paper.u0.tolist())
        pose, node = PoseStamped(), client.node
        pose.header.frame_id, pose.pose.orientation.w = "world", 1.0
        place = pose.pose.position
        place.x, place.y, place.z = *paper.x0[6:8].tolist(), paper.scene.object.height
        outputs = [
            (node.create_publisher(type(message), topic, topics.SENSOR), message)
            for topic, message in (("/joint_states", joints), ("object_pose", pose))
        ]

        def publish():
            for publisher, message in outputs:
                message.header.stamp = node.get_clock().now().to_msg()
                publisher.publish(message)

        collect(client, JointSetpoint, "setpoint")
        node.create_timer(0.02, publish)
        await_active(processes, client)
        for scenario in (paper.with_model("physical"), paper):
            scripted_plan(scenario, [0.0] * 6, horizon=2).save(tmp_path / "plan.npz")
            client.execute(str(tmp_path / "plan.npz"), check=False)
            assert ("paper's model" in processes.log("executor")) == (scenario is paper)
