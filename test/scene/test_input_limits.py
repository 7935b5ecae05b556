"""Files past the stated limits are refused before they cost anything."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest
from scene_files import DATA, URDF, YAML, edited, refusal

import contact_sls_core as cs
from contact_sls_core.scene import limits

BALL = "    - {type: sphere, radius: 0.1}\n"
BOX = "    - {type: box, size: [0.2, 0.1, 0.3]}\n"
ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 12)
)
JOINTS = "".join(f"      j{k}: {{start: 0}}\n" for k in range(limits.JOINTS))

TOO_MUCH = {
    "file": (YAML + "#" * limits.SCENARIO_BYTES, "too large"),
    "aliases": (ALIASES, "aliases expanded"),
    "alias of itself": ("a: &a [*a]", "no finished anchor"),
    "nesting": ("a: " + "[" * 100_000, "nest"),
    "some nesting": ("a: " + "[" * 40 + "]" * 40, f"more than {limits.DEPTH} deep"),
    "horizon": (edited(YAML, "horizon: 40", "horizon: 1e9"), f"limit is {limits.HORIZON}"),
    "joints": (edited(YAML, "    joints:\n", "    joints:\n" + JOINTS), "too many joints"),
    "contacts": (edited(YAML, BOX, BALL * 100), "too many contact pairs"),
    "shapes": (edited(YAML, BOX, BALL * 600), f"limit is {limits.SHAPES}"),
}


@pytest.mark.parametrize("what", TOO_MUCH)
def test_scenario_limits(tmp_path, what):
    text, cause = TOO_MUCH[what]
    assert cause in refusal(tmp_path, text).cause


def crowded(links, fixed, pieces, contact=True, clearances=()):
    """A scenario with so many balls on the robot, around it, and in the object."""
    ball = {"type": "sphere", "radius": 0.01}
    robot = {"name": "r", "urdf": "arm.urdf", "stiffness": 1, "joints": {"x": {"start": 0}}}
    body = {"motion": "planar", "mass": 1, "start": [1, 0, 0], "goal": [2, 0, 0]}
    scenario = {
        "robots": [robot | {"shapes": {"tip": [ball] * links}}],
        "object": body | {"shapes": [ball] * pieces},
        "fixed": [ball | {"name": f"post{k}", "contact": contact} for k in range(fixed)],
        "clearances": [{"between": pair} for pair in clearances],
    }
    return json.dumps(scenario, indent=1)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (crowded(1, 300, 1), "fixed: too many contact pairs (give 'contact: false'"),
        (crowded(300, 1, 1), "robots: too many contact pairs (choose 'contact_links')"),
        (crowded(1, 2, 100), "object.shapes: too many contact pairs"),
        (crowded(10, 505, 1, False), "fixed: too many shapes"),
        (crowded(505, 10, 1, False), "robots: too many shapes"),
        (crowded(10, 1, 505, False), "object.shapes: too many shapes"),
        (
            crowded(16, 256, 1, False, [["r", "post*"], ["object", "post0"]]),
            "clearances[0]: too many clearance pairs",
        ),
    ],
    ids=lambda value: value[:30] if "too many" in value else "",
)
def test_a_limit_points_at_the_key_that_fills_it(tmp_path, text, start):
    error = refusal(tmp_path, text, (DATA / "reports/ball.urdf").read_text())
    assert error.cause.startswith(start)


def test_urdf_entities_are_never_expanded(tmp_path):
    urdf = edited(URDF, "<robot ", '<!DOCTYPE robot [<!ENTITY a "aaaa">]><robot ')
    assert "entity 'a'" in refusal(tmp_path, urdf=urdf).cause


def test_scenarios_from_elsewhere_meet_the_same_limits():
    scenario = cs.load_scenario("pusher")
    limits.check_scenario(replace(scenario, horizon=limits.HORIZON))
    with pytest.raises(cs.InputError, match="steps in the horizon"):
        limits.check_scenario(replace(scenario, horizon=limits.HORIZON + 1))
    crowded = replace(scenario.scene, contacts=scenario.scene.contacts * (limits.CONTACTS + 1))
    with pytest.raises(cs.InputError, match="contact pairs"):
        limits.check_scenario(replace(scenario, scene=crowded))


def test_limits_and_names_need_only_numpy():
    code = (
        "import sys, contact_sls_core as cs, contact_sls_core.scene.limits; cs.bundled_scenarios();"
        "print({'yaml', 'pydantic', 'pinocchio', 'scipy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
