"""A smooth pace passes through its commands, within its limits, however late the poses are."""

from dataclasses import replace

import numpy as np
import pytest
from handmade_plans import handmade_plan
from scipy.interpolate import CubicHermiteSpline

from contact_sls_core import PlanFileError
from contact_sls_core.policy.curve import Cubic, changes_of, passing_velocities
from contact_sls_core.policy.pace import Pace
from contact_sls_core.policy.pacer import Pacer
from contact_sls_core.policy.plan_file import plan_from_bytes

PERIOD, SPEEDS = 0.005, np.array([0.5, 0.3])


def smooth_plan(motion="planar", rng=None):
    plan = handmade_plan(motion)
    commands = plan.commands if rng is None else rng.uniform(-0.2, 0.2, plan.commands.shape)
    durations = np.full(plan.horizon, 0.4)
    velocities = passing_velocities(changes_of(commands), durations, np.ones(2), 1e-3)
    pace = Pace(durations, 0.1, 0.1, velocities=velocities, pose_prediction=0.2)
    return replace(plan, policy=replace(plan.policy, commands=commands, pace=pace))


def run(plan, age, errors=None, acceleration=20.0):
    """Return the setpoints, the clock's rates, and the pose's age by that clock at each step."""
    commands = plan.commands + (0.0 if errors is None else errors)
    pacer = Pacer(plan, plan.pace, plan.commands[0], PERIOD, SPEEDS, acceleration)
    setpoints, rates, ages, given = [pacer.setpoint] * 2, [], [], 0
    while not pacer.done:
        now = len(rates) * PERIOD
        pacer.see(now, now - age(now))
        if pacer.wants_command:
            ages.append(PERIOD * sum(rates[max(len(rates) - round(age(now) / PERIOD), 0) :]))
            pacer.append(commands[given])
            given += 1
        setpoints.append(pacer.tick())
        rates.append(pacer.rate)
    return np.array([*setpoints, pacer.setpoint]), np.array(rates), np.array(ages)


@pytest.mark.parametrize("seed", range(5))
def test_a_cubic_and_its_peaks_are_scipys(seed):
    change, first, last = np.random.default_rng(seed).normal(size=(3, 4))
    cubic, times = Cubic(change, first, last, 0.7), np.linspace(0.0, 0.7, 2001)
    spline = CubicHermiteSpline([0.0, 0.7], [0.0 * change, change], [first, last])
    assert np.allclose(cubic.offset(times[:, None] / 0.7), spline(times))
    assert np.allclose(cubic.peak_speeds(), np.abs(spline(times, 1)).max(axis=0), rtol=1e-5)
    assert np.allclose(cubic.peak_accelerations(), np.abs(spline(times, 2)).max(axis=0))


@pytest.mark.parametrize("seed", range(10))
def test_the_curve_keeps_to_the_straight_lines_between_the_commands(seed):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(12, 3)) * 10.0 ** rng.uniform(-4, -1, (12, 1)) + 0.01 * (seed % 2)
    commands, levers = np.cumsum(steps, axis=0), rng.uniform(0.2, 1.0, 3)
    durations = rng.uniform(0.2, 1.0, 12)
    velocities = passing_velocities(changes_of(commands), durations, levers, 5e-4)
    cubics = Pace(durations, velocities=velocities).cubics(commands)
    points = cubics.offset(np.linspace(0, 1, 101)[:, None, None]) * levers
    chords = cubics.change * levers
    parts = np.clip((points * chords).sum(-1) / ((chords**2).sum(-1) + 1e-30), 0.0, 1.0)
    assert np.linalg.norm(points - parts[..., None] * chords, axis=-1).max() <= 5e-4 * (1 + 1e-9)
    assert velocities.any()


def test_an_even_motion_keeps_its_speed_through_the_commands():
    plan = smooth_plan()
    setpoints, rates, _ = run(plan, lambda now: 0.1 + now % 0.1)  # 10 Hz, and 100 ms late
    assert (rates == 1.0).all() and len(rates) == 80 * plan.horizon
    assert np.allclose(setpoints[81:-1:80], plan.commands)
    speeds = np.diff(setpoints[161:-81], axis=0)
    assert np.allclose(speeds, speeds[0]) and speeds[0].all()


@pytest.mark.parametrize("seed", range(12))
def test_no_feedback_and_no_gap_in_the_poses_breaks_a_limit(seed):
    rng = np.random.default_rng(seed)
    plan, acceleration = smooth_plan(rng=rng if seed % 2 else None), 10.0 ** rng.uniform(0, 1.3)
    errors = rng.normal(size=plan.commands.shape) * 10.0 ** rng.uniform(-3, -1)
    arrivals = np.cumsum(rng.exponential(0.15, 2000))

    def age(now):
        return now + 0.05 - np.append(0.0, arrivals)[np.searchsorted(arrivals, now)]

    setpoints, _, ages = run(plan, age, errors, acceleration)
    assert (np.abs(np.diff(setpoints, axis=0)) <= SPEEDS * PERIOD * (1 + 1e-6)).all()
    assert np.abs(np.diff(setpoints, 2, axis=0)).max() <= acceleration * PERIOD**2
    assert ((plan.policy.lower <= setpoints) & (setpoints <= plan.policy.upper)).all()
    assert np.allclose(setpoints[-1], plan.commands[-1] + errors[-1])
    assert ages.max() <= 0.3 + PERIOD


def test_poses_that_are_later_than_certified_slow_the_run_evenly_and_never_stop_it():
    _, rates, ages = run(smooth_plan(), lambda now: 0.45 + now % 0.1)
    assert rates[100:].min() > 0.45 and rates[100:].max() < 0.6 and ages.max() <= 0.3


def test_one_pause_of_the_tracker_slows_the_run_only_while_it_lasts():
    _, rates, _ = run(smooth_plan(), lambda now: 0.1 + (now - 1.0 if 1.0 < now < 1.36 else 0.0))
    assert rates[200:272].min() < 0.8 and (rates[300:] == 1.0).all()


@pytest.mark.parametrize("motion", ["line", "planar", "spatial"])
def test_a_late_pose_on_the_nominal_path_is_carried_to_half_the_latency(motion):
    plan, poses = smooth_plan(motion), handmade_plan(motion).scenario.space.of_object
    pacer = Pacer(plan, plan.pace, plan.commands[0], PERIOD, SPEEDS)
    for tick in range(241):
        pacer.see(tick * PERIOD, tick * PERIOD)
        if tick < 240:
            if pacer.wants_command:
                pacer.append(plan.commands[tick // 80])
            pacer.tick()

    def nominal(seconds_before):
        before, after = plan.states[2:4, 2:]
        return poses.retract(before, (1 - seconds_before / 0.4) * poses.difference(after, before))

    for age, left in ((0.02, 0.02), (0.2, 0.05), (0.3, 0.1)):
        assert np.allclose(pacer.carried_pose(nominal(age), 1.2 - age), nominal(left))


def test_a_smooth_pace_is_saved_and_one_that_starts_in_motion_is_refused():
    plan = smooth_plan()
    pace = plan_from_bytes(plan.to_bytes()).pace
    assert np.array_equal(pace.velocities, plan.pace.velocities) and pace.pose_prediction == 0.2
    moving = replace(plan.pace, velocities=plan.pace.velocities + 1.0)
    with pytest.raises(PlanFileError, match="at rest"):
        replace(plan, policy=replace(plan.policy, pace=moving)).to_bytes()
