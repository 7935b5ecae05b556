"""What format 2 of the scenario file changes, and that format 1 keeps its meaning."""

import re

import numpy as np
import pytest
from scene_files import URDF, YAML, edited, load, refusal

from contact_sls_core.scene.scenario import Tolerance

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
