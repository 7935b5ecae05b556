"""The rule for setpoints, against MuJoCo behind a faulty driver, on a made-up clock."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from coal_distances import coal_distance
from random_scenes import KINDS, loose_object_scene, placement, random_shape, random_state
from rig import PERIOD, PhysicsRig
from scripted import scripted_plan, smooth

import contact_sls_core as cs
from contact_sls_core.scene.description import OBJECT, WORLD
from contact_sls_ros.control.job import Job
from contact_sls_ros.control.outcome import Code
from contact_sls_ros.control.plans import PackedPlan
from contact_sls_ros.control.touch import are_near

SLOW = pytest.mark.slow
MAX_SPEED = 0.12  # m/s


@pytest.fixture(scope="module")
def push():
    """A stick that touches a box pushes it by 50 mm, in a tube of 5 mm."""
    scenario = cs.load_scenario("push_box").with_task(joint_start=[-0.058, 0.0])
    plan = smooth(scripted_plan(scenario, [0.05, 0.0], 12, 0.005, 0.0), 0.25)
    turns = np.array([0, 0, 0, 0, 0.1])
    return replace(
        plan, tube=replace(plan.tube, lower=plan.tube.lower - turns, upper=plan.tube.upper + turns)
    )


def gap(x):
    """The distance from the stick's surface to the box, whose sides are 0.1 m."""
    cos, sin = np.cos(x[4]), np.sin(x[4])
    local = np.array([[cos, sin], [-sin, cos]]) @ (x[:2] - x[2:4])
    return np.linalg.norm(np.maximum(np.abs(local) - 0.05, 0.0)) - 0.008


def stay(rig, plan):
    """Publish a plan that begins where the executor says, and goes nowhere."""
    x, command = rig.world.state, rig.cell.active_setpoint(rig.robot.keys)
    task = plan.scenario.with_task(x[len(rig.q) :], None, rig.q, command)
    rig.store_plan(smooth(scripted_plan(task, 0.0 * rig.q, 3, 0.02, 0.0)))


@pytest.mark.parametrize("kinds", list(combinations_with_replacement(KINDS, 2)), ids="-".join)
def test_shapes_are_near_as_coal_says(kinds):
    rng = np.random.default_rng(1)
    fixed = random_shape(rng, kinds[0], WORLD, placement(rotation=rng.normal(size=3)))
    scene = loose_object_scene(fixed, random_shape(rng, kinds[1], OBJECT, np.eye(4)))
    states = [random_state(rng, scene, spread=0.55) for _ in range(40)]
    near = np.array([are_near(*scene.shapes, scene.shape_placements(x), 0.008) for x in states])
    distances = np.array([coal_distance(scene, x) for x in states])
    assert near[distances < 0.008].all() and not near[distances > 0.012].any()
    assert 3 < near.sum() < 37


@pytest.mark.parametrize("jog", [0.002, 0.012, 0.041, 0.2])
@pytest.mark.parametrize("pause", [0.0, 1.0])
def test_after_a_jog_the_next_motion_begins_at_the_joints(push, jog, pause):
    rig = PhysicsRig(push)
    rig.do(Job(), rig.at_step(6, rig.stop))
    rig.wait(pause)
    rig.servo.jog(rig.q, [-jog, 0.0])
    rig.wait(1.0)
    stay(rig, push)
    before, sent = rig.world.state, len(rig.sent)
    assert rig.do(Job()).failure is None
    preload = 1.5 * 0.0012 * (jog < 0.008)  # 0.4 times the weight, over the stiffness
    assert np.abs(rig.sent[sent] - before[:2]).max() < preload + 2e-4
    assert np.abs(rig.world.state - before)[2:4].max() < 2e-4


@pytest.mark.parametrize("ending", ["stall", "stop"])
@pytest.mark.parametrize("pace", ["smooth", "stepwise", "homing"])
def test_the_setpoint_is_drawn_back_to_joints_in_a_protective_stop(push, pace, ending):
    away = push.scenario.with_task(joint_start=[-0.2, 0.1])
    plans = {
        "smooth": push,
        "stepwise": replace(push, policy=replace(push.policy, pace=None)),
        "homing": scripted_plan(away, [0.0, 0.0], 2),
    }
    rig = PhysicsRig(push, slowdown=10)
    rig.store_plan(plans[pace])

    def freeze():
        rig.servo.obeys = len(rig.sent) < 120
        if ending == "stop" and len(rig.sent) == 170:
            rig.stop()

    failure = rig.do(Job(homing=pace == "homing"), freeze).failure
    assert failure.code == (Code.BLOCKED if ending == "stall" else Code.STOPPED)
    assert ending == "stop" or "x does not follow" in failure.message
    assert ("wedged" in failure.message) == (ending == "stall" and pace != "homing")
    rig.wait(1.0)
    assert np.abs(rig.sent[-1] - rig.q).max() < 0.0025
    in_the_run, released = rig.fastest().max(), len(rig.joints)
    rig.servo.obeys = True
    rig.wait(1.0)
    assert rig.fastest(released).max() < in_the_run


@pytest.mark.parametrize("fault", ["speed", "delay"])
def test_a_run_slows_down_with_its_driver(push, fault):
    plain, rig = PhysicsRig(push), PhysicsRig(push)
    assert plain.do(Job()).failure is None
    setattr(rig.servo, fault, {"speed": 0.3 * plain.fastest().max(), "delay": 0.6}[fault])
    assert rig.do(Job()).failure is None
    assert rig.now > 1.2 * plain.now
    assert np.abs(rig.world.state - plain.world.state)[2:4].max() < 0.002


def test_a_run_regains_its_pace_after_a_slow_spell(push):
    far = smooth(scripted_plan(push.scenario, [-0.3, 0.0], 30, 0.02, 0.0), 0.25)
    plain, rig = PhysicsRig(far), PhysicsRig(far)
    assert plain.do(Job()).failure is None

    def slow_at_first():
        rig.servo.speed = 0.003 if rig.now < 5.0 else np.inf

    assert rig.do(Job(), slow_at_first).failure is None
    assert plain.now + 2.0 < rig.now < plain.now + 20.0


def test_a_slow_driver_does_not_go_on_after_a_stop(push):
    rig = PhysicsRig(push)
    rig.servo.speed = 0.003
    rig.do(Job(), rig.at_step(3, rig.stop))
    stopped = rig.q
    rig.wait(3.0)
    assert np.abs(rig.q - stopped).max() < 0.002


def test_a_declared_delay_is_allowed_for_and_never_taken_for_a_fault(push):
    rig, delays = PhysicsRig(push, delay=0.25), []
    job = rig.do(Job(), lambda: rig.sent and delays.append(rig.cell.following.delay))
    assert job.failure is None and max(delays) < 0.1
    assert np.abs(rig.records[0].states[-1, :2] - push.states[-1, :2]).max() < 5e-4


def test_a_contact_that_is_heavier_than_planned_does_not_stop_the_run(push):
    rig, scene = PhysicsRig(push, require_monitor=False), push.scenario.scene
    heavy = replace(scene, object=replace(scene.object, mass=4.0 * scene.object.mass))
    rig.world = type(rig.world)(replace(push.scenario, scene=heavy), None, pose_delay=0.1)
    assert rig.do(Job()).failure is None and rig.now < 2.0 * push.pace.seconds + 1.0


@pytest.mark.parametrize("event", ["nothing", "push", "jog", "protective stop", "hidden"])
def test_a_grasp_survives_a_stop_and_the_next_plan(planned, event):
    plan = planned("gripper_pick")
    rig = PhysicsRig(plan, max_speed=10.0)
    aloft = int(np.argmax(plan.states[:, 7] > plan.states[0, 7] + 0.015))

    def happen():
        rig.servo.obeys = event != "protective stop"
        if event == "push":  # somebody pushes the object aside, against one jaw
            rig.world._data.qfrc_applied[:2] = 4.0
        elif rig.servo.obeys:
            rig.stop()

    assert rig.do(Job(), rig.at_step(aloft, happen)).failure is not None
    height, rig.hidden = rig.world.state[7], event == "hidden"
    rig.wait(1.0)
    rig.servo.obeys, rig.world._data.qfrc_applied[:2] = True, 0.0
    if event in ("jog", "hidden"):  # only the arm is jogged, and the gripper keeps its setpoint
        rig.servo.jog(np.append(rig.q[:3], rig.servo.command[3:]), [0.03, 0, 0, 0, 0])
    rig.wait(1.0)
    squeeze = (rig.cell.active_setpoint(rig.robot.keys) - rig.q)[3:]
    assert (
        np.abs(squeeze).min() > 0.7 * np.abs(plan.commands - plan.states[1:, :5])[aloft, 3:].min()
    )
    rig.hidden = False
    stay(rig, plan)
    assert rig.do(Job()).failure is None
    assert rig.world.state[7] > height - 0.002


@pytest.mark.parametrize(("seconds", "replans"), [(2.0, 1), (2.0, 0), (9.0, 1)])
def test_with_replans_a_run_waits_a_while_for_a_hidden_object(push, seconds, replans):
    rig = PhysicsRig(push)

    def hide():
        rig.hidden = 2.0 < rig.now < 2.0 + seconds

    job = rig.do(Job(replans=replans), hide)
    if replans and seconds < 5.0:
        assert job.failure is None and rig.now < 1.0 + push.pace.seconds + seconds + 1.0
    else:
        assert job.failure.code == Code.STALE_POSE and rig.now < 3.1 + 5.0 * replans


class Mishaps:
    """Things that befall the robot at random, and the checks that hold in every period."""

    def __init__(self, rig, seed):
        self.rig, self.rng, self.seen = rig, np.random.default_rng(seed), set()
        self.ends, self.jogged, self.far_since = 0.0, 0.0, np.inf
        self.newest, self.answer_at = None, 0.0
        rig.supervisor.plan_store.refresh = self.refresh

    def publish(self, plan):
        self.newest = PackedPlan.of(plan)
        if self.rng.random() < 0.5:
            self.rig.store_plan(plan)

    def refresh(self):
        due = self.rig.now + self.rng.uniform(0.0, 1.0)
        return lambda: self.rig.now > due and bool(self.rig.store_plan(self.newest.plan))

    def __call__(self):
        rig, rng, servo = self.rig, self.rng, self.rig.servo
        if rig.now > self.ends:
            if rig.unsubscribed:
                servo.restart(rig.q)
            servo.obeys, servo.speed, rig.unsubscribed[:] = True, np.inf, []
        if rig.now > self.ends + 0.3 and rng.random() < PERIOD:
            self.ends = rig.now + rng.uniform(0.1, 2.0)
            self.seen.add(event := rng.choice(["stop", "jog", "freeze", "scale", "restart"]))
            if event == "stop":
                rig.stop()
            elif event == "jog":
                self.ends = self.jogged = rig.now + 0.8
                servo.jog(rig.q, rng.uniform([-0.045, -0.02], [0.0, 0.02]) * rng.choice([0.1, 1]))
            servo.obeys, servo.speed = event != "freeze", 0.01 if event == "scale" else np.inf
            rig.unsubscribed[:] = ["setpoint"] * bool(event == "restart")
        self.check()

    def check(self):
        rig, cell = self.rig, self.rig.cell
        assert rig.now < self.jogged or len(rig.joints) < 2 or rig.fastest(-2).max() < MAX_SPEED
        if not rig.ticks % 10:
            streaming = cell.phase.is_streaming
            setpoint = cell.setpoint if streaming else cell.active_setpoint(rig.robot.keys)
            leads = [rig.servo.received - rig.q, 0.0 if setpoint is None else setpoint - rig.q]
            far = gap(rig.world.state) > 0.01 and max(np.abs(one).max() for one in leads) > 0.007
            self.far_since = min(self.far_since, rig.now) if far else np.inf
            assert rig.now < self.far_since + 1.0


@pytest.mark.parametrize("seed", [0, 1, 2, *(pytest.param(k, marks=SLOW) for k in range(3, 30))])
def test_no_mix_of_mishaps_makes_the_robot_rush_or_the_setpoint_stay_away(push, seed):
    rig, outcomes = PhysicsRig(push, seed, max_speed=MAX_SPEED, homing_speed=0.05), []
    mishaps = Mishaps(rig, seed)
    for round in range(8):
        x, command = rig.world.state, rig.cell.active_setpoint(rig.robot.keys)
        travel = mishaps.rng.uniform([-0.02, -0.02], [0.06, 0.02])
        homing = mishaps.rng.random() < 0.25
        start = (x[:2] - np.abs(travel), None) if homing else (x[:2], command)
        plan = scripted_plan(push.scenario.with_task(x[2:], None, *start), travel, 6, 0.1, 0.0)
        mishaps.publish(smooth(plan, 0.3) if round % 2 else plan)
        job = rig.do(Job(homing=homing), mishaps)
        outcomes.append(job.failure and job.failure.code)
        assert homing or not job.moved or rig.supervisor.plan_id == mishaps.newest.id
        for _ in range(mishaps.rng.integers(200)):
            rig.tick()
            mishaps()
    assert len(mishaps.seen) >= 3 and None in outcomes and len(set(outcomes)) > 1
