"""The monitor's judgement."""

import numpy as np
import pytest
from handmade_plans import MOTIONS, handmade_plan

from contact_sls_core.scene.symmetry import Symmetry
from contact_sls_ros.control.poses import StampedPose, full_pose
from contact_sls_ros.control.tube_monitor import Timeline, TubeChecker, TubeMonitor, TubeState
from contact_sls_ros.settings.cell import ToleranceSettings

NONE = Symmetry((1, 1, 1))
EXACT = ToleranceSettings(position=0, angle=0, joint=0)


def monitor_of(plan, debounce=0.02):
    """A run in which step k began at k seconds."""
    monitor = TubeMonitor(plan, NONE, EXACT.allowance(plan.scenario), debounce)
    for step in range(plan.horizon):
        monitor.timeline.add_report(float(step), step, step + 0.1, 1.0)
    return monitor


def estimate(plan, time, x):
    return StampedPose(time, full_pose(plan.scenario.scene, x[2:]))


@pytest.mark.parametrize("motion", MOTIONS)
def test_at_a_whole_step_the_margins_are_the_tubes_plus_the_declared_noise(motion):
    plan, rng = handmade_plan(motion), np.random.default_rng(0)
    space = plan.scenario.space
    checker = TubeChecker(plan, NONE, EXACT.allowance(plan.scenario))
    noise = space.tangent(0.0, 1e-3, 0.0)
    for k in range(plan.horizon + 1):
        x = space.retract(plan.states[k], rng.uniform(-0.03, 0.03, space.size))
        assert np.allclose(checker.margins(x[2:], k, k), (plan.tube.margins(k, x) + noise)[2:])


@pytest.mark.parametrize("motion", MOTIONS)
def test_a_pose_is_judged_where_its_stamp_belongs(motion):
    plan = handmade_plan(motion)
    space, monitor = plan.scenario.space, monitor_of(plan)
    halfway = space.retract(plan.states[3], 0.5 * space.difference(plan.states[4], plan.states[3]))
    monitor.update(estimate(plan, 3.5, halfway), now=11.0)
    assert (monitor.state, monitor.step) == (TubeState.INSIDE, 3)
    monitor.update(estimate(plan, 6.5, halfway), now=11.0)
    assert monitor.state == TubeState.OUTSIDE


def test_past_the_newest_report_the_window_allows_for_the_fastest_progress():
    timeline = Timeline(horizon=10)
    timeline.add_report(5.0, 0, 0.1, 1.0)
    timeline.add_report(6.0, 1, 1.25, 1.0)
    assert [timeline.window(time) for time in (4.0, 5.9, 6.0, 6.5, 6.8, 9.0, 99.0)] == [
        (0, 1), (0, 1), (1, 2), (1, 2), (1, 3), (1, 5), (1, 10)
    ]  # fmt: skip


def test_an_exit_needs_two_poses_and_the_debounce_time_and_is_final():
    plan = handmade_plan()
    monitor, inside = monitor_of(plan), plan.states[2]
    outside = inside + np.array([0, 0, 0, 0.2, 0])
    monitor.update(estimate(plan, 2.0, outside), 2.0)
    assert not monitor.check_debounce(2.3)  # one pose alone, however long ago
    monitor.update(estimate(plan, 2.4, inside), 2.4)
    for time in (2.5, 2.51):
        monitor.update(estimate(plan, time, outside), time)
        assert monitor.state == TubeState.OUTSIDE
    assert monitor.check_debounce(2.521) and "the object's y is" in monitor.message
    monitor.update(estimate(plan, 2.6, inside), 2.6)
    assert monitor.state == TubeState.EXITED


def test_long_after_the_last_report_it_vouches_for_no_pose():
    plan = handmade_plan()
    monitor = monitor_of(plan)
    for time in (11.5, 15.0):
        monitor.update(estimate(plan, time, plan.states[-1]), time)
    assert monitor.pose_stamp == 11.5


def test_without_debounce_the_first_pose_outside_is_an_exit():
    plan = handmade_plan()
    monitor = monitor_of(plan, debounce=0.0)
    monitor.update(estimate(plan, 2.0, plan.states[9]), 2.0)
    assert monitor.state == TubeState.EXITED


def test_joints_that_are_late_keep_the_steps_where_they_are_in_the_window():
    timeline = Timeline(10)
    for step in range(6):
        timeline.add_report(float(step), step, step + 0.1, 1.0, delay=2.0 * (step >= 4))
    assert [timeline.window(stamp) for stamp in (2.5, 4.5)] == [(2, 3), (2, 5)]
