"""The executor's state machine against the model plant, on a made-up clock and without ROS."""

import gc
import time
import weakref
from dataclasses import replace

import numpy as np
import pytest
from handmade_plans import handmade_plan
from rig import NATIVE, PERIOD, Rig, preset
from scipy.spatial.transform import Rotation
from scripted import scripted_plan

import contact_sls_core as cs
from contact_sls_core.scene.description import MimicJoint
from contact_sls_core.scene.symmetry import Symmetry
from contact_sls_ros.control.cell import Phase
from contact_sls_ros.control.job import Job
from contact_sls_ros.control.outcome import Code, Failure
from contact_sls_ros.control.poses import check_measured
from contact_sls_ros.control.robot import Robot
from contact_sls_ros.control.tube_monitor import MonitorStatus, TubeState
from contact_sls_ros.settings.cell import ToleranceSettings
from contact_sls_ros.settings.driver import ArmSettings, check_arms
from contact_sls_ros.simulation.worlds import ModelWorld


@pytest.mark.parametrize(
    ("name", "travel"),
    [("pusher", [0.3]), ("bucket", [-0.1, 0, 0, 0.2, 0, 0]), ("allegro_cube", [0, 0, 0.1, 0] * 4)],
)
@pytest.mark.parametrize("awake", [1.0, 0.3])
def test_the_plant_reproduces_the_discrete_dynamics_however_it_is_scheduled(name, travel, awake):
    plan = scripted_plan(cs.load_scenario(name), travel, horizon=10, width=1e-9)
    rig = Rig(plan, awake=awake)
    assert rig.do(Job()).failure is None
    for _ in range(100):
        rig.tick()
    assert np.abs(plan.states[-1] - plan.states[0])[len(travel) :].max() > 1e-3
    assert np.allclose(rig.truth, plan.states, atol=1e-7)
    assert np.allclose(rig.records[0].states, plan.states, atol=1e-7)


def test_the_model_plant_comes_to_rest_after_a_shove_into_the_links(planned):
    plan = planned("bucket")
    step = np.abs(np.diff(plan.states[:, 6:8], axis=0)).sum(axis=1).argmax()
    x, u = plan.states[step], plan.commands[step - 1]
    world = ModelWorld(plan.scenario.with_task(x[6:], None, x[:6], u), 0, disturbed=False)
    backwards = x[6:8] - plan.states[step + 1, 6:8]
    world.shove([*(0.04 * backwards / np.linalg.norm(backwards)), 0.0])
    assert np.linalg.norm(world.state[6:8] - x[6:8]) < 0.03  # the links were in its way
    assert np.abs(world.state[:6] - u).max() < 1e-4  # or the executor thinks the robot was moved


@pytest.mark.parametrize("name", ["bucket", "push_box"])
def test_a_finished_run_is_freed_without_the_garbage_collector(planned, name):
    rig = Rig(planned(name))
    gc.disable()
    try:
        rig.do(Job())
        run, rig.supervisor.run = weakref.ref(rig.supervisor.run), None
        assert run() is None
    finally:
        gc.enable()


def test_a_step_takes_the_slowdown_or_as_long_as_the_speed_limits_demand(nudge):
    slow, limited = Rig(nudge(10), slowdown=10), Rig(nudge(10), speed_fraction=0.1)
    slow.do(Job())
    limited.do(Job())
    assert np.allclose(np.diff(slow.records[0].times), 0.2 + PERIOD)  # one period to measure
    speeds = np.abs(np.diff(limited.sent, axis=0)).max(axis=0) / PERIOD
    assert 0.95 < (speeds / (0.1 * limited.scene.joint_values("velocity"))).max() <= 1.0


def test_commands_stay_within_the_drivers_limits_whatever_the_policy_says(nudge):
    plan, arms = nudge(6), preset("lbr")
    arms[1] = replace(arms[1], upper=(0.8, *arms[1].upper[1:]))
    wild = replace(plan, policy=replace(plan.policy, gains=1e4 * plan.policy.gains))
    rig = Rig(wild, arms, tolerance=ToleranceSettings(joint=10.0), command_tolerance=100.0)
    rig.plant.world.shove([0.0, 0.005, 0.0])
    rig.do(Job())
    assert np.max(rig.sent, axis=0)[7] == 0.8
    moving = np.abs(np.diff(rig.sent[:-1], axis=0))  # the hold is drawn back to the joints
    assert (moving <= 0.5 * rig.robot.velocity * PERIOD + 1e-12).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"upper": (0.6,) + (3.0,) * 6}, "right_A1 to 0.7436, beyond its limits"),
        ({"effort": (0.01,) * 7}, "needs an effort of"),
        ({"stiffness": (900.0,) * 7}, "stiffness of 1000 at right_A1"),
        ({"follows": ("held",) * 7}, "the plan moves left_A1"),
    ],
)
def test_a_plan_that_does_not_fit_the_robot_is_refused(nudge, change, words):
    arms = preset("lbr")
    with pytest.raises(Failure, match=words):
        Robot([arms[0], replace(arms[1], **change)], nudge(6).scenario.scene).check_fit(
            nudge(6), 0.01
        )


def test_a_driver_may_list_mimic_joints_or_only_their_leaders():
    scene = cs.load_scenario("pusher").scene
    (leader,) = scene.joints
    follower = MimicJoint(**vars(leader) | {"name": "jaw"}, multiplier=-2.0, offset=0.1)
    scene = replace(scene, mimics=(follower,))
    assert Robot(NATIVE, scene).to_driver(np.array([0.3])) == pytest.approx([0.3])
    both = Robot([replace(NATIVE[0], joints=("jaw", leader.name))], scene)
    assert both.to_driver(np.array([0.3])) == pytest.approx([-0.5, 0.3])
    assert both.to_plan(np.array([9.0, 0.3])) == pytest.approx([0.3])
    assert both.planned_speeds(np.array([1.0, 1.0])) == pytest.approx([0.5])
    springs = both.stiffness * (both.to_driver(np.array([0.01])) - both.to_driver(np.zeros(1)))
    assert both.efforts_to_plan(springs) == pytest.approx([0.01 * leader.stiffness])
    with pytest.raises(Failure, match="but the driver jaw"):
        Robot([replace(NATIVE[0], joints=("jaw",))], scene)


def test_the_papers_cube_plan_does_not_fit_a_real_hand():
    plan = scripted_plan(cs.load_scenario("allegro_cube"), [0.0] * 16, horizon=2)
    with pytest.raises(Failure, match=r"ah_joint01 .* beyond its limits"):
        Robot(preset("allegro_v4"), plan.scenario.scene).check_fit(plan, 0.01)


@pytest.mark.parametrize("name", ["lbr", "kroshu", "icube"])
def test_the_seven_joints_put_a_real_iiwa_where_the_planar_arm_is(name):
    axes = [(0, 0, 1), (0, 1, 0), (0, 0, 1), (0, -1, 0), (0, 0, 1), (0, 1, 0), (0, 0, 1)]
    before = [0.0, 0.34, 0.0, 0.4, 0.0, 0.4, 0.0]  # along z, from the joint before
    scene, q = cs.load_scenario("bucket").scene, np.array([0.3, -0.8, 0.5, -0.2, 0.6, -1.0])
    seven = Robot(preset(name), scene).to_driver(q).reshape(2, 7)
    bodies = scene.body_placements(np.concatenate([q, np.zeros(3)]))
    for arm, base in enumerate((-0.65, 0.65)):
        turn, point = Rotation.from_euler("z", np.pi / 2), np.array([base, 0.0, 0.0])
        for axis, length, angle in zip(axes, before, seven[arm], strict=True):
            point = point + turn.apply([0, 0, length])
            turn = turn * Rotation.from_rotvec(angle * np.array(axis))
        heading = np.pi / 2 + q[3 * arm : 3 * arm + 3].sum()
        assert np.allclose(point, bodies[3 * arm + 2][:3, 3])
        assert np.allclose(turn.apply([0, 0, 1]), [np.cos(heading), np.sin(heading), 0])


def test_a_held_joint_that_stands_elsewhere_is_refused(nudge):
    rig = Rig(nudge(3), preset("kroshu"))
    rig.offset[8] = 0.1
    failure = rig.do(Job()).failure
    assert failure.code == Code.NOT_AT_START and "right_joint_2" in failure.message
    assert not rig.sent


def test_homing_gives_up_at_a_joint_that_does_not_follow(nudge):
    plan = nudge(3)
    rig = Rig(plan, homing_detours=False)
    away = plan.scenario.with_task(joint_start=plan.scenario.u0 + np.eye(6)[0])
    rig.store_plan(scripted_plan(away, [0.0] * 6, horizon=2))

    def block():
        rig.offset[0] = plan.scenario.u0[0] - rig.sent[-1][0] if rig.sent else 0.0

    failure = rig.do(Job(homing=True), block).failure
    assert failure.code == Code.BLOCKED and "left_A1" in failure.message
    assert rig.sent[-1][0] - rig.sent[0][0] < 0.06


def test_homing_goes_around_the_object():
    scenario = cs.load_scenario("push_box")
    rig = Rig(scripted_plan(scenario, [0.0, 0.0], horizon=2))
    beyond = scenario.with_task(joint_start=[0.09, 0.0])
    rig.store_plan(scripted_plan(beyond, [0.0, 0.0], horizon=2))
    job = rig.do(Job(homing=True), lambda: time.sleep(0.005 * (not rig.sent)))
    assert job.failure is None and np.allclose(rig.sent[-1], [0.09, 0.0])
    assert np.abs(np.diff(rig.sent, axis=0)).max() <= 0.2 * PERIOD + 1e-9
    assert np.abs(rig.sent).max(axis=1).min() > 0.05 + 0.008
    assert np.allclose(rig.plant.world.state[2:], scenario.x0[2:], atol=1e-6)


def test_homing_into_the_object_is_refused_before_anything_moves():
    scenario = cs.load_scenario("push_box")
    rig = Rig(scripted_plan(scenario, [0.0, 0.0], horizon=2))
    elsewhere = scenario.with_task(joint_start=[0.03, 0.0], object_start=[0.2, 0.0, 0.0])
    rig.store_plan(scripted_plan(elsewhere, [0.0, 0.0], horizon=2))
    failure = rig.do(Job(homing=True), lambda: time.sleep(0.005)).failure
    assert failure.code == Code.BLOCKED and "stick and object would overlap" in failure.message
    assert not rig.sent


def test_a_run_stops_when_a_blocked_joint_is_wound_past_its_torque_limit(nudge):
    plan = scripted_plan(nudge(1).scenario, [0, 0, 0.3, 0, 0, 0], horizon=30, gain=0.0)
    rig = Rig(plan, tolerance=ToleranceSettings(joint=0.2))

    def block():
        rig.offset[2] = plan.scenario.u0[2] - rig.sent[-1][2] if rig.sent else 0.0

    failure = rig.do(Job(), block).failure
    assert failure.code == Code.BLOCKED and "the spring of left_A6" in failure.message
    assert 40 < 500 * (rig.sent[-2][2] - rig.sent[0][2]) < 50
    assert rig.sent[-1][2] == pytest.approx(rig.sent[0][2], abs=5e-3)


def test_the_next_motion_keeps_the_preload_unless_the_robot_was_moved_meanwhile():
    rig = Rig(scripted_plan(cs.load_scenario("pusher"), [0.3], horizon=10))
    rig.do(Job())
    last, measured = rig.sent[-1][0], rig.plant.world.state[0]
    assert last - measured > 0.1
    assert rig.cell.active_setpoint(rig.robot.keys) == [last]
    rig.offset[0] = -0.2
    for _ in range(5):
        rig.tick()
    assert rig.cell.active_setpoint(rig.robot.keys) is None


def preloaded():
    rig = Rig(scripted_plan(cs.load_scenario("pusher"), [0.3], horizon=10))
    rig.do(Job())
    return rig, rig.cell.measure(rig.robot)[0]


def test_a_stiffer_plan_takes_over_at_the_same_torque():
    rig, positions = preloaded()
    torque, (joint,) = rig.cell.setpoint - positions, rig.scene.joints
    stiffer = Robot(NATIVE, replace(rig.scene, joints=(replace(joint, stiffness=100.0),)))
    rig.cell.start_streaming(stiffer, positions, Phase.HOMING)
    assert torque > 0.1 and np.allclose(100.0 * (rig.cell.setpoint - positions), torque)


def test_a_driver_that_went_away_does_not_get_the_old_preload():
    rig, positions = preloaded()
    rig.unsubscribed.append("setpoint")
    rig.cell.check_driver()
    rig.unsubscribed.clear()
    rig.cell.start_streaming(rig.robot, positions, Phase.HOMING)
    assert rig.cell.setpoint == positions


@pytest.mark.parametrize(
    ("motion", "orders", "unseen"),
    [
        ("line", (0, 0, 0), ""),
        ("planar", (1, 1, 0), "theta"),
        ("planar", (0, 0, 1), "theta"),
        ("planar", (0, 2, 4), ""),
        ("spatial", (1, 0, 1), "ry"),
        ("spatial", (4, 4, 4), ""),
    ],
)
def test_feedback_on_an_angle_that_nobody_sees_is_refused(motion, orders, unseen):
    plan, symmetry = handmade_plan(motion), Symmetry(orders)
    if unseen:
        with pytest.raises(Failure, match=f"uses the object's {unseen}, which is not measured"):
            check_measured(plan, symmetry)
        plan.policy.gains[..., 2 + plan.scenario.space.object_names.index(unseen)] = 0.0
    check_measured(plan, symmetry)


def test_a_command_far_outside_its_tube_is_not_sent(nudge):
    plan = nudge(6)
    rig = Rig(replace(plan, policy=replace(plan.policy, gains=1e4 * plan.policy.gains)))
    rig.plant.world.shove([0.0, 0.005, 0.0])
    failure = rig.do(Job()).failure
    assert failure.code == Code.TUBE_EXIT and "the command of" in failure.message
    assert not np.ptp(rig.sent, axis=0).any()


def test_silent_sensors_end_in_a_hold_within_their_timeout_and_two_periods(nudge):
    rig, silent_since = Rig(nudge(10), slowdown=10), []

    def silence():
        if rig.supervisor.run and rig.supervisor.run.step == 2 and not silent_since:
            silent_since.append(rig.now)
            rig.awake = 0.0

    assert rig.do(Job(), silence).failure.code in (Code.STALE_JOINTS, Code.STALE_POSE)
    assert 0.9 < rig.now - silent_since[0] <= 1.0 + 2 * PERIOD


def reporting(rig, tube_state=TubeState.INSIDE, run=None, pose_age=0.0):
    def report():
        if current := rig.supervisor.run:
            state = tube_state(current) if callable(tube_state) else tube_state
            rig.cell.monitor_status = MonitorStatus(
                run or current.id, state, rig.now - pose_age, "out", rig.now
            )

    return report


@pytest.mark.parametrize(
    ("options", "words"), [({"run": 7}, "no monitor"), ({"pose_age": 1.0}, "no usable")]
)
def test_nothing_moves_until_the_monitor_watches_this_run(nudge, options, words):
    rig = Rig(nudge(3), require_monitor=True, start_timeout=0.5)
    job = rig.do(Job(), reporting(rig, **options))
    assert job.failure.code == Code.MONITOR_SILENT and words in job.failure.message
    assert not job.moved and not np.ptp(rig.sent, axis=0).any()


@pytest.mark.parametrize("answer", ["plan", "failure", "silence"])
def test_after_a_tube_exit_it_holds_and_plans_again_on_request(nudge, answer):
    first = nudge(10)
    rig = Rig(first, require_monitor=True, replan_timeout=1.0)

    def replanned():
        assert rig.cell.phase == Phase.HOLDING
        if answer != "plan":
            return Failure(Code.SOLVE_FAILED, "no luck") if answer == "failure" else None
        x = rig.plant.world.state
        task = first.scenario.with_task(x[6:], None, x[:6], rig.sent[-1])
        return rig.store_plan(scripted_plan(task, [0.01] * 6, horizon=3))

    rig.answer = replanned
    job = rig.do(
        Job(replans=1),
        reporting(rig, lambda run: TubeState.EXITED if run.step == 5 else TubeState.INSIDE),
    )
    assert job.replans_used == 1 and rig.records[0].outcome == "tube exit: out"
    if answer == "plan":
        assert job.failure is None and rig.records[1].outcome == "succeeded"
        assert (
            np.abs(np.diff(rig.sent, axis=0)) <= 0.5 * rig.robot.velocity * PERIOD + 1e-12
        ).all()
    else:
        assert job.failure.code == Code.SOLVE_FAILED and job.failure.message.startswith("out; ")


@pytest.mark.parametrize(
    ("arms", "words"),
    [
        ({"": {"command_type": "Float64MultiArray"}}, "driver.joints must be given"),
        ({"": {"joints": ("a",), "follows": ("held",)}}, "driver.stiffness must be given"),
        ({"": {"joints": ("a", "a")}}, "names a joint twice"),
        ({"": {"joints": ("a",), "signs": (0.5,)}}, "1 or -1"),
        ({"": {"joints": ("a",), "lower": (1,), "upper": (0,)}}, "lower lies above upper"),
        ({"": {"joints": "a"}}, "must be a list"),
        ({"": {"command_type": "Trajectory"}}, "Did you mean 'JointTrajectory'"),
        ({"l": {"joints": ("a",)}, "r": {"joints": ("b",)}}, "command_topic of its own"),
    ],
)
def test_contradictory_driver_settings_are_refused(arms, words):
    with pytest.raises(cs.InputError, match=words):
        check_arms({name: ArmSettings(**values) for name, values in arms.items()})
