"""What format 2 of the scenario file changes, and that format 1 keeps its meaning."""

import re

import numpy as np
import pytest
from scene_files import URDF, YAML, edited, load, refusal

import contact_sls_core as cs
from contact_sls_core.contact.pacing import pace_for
from contact_sls_core.scene.loading import scenario_path
from contact_sls_core.scene.scenario import Tolerance
from contact_sls_core.scene.support import support_of
from contact_sls_core.terms.tipping import Tipping

NO_TOLERANCE = re.sub(r"(?m)^goal_tolerance.*\n", "", YAML)


def in_format_2(text):
    return edited(text, "version: 1", "version: 2")


def test_a_file_without_a_version_has_format_1(tmp_path):
    scenario = load(tmp_path, edited(NO_TOLERANCE, "version: 1\n", ""))
    assert not scenario.robust_goal and not scenario.checks_goal


def test_a_stated_tolerance_stays_and_binds_disturbed_runs(tmp_path):
    old, new = load(tmp_path), load(tmp_path, in_format_2(YAML))
    assert new.robust_goal and not old.robust_goal
    assert new.goal_tolerance == old.goal_tolerance != Tolerance()


@pytest.mark.parametrize(("radius", "expected"), [(0.2, 0.02), (0.02, 0.005)])
def test_the_default_tolerance_is_less_for_a_small_object(tmp_path, radius, expected):
    text = f"""version: 2
robots:
  - name: pusher
    urdf: package://contact_sls_core/scene/robots/pusher.urdf
    joints: {{slide: {{start: 0, stiffness: 1}}}}
object:
  {{motion: line, shapes: [{{type: sphere, radius: {radius}}}], mass: 1, start: [1], goal: [2]}}
"""
    assert load(tmp_path, text).goal_tolerance == Tolerance(expected, 0.1)


def test_soft_limits_bind_only_in_format_2(tmp_path):
    soft = '<safety_controller soft_upper_limit="1.0" k_velocity="1"/><limit '
    urdf, text = URDF.replace("<limit ", soft), edited(YAML, "limits: [-2, 2], ", "")
    hard, old, new = (
        load(tmp_path, *files).scene.joint_values("upper")
        for files in ((text, URDF), (text, urdf), (in_format_2(text), urdf))
    )
    np.testing.assert_array_equal(old, hard)
    assert (new <= hard).all() and 1.0 in new[new < hard]


def test_a_version_between_the_formats_is_refused(tmp_path):
    assert "must be 1 or 2" in refusal(tmp_path, edited(YAML, "version: 1", "version: 1.5")).cause


PUSH = scenario_path("push_box").read_text()


def test_format_2_is_physical_and_derives_the_settings_that_it_does_not_state(tmp_path):
    plain = load(tmp_path, PUSH)
    stated = load(tmp_path, PUSH + "horizon: 30\nweights: {angle: 3, rate: 7}\n")
    assert plain.model == "physical" and load(tmp_path, PUSH + "model: paper").model == "paper"
    assert load(tmp_path).model == "paper" != load(tmp_path, YAML + "model: physical").model
    assert (stated.horizon, stated.kappa, stated.weights.rate) == (30, plain.kappa, 7)
    assert stated.weights.object.tolist() == [*plain.weights.object[:2], 3]
    assert plain.weights.object[0] / plain.weights.object[2] == pytest.approx((0.1 / 0.02) ** 2)


@pytest.mark.parametrize(
    ("support", "radius"),
    [
        ("pressure: even", 0.0383),
        ("pressure: rim", 0.0707),
        ("radius: 3 cm", 0.03),
        ("feet: [[0.04, 0], [-0.02, 0.02], [-0.02, -0.02]]", (0.04 + 2 * 0.02 * 2**0.5) / 3),
    ],
)
def test_a_user_can_state_where_the_weight_rests(tmp_path, support, radius):
    text = edited(PUSH, "  mass: 0.3", f"  mass: 0.3\n  support: {{{support}, error: 10%}}")
    radii = support_of(load(tmp_path, text).scene).radii
    assert radii == pytest.approx(radius * np.array([0.9, 1.0, 1.1]), rel=2e-3)


@pytest.mark.parametrize(
    ("support", "cause"),
    [
        ("{pressure: even, radius: 0.03}", "give one of"),
        ("{error: 10%}", "give one of"),
        ("{feet: [[0.01, 0], [0.04, 0.02], [0.04, -0.02]]}", "would fall over"),
    ],
)
def test_an_impossible_support_is_refused(tmp_path, support, cause):
    assert (
        cause
        in refusal(
            tmp_path, edited(PUSH, "  mass: 0.3", f"  mass: 0.3\n  support: {support}")
        ).cause
    )


@pytest.mark.parametrize("others", ["", ", friction: 0.4", ", center: [0, 0]"])
def test_the_centres_error_may_be_stated_alone(tmp_path, others):
    text = edited(PUSH, "  mass: 0.3", f"  mass: 0.3\n  support: {{center_error: 6 mm{others}}}")
    stated, plain = (support_of(load(tmp_path, one).scene) for one in (text, PUSH))
    assert stated.offset == pytest.approx(0.006) and plain.offset < 0.002
    assert stated.radii == plain.radii and not stated.center.any()


def test_damping_and_latency_slow_the_pace(tmp_path):
    damped = edited(PUSH, "{start: -0.07}", "{start: -0.07, damping: 500}")
    texts = PUSH, damped, PUSH + "pose_latency: 300 ms"
    tasks = [load(tmp_path, text) for text in texts]
    states = tasks[0].x0 + np.outer([0, 0, 1, 2, 3, 4], [0.015, 0, 0.015, 0, 0])
    usual, slow, late = (pace_for(one, cs.Trajectory(states, states[1:, :2])) for one in tasks)
    assert min(slow.durations[2], late.durations[2]) > 1.4 * usual.durations[2]
    assert (usual.pose_latency, late.pose_latency) == (0.1, 0.3)


@pytest.mark.parametrize(
    "feet", ["[[0.004, 0], [-0.004, 0.02], [-0.004, -0.02]]", "[[0, 0.02], [0, 0], [0, -0.02]]"]
)
def test_stated_feet_are_the_base_over_which_the_object_tips(tmp_path, feet):
    stilted = load(
        tmp_path, edited(PUSH, "  mass: 0.3", f"  mass: 0.3\n  support: {{feet: {feet}}}")
    )
    assert support_of(stilted.scene).inradius < 0.004
    assert Tipping.is_possible(stilted) and not Tipping.is_possible(load(tmp_path, PUSH))


def test_the_table_is_the_shape_beneath_the_start(tmp_path):
    bench = "  - {name: bench, type: box, size: [1, 1, 0.04], position: [7, 0, -0.02], friction: 1}"
    scenario = load(tmp_path, edited(PUSH, "fixed:\n", f"fixed:\n{bench}\n"))
    assert support_of(scenario.scene).friction == 0.4
    hovering = edited(PUSH, "height: 0.025", "height: 0.027")
    assert "needs 'height: 0.025'" in refusal(tmp_path, hovering).cause


def test_a_new_tolerance_changes_the_weights_as_it_would_in_the_file(tmp_path):
    in_file = load(tmp_path, edited(PUSH, "20 mm, angle: 0.1", "2 mm, angle: 0.05"))
    changed = load(tmp_path, PUSH).with_goal_tolerance(Tolerance(0.002, 0.05))
    np.testing.assert_allclose(changed.weights.object, in_file.weights.object)
