"""The pace follows from the motion, and MuJoCo keeps up with it."""

from dataclasses import replace

import numpy as np
import pytest
from ros.scripted import scripted_plan

import contact_sls_core as cs
from benchmarks.physical import count_held, variation
from contact_sls_core.contact.hanging import hangs, pendulum_of
from contact_sls_core.contact.lag import lag_factors, lag_transitions
from contact_sls_core.contact.pacing import SLIDING_SPEED, object_travel, pace_for
from contact_sls_core.physics.playback import play
from contact_sls_core.physics.trials import play_on_mujoco
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.planners.trajopt.horizon import fitted
from contact_sls_core.planners.trajopt.loading import loaded_first
from contact_sls_core.policy.pacer import Pacer
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.problem.problem import Problem


def with_pace(plan, **changes):
    pace = pace_for(plan.scenario, cs.Trajectory(plan.states, plan.commands))
    return replace(plan, policy=replace(plan.policy, pace=replace(pace, **changes)))


@pytest.fixture(scope="module")
def swing():
    """Soft arms move away from the object."""
    scenario = cs.load_scenario("soft_arms_squeeze")
    return with_pace(scripted_plan(scenario, [0.3, 0.1, 0.0, -0.3, 0.0, 0.2], 12, gain=0.0))


def joint_errors(plan, scenario=None):
    states, _ = play(plan, MujocoWorld(scenario or plan.scenario, seed=None))
    return (states - plan.states)[:, :6]


def test_the_lead_cancels_the_lag_of_mujocos_arms(swing):
    led, late = (np.abs(joint_errors(one)).max() for one in (swing, with_pace(swing, lead=None)))
    assert late > 0.02 and led < 0.15 * late


def test_the_rollouts_know_what_the_lead_leaves_of_a_wrong_lag(swing):
    scene, pace, factor = swing.scenario.scene, swing.pace, lag_factors(swing.pace)[-1]
    dampings = factor * pace.lead.lags * scene.joint_values("stiffness")
    joints = tuple(replace(j, damping=d) for j, d in zip(scene.joints, dampings, strict=True))
    errors = joint_errors(swing, replace(swing.scenario, scene=replace(scene, joints=joints)))
    transitions = lag_transitions(swing.scenario, cs.Trajectory(swing.states, swing.commands), pace)
    lag, changes = np.zeros(12), np.diff(swing.commands, axis=0, prepend=swing.commands[:1])
    for step in range(7):
        lag = transitions[-1, step] @ np.concatenate([lag, changes[step], [1.0]])
    assert np.abs(errors[7]).max() > 0.005
    np.testing.assert_allclose(lag[:6], errors[7], atol=0.2 * np.abs(errors[7]).max())


@pytest.mark.parametrize("seed", range(4))
def test_led_setpoints_keep_their_limits_through_any_gap_in_the_poses(planned, seed):
    plan, rng = planned("push_box"), np.random.default_rng(seed)
    speeds, errors = np.full(2, 0.25), rng.normal(0.0, 0.003, plan.commands.shape)
    pacer = Pacer(plan, plan.pace, plan.commands[0], 0.005, speeds)
    arrivals, setpoints, given = np.cumsum(rng.exponential(0.1, 2000)), [pacer.setpoint] * 2, 0
    while not pacer.done:
        now = 0.005 * len(setpoints)
        pacer.see(now, np.append(0.0, arrivals)[np.searchsorted(arrivals, now)] - 0.05)
        if pacer.wants_command:
            pacer.append(plan.commands[given] + errors[given])
            given += 1
        setpoints.append(pacer.tick())
    assert np.abs(np.diff(setpoints, axis=0)).max() <= 0.25 * 0.005 * (1 + 1e-9)
    assert np.abs(np.diff(setpoints, 2, axis=0)).max() <= 20.0 * 0.005**2
    assert np.allclose(setpoints[-1], plan.commands[-1] + errors[-1])


def test_free_motion_is_faster_than_a_push_which_keeps_to_the_default_speed(planned):
    plan = planned("push_box")
    of_object = object_travel(plan.scenario, plan.states) / plan.pace.durations
    of_pusher = np.linalg.norm(np.diff(plan.states[:, :2], axis=0), axis=1) / plan.pace.durations
    assert 0.6 * SLIDING_SPEED < of_object.max() <= SLIDING_SPEED < 0.6 * of_pusher.max()


def test_no_point_of_the_object_exceeds_a_stated_max_speed_on_mujoco():
    scenario = cs.load_scenario("push_box").with_task(None, [0.06, 0.0, 0.2], max_speed=0.03)
    plan = plan_from_bytes(cs.solve(scenario).to_bytes())
    assert plan.certificate.certified and plan.task.max_speed == 0.03
    world, states = MujocoWorld(plan.scenario, 1), []
    advance = world.advance
    world.advance = lambda u, seconds: (advance(u, seconds), states.append(world.state))
    play(plan, world)
    speeds = object_travel(scenario, np.array(states[:-1:20])) / 0.1
    assert 0.012 < speeds.max() <= 0.03


@pytest.mark.parametrize("wrong", [0, -1.0, np.nan, "fast"])
def test_a_max_speed_must_be_positive(wrong):
    with pytest.raises(cs.InputError, match="max_speed must be a speed above 0"):
        cs.load_scenario("push_box").with_task(max_speed=wrong)


def test_with_a_pause_after_each_ramp_the_lag_has_time_to_fade(swing):
    assert swing.paced(settle_time=0.01).dwell == swing.pace.settle_time > 3.0


def test_the_steps_fit_the_motion_unless_the_user_chose_them():
    far = cs.load_scenario("arms_bucket")
    near = far.with_task(object_goal=far.x0[6:] + np.array([0.0, -0.03, 0.0]))
    tasks = near, far, replace(near, horizon=50)
    short, long, chosen = (fitted(Problem.of(one)).scenario.horizon for one in tasks)
    assert short < long <= far.horizon and chosen == 50


def test_a_link_takes_up_its_load_in_a_step_before_the_object_moves():
    scenario = cs.load_scenario("push_box").with_task(joint_start=[-0.08, 0.0])
    commands = np.outer([-0.08, -0.079, -0.078, -0.077, -0.05, -0.04], [1.0, 0.0])
    states = [scenario.x0]
    for command in commands:
        states.append(scenario.system.step(states[-1], command))
    path = loaded_first(scenario, cs.Trajectory(np.array(states), commands))
    loaded = scenario.system.step(scenario.x0, path.commands[3])
    assert np.array_equal(path.commands[4:], commands[4:]) and abs(loaded[2]) < 3e-4
    assert path.commands[3, 0] - loaded[0] == pytest.approx(commands[4, 0] - states[5][0], rel=0.2)


@pytest.mark.slow
def test_a_finger_that_first_nudges_a_box_to_the_wall_presses_before_it_pivots_it():
    plan = cs.solve(variation(cs.load_scenario("pivot_wall"), 506))
    assert count_held(plan, *play_on_mujoco(plan, range(3))) == 3


@pytest.mark.slow
def test_the_feedback_of_a_pivot_does_not_make_it_judder():
    plan = cs.solve(cs.load_scenario("pivot_wall"), seed=1)
    turns = plan.scenario.space.difference(play_on_mujoco(plan, range(3)).states, plan.states)
    assert np.abs(np.diff(turns[..., -2], axis=1)).mean() < 0.008  # rad in a step


@pytest.mark.slow
def test_a_box_that_is_pinched_beside_its_centre_is_lifted_without_a_swing_out_of_its_tube():
    scenario = cs.load_scenario("iiwa_lift")
    start = scenario.space.pose_of(scenario.x0).copy()
    start[0] += 0.01
    plan = cs.solve(scenario.with_task(object_start=start))
    hanging = hangs(plan.scenario.scene, plan.states)
    pendulum = pendulum_of(plan.scenario, cs.Trajectory(plan.states, plan.commands), hanging)
    gyration = (0.2**2 + 0.24**2) / 12.0 + pendulum.lever**2  # of the box, about the pinch
    assert pendulum.period == pytest.approx(
        2.0 * np.pi * np.sqrt(gyration / (9.81 * pendulum.lever)), rel=0.01
    )
    lift_off = np.argmax(hanging) - 1
    assert plan.pace.durations[lift_off] >= min(pendulum.period, 1.0)
    states, _ = play(plan, MujocoWorld(plan.scenario, seed=0))
    assert plan.certificate.certified
    assert all(plan.tube.contains(step, x) for step, x in enumerate(states))
