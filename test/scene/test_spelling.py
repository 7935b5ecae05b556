"""A name is suggested for a slip of the hand, and for nothing else."""

import pytest
from scene_files import YAML, edited, refusal

from contact_sls_core.base.spelling import likely_meant
from contact_sls_core.scene.files.schema import ObjectSpec, ScenarioSpec, UncertaintySpec

KEYS = {*UncertaintySpec.model_fields, *ObjectSpec.model_fields, *ScenarioSpec.model_fields}
NAMES = {*KEYS, "line", "planar", "joint1", "joint2", "pose.timeout", "joint_max", "arm.stl", "x"}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("positon_noise", "position_noise"),
        ("postion_nosie", "position_noise"),
        ("positionNoise", "position_noise"),
        ("Position-Noise", "position_noise"),
        ("timestep", "time_step"),
        ("centre_of_mass", "center_of_mass"),
        ("riction", "friction"),
        ("tolerance", "goal_tolerance"),
        ("pose.timout", "pose.timeout"),
        ("X", "x"),
        ("position_offset", None),
        ("angle_offset", None),
        ("position", None),
        ("hinge", None),
        ("joint_min", None),
        ("joint3", None),
        ("pose.rate", None),
        ("arm.dae", None),
        ("y", None),
        ("", None),
        ("horizon" * 10_000, None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_only_a_slip_gets_a_suggestion(typed, meant):
    assert likely_meant(typed, NAMES) == meant


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("motion: planar", "motion: hinge"),
        ("  mass: 0.6", "  weight: 0.6"),
        ("friction: 0.2}", "position_offset: 0.2}"),
        ("urdf: arm.urdf", "urdf: leg.urdf"),
    ],
)
def test_another_word_in_a_file_gets_no_suggestion(tmp_path, old, new):
    cause = refusal(tmp_path, edited(YAML, old, new)).cause
    assert "Did you mean" not in cause and ("Valid names" in cause or "no file" in cause)
