"""The UR and Franka presets with their grippers, through real nodes on MuJoCo."""

from dataclasses import replace

import numpy as np
import pytest
from bench import await_active, collect, expect, running
from control_msgs.action import GripperCommand, ParallelGripperCommand
from franka_msgs.action import Grasp, Move
from geometry_msgs.msg import WrenchStamped
from rig import preset
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray
from ur_dashboard_msgs.msg import SafetyMode

import contact_sls_core as cs
from benchmarks.robots import edited, with_wall
from contact_sls_core.scene.description import Jaws
from contact_sls_core.scene.loading import scenario_path
from contact_sls_ros.control.driver_status import DriverStatus
from contact_sls_ros.control.grippers import Gripper, GripperGoal
from contact_sls_ros.control.outcome import Code, Failure
from contact_sls_ros.control.robot import Robot
from contact_sls_ros.settings.driver import ArmSettings, Interlock
from contact_sls_ros.stack import Stack
from contact_sls_ros.trial import Simulation
from contact_sls_ros.wire import topics
from contact_sls_ros.wire.grippers import actions_of, failure_of, goal_message
from contact_sls_ros.wire.interlocks import InterlockType

NODES = ("executor", "monitor", "plant")
WRENCH = "/force_torque_sensor_broadcaster/wrench"
HAND = ArmSettings("FrankaGripper", "/franka_gripper", joints=("fr3_finger_joint1",))
JAWS = Jaws(force=30.0, speed=0.1, delay=0.1, lever=2.0)


@pytest.fixture
def saved(planned, tmp_path):
    def path(name):
        planned(name).save(tmp_path / f"{name}.npz")
        return str(tmp_path / f"{name}.npz")

    return path


@pytest.mark.parametrize(
    ("name", "driver", "kind", "topic", "size"),
    [
        ("ur5e_pick", "ur,robotiq", Float64MultiArray, "/forward_position_controller/commands", 6),
        ("fr3_pick", "fr3, franka_hand", JointState, "/target_joint", 7),
    ],
)
def test_an_arm_picks_a_block_places_it_and_lets_go(ros, saved, name, driver, kind, topic, size):
    with running(Stack(name, driver, "mujoco"), NODES) as (processes, client):
        simulation, sent = Simulation(client), collect(client, kind, topic)
        await_active(processes, client)
        trial = simulation.run(saved(name))
        assert trial.outcome == "succeeded" and trial.truth.goal_met
        scenario, states = trial.truth.plan.scenario, trial.truth.states
        assert scenario.space.pose_of(states)[:, 2].max() > 0.04
        assert scenario.system.distances(states[-1], scenario.scene.link_contacts).min() > 0.01
        values = np.array([one.data if size == 6 else one.position for one in sent])
        assert values.shape[1] == size and np.isfinite(values).all()
        client.home(saved(name))  # the gripper goes back too, or the arm would not be at the start


def test_a_grasp_that_misses_stops_the_run_and_says_so(ros, saved, tmp_path):
    def shrink(document):  # the camera cannot tell that this block is thinner
        document["object"]["shapes"][0]["size"][:2] = 0.025, 0.025

    cell = edited(scenario_path("ur5e_pick"), tmp_path / "cell.yaml", shrink)
    overrides = {"driver.robotiq.command_type": "GripperCommand"}
    with running(Stack(cell, "ur,robotiq", "mujoco", "", overrides), NODES) as (processes, client):
        await_active(processes, client)
        result = client.execute(saved("ur5e_pick"), check=False)
        assert result.error_code == Code.GRASP_FAILED and "missed the object" in result.error_msg
        misfit = client.execute(saved("fr3_pick"), check=False)
        assert misfit.error_code == Code.PLAN_DOES_NOT_FIT


def test_a_push_into_an_unknown_wall_stops_on_the_wrench_or_on_the_robots_own_stop(
    ros, saved, tmp_path
):
    cell = with_wall(scenario_path("ur5e_push"), tmp_path / "cell.yaml", 0.625)
    stack = Stack(cell, "ur", "mujoco", overrides={"plant.stop_force": 0.0})
    with running(stack, NODES) as (processes, client):
        wrenches = collect(client, WrenchStamped, WRENCH)
        await_active(processes, client)
        result = client.execute(saved("ur5e_push"), check=False)
        assert result.error_code == Code.FORCE_LIMIT and "above the plan's 30 N" in result.error_msg
        assert max(abs(one.wrench.force.x) for one in wrenches) > 30.0

        processes.stop("executor", "plant")
        processes.start("executor", {"driver.wrench_topic": "", "executor.start_timeout": 5.0})
        processes.start("plant", {"plant.stop_force": 150.0})
        modes = collect(client, SafetyMode, "/io_and_status_controller/safety_mode", topics.LATCHED)
        await_active(processes, client)
        for _ in range(2):  # it then refuses to start, too
            result = client.execute(saved("ur5e_push"), check=False)
            assert result.error_code == Code.DRIVER_STOPPED
            assert "mode is PROTECTIVE_STOP" in result.error_msg
        expect(client, lambda: modes and modes[-1].mode == SafetyMode.PROTECTIVE_STOP)


def test_the_speed_slider_slows_the_run(ros, saved, planned):
    stack = Stack("ur5e_push", "ur", "model", overrides={"plant.speed_scaling": 50.0})
    with running(stack, NODES) as (processes, client):
        await_active(processes, client)
        trial = Simulation(client).run(saved("ur5e_push"))
        assert trial.outcome == "succeeded"
        assert trial.truth.times[-1] > 1.9 * planned("ur5e_push").pace.durations.sum()


def test_a_second_publisher_or_a_missing_gripper_is_named_before_anything_moves(ros, saved):
    overrides = {"executor.start_timeout": 1.0}
    with running(Stack("fr3_pick", "fr3,franka_hand", "mujoco"), ["plant"]) as (processes, client):
        processes.start("executor", overrides | {"driver.franka_hand.command_topic": "/other"})
        await_active(processes, client)
        expect(
            client,
            lambda: "gripper at /other" in client.execute(saved("fr3_pick"), check=False).error_msg,
        )
        client.node.create_publisher(JointState, "/target_joint", 1)
        expect(
            client,
            lambda: "second publisher" in client.execute(saved("fr3_pick"), check=False).error_msg,
        )


def test_a_plan_for_springs_never_goes_to_a_servo_nor_the_reverse(planned):
    stiff, (ur,) = planned("ur5e_push"), preset("ur")
    Robot([ur], stiff.scenario.scene).check_fit(stiff, 0.01)
    springs = replace(ur, control="impedance", stiffness=(500.0,) * 6)
    with pytest.raises(Failure, match="needs position control"):
        Robot([springs], stiff.scenario.scene).check_fit(stiff, 0.01)
    soft, (fr3,) = planned("fr3_pick"), preset("fr3")
    with pytest.raises(Failure, match="needs impedance control"):
        Robot([replace(fr3, control="position"), HAND], soft.scenario.scene).check_fit(soft, 0.01)


def test_goals_have_the_fields_that_the_drivers_read():
    grasp, opening = GripperGoal(0.016, 0.02, JAWS), GripperGoal(0.035, 0.035, JAWS)

    def sent(arm, goal):
        return goal_message(arm, actions_of(arm), goal)

    name, goal = sent(HAND, grasp)
    assert (name, type(goal)) == ("/franka_gripper/grasp", Grasp.Goal)
    assert (goal.width, goal.force, goal.speed) == (0.04, 30.0, 0.1)
    assert goal.epsilon.inner == goal.epsilon.outer == pytest.approx(0.004)
    assert sent(HAND, opening) == ("/franka_gripper/move", Move.Goal(width=0.07, speed=0.1))
    plain = sent(replace(HAND, command_type="GripperCommand"), grasp)[1].command
    assert (plain.position, plain.max_effort) == (0.016, 30.0)
    state = sent(replace(HAND, command_type="ParallelGripperCommand"), grasp)[1].command
    assert (state.name, *state.position, *state.effort) == (["fr3_finger_joint1"], 0.016, 30.0)
    assert not failure_of(ParallelGripperCommand.Result(stalled=True), False)
    assert "not reached" in failure_of(GripperCommand.Result(), False)
    assert "jammed" in failure_of(Grasp.Result(error="jammed"), True)


class Goal:
    def __init__(self, outcome):
        self.outcome, self.cancelled = lambda: outcome, False

    def cancel(self):
        self.cancelled = True


def closing(planned, outcome, joint_at):
    """Close from 40 to 20 mm with samples at 15 Hz. Return the gripper, and when it was done."""
    robot = Robot([*preset("fr3"), HAND], planned("fr3_pick").scenario.scene)
    gripper = Gripper(robot, 7, 0.04, lambda *_: Goal(outcome))
    gripper.command(0.016, 0.02, 0.0)
    for time in np.arange(0.0, 5.0, 1 / 15):
        gripper.add(time, joint_at(time), time)
        if not gripper.is_busy:
            return gripper, time
    raise AssertionError("it neither finished nor failed")


def test_a_result_that_comes_early_is_not_believed_and_a_lost_object_is_noticed(planned):
    gripper, time = closing(planned, "", lambda t: np.clip(0.055 - 0.03 * t, 0.02, 0.04))
    assert 1.2 < time < 1.5  # these jaws start late, and are slow
    with pytest.raises(Failure, match="has left the jaws"):
        gripper.add(9.0, 0.0165, 9.0)


@pytest.mark.parametrize(
    ("outcome", "end", "words"),
    [
        ("", 0.016, "8.0 mm off the plan's, so they missed"),
        ("", 0.04, "the driver has lost the gripper"),
        (None, 0.02, "no result"),
        ("the driver says: no", 0.02, "says: no"),
    ],
)
def test_each_failed_grasp_has_its_cause(planned, outcome, end, words):
    with pytest.raises(Failure, match=words) as caught:
        closing(planned, outcome, lambda t: max(0.04 - 0.05 * t, end))
    assert caught.value.code == Code.GRASP_FAILED


def test_the_wrench_is_tared_may_not_fall_silent_and_lets_a_robot_back_away():
    status = DriverStatus([ArmSettings(wrench_topic="w")], 0.2)
    status.check(0.0, False)  # a plan without a max_force needs no wrench
    status.limit_force(30.0)

    def verdict(force, now=0.0):
        status.add_force("w", force, 0.0)
        try:
            return status.check(now, True)
        except Failure as failure:
            return failure.code

    assert verdict((np.nan, 0, 0)) == Code.NO_DRIVER
    assert verdict((0, 0, -25)) is None
    status.tare()
    assert verdict((29, 0, -25)) is None and verdict((0, 0, -25), 0.3) == Code.NO_DRIVER
    assert verdict((200, 0, -25)) == Code.FORCE_LIMIT
    status.tare()
    assert verdict((0, 0, -25)) is None and verdict((240, 0, -25)) == Code.FORCE_LIMIT


def test_interlocks_name_their_values_and_refuse_unknown_ones():
    safety, program = map(InterlockType, preset("ur")[0].parsed_interlocks)
    assert [safety.objection(SafetyMode(mode=mode)) for mode in (1, 2, 5, 77)] == [
        *("", "", "mode is SAFEGUARD_STOP", "mode is 77")
    ]
    assert program.objection(Bool(data=False)) == "data is false"
    for words, cause in (
        (("std_msgs/msg/Boll", "data", ["true"]), "not installed"),
        (("std_msgs/msg/Bool", "date", ["true"]), "data"),
        (("ur_dashboard_msgs/msg/SafetyMode", "mode", ["NORMAl"]), "NORMAL"),
    ):
        with pytest.raises(cs.InputError, match=cause):
            InterlockType(Interlock("/topic", *words))
