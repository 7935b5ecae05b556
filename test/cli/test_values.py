from dataclasses import astuple, replace

import numpy as np
import pytest
from handmade_plans import handmade_plan
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.cli import options
from contact_sls_core.cli.main import parse
from contact_sls_core.console import values
from contact_sls_core.console.report import literal, to_json
from contact_sls_core.scene.scenario import Tolerance
from contact_sls_core.scene.space import StateSpace

PLANAR, SPATIAL = StateSpace(6, "planar"), StateSpace(16, "spatial")


@pytest.mark.parametrize(
    "words",
    [
        ["-0.1", "0.4", "-90deg"],
        ["-1e-1", "40cm", "-90", "deg"],
        ["-100mm", ".4", "-1.5707963267948966"],
        ["-.1,0.4,-90°"],
        ["-0.1 0.4 -90 deg"],
        ["(-0.1,", "0.4,", "-90deg)"],
    ],
)
def test_a_goal_as_people_type_it(words):
    args = parse(["plan", "bucket", "--goal", *words, "--seed", "3"])
    np.testing.assert_allclose(values.pose(args.goal, PLANAR, "--goal"), [-0.1, 0.4, -np.pi / 2])


def test_a_spatial_turn_is_a_quaternion_or_a_rotation_vector_with_a_unit():
    expected = [0, 0, 0.1, *Rotation.from_euler("x", -90, degrees=True).as_quat()]
    for text in ("0 0 0.1 -90deg 0 0", "0 0 0.1 -0.7071 0 0 0.7071"):
        np.testing.assert_allclose(values.pose(text.split(), SPATIAL, "--goal"), expected)


@pytest.mark.parametrize(
    ("space", "text", "cause"),
    [
        (PLANAR, "0 0.3", r"3 values \(x, y, theta\), got 2"),
        (PLANAR, "0,1 0", "got 2"),
        (PLANAR, "0,1 0,3 0", "--goal x: .*comma"),
        (PLANAR, "0 nan 0", "--goal y: .*finite"),
        (PLANAR, "0 0 -inf", "finite"),
        (PLANAR, "90deg 0 0", "--goal x: .*length"),
        (PLANAR, "0 0 90dge", "unknown unit"),
        (SPATIAL, "0 0 0 0 0 1", "7 values"),
        (SPATIAL, "0 0 0 0 0 0 0", "unit quaternion"),
    ],
)
def test_a_wrong_goal_is_refused_with_its_cause(space, text, cause):
    with pytest.raises(cs.InputError, match=cause):
        values.pose(text.split(), space, "--goal")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("30mm 0.05", (0.03, 0.05)),
        ("3 cm 2 deg", (0.03, np.radians(2))),
        ("0.03,inf", (0.03, np.inf)),
        ("30mm", (0.03, 0.2)),
    ],
)
def test_a_goal_tolerance_keeps_the_angle_that_it_leaves_out(text, expected):
    scenario = replace(handmade_plan().scenario, goal_tolerance=Tolerance(0.1, 0.2))
    args = parse(["study", "bucket", "--out", "s", "--goal-tolerance", *text.split()])
    assert astuple(options.with_task(scenario, args).goal_tolerance) == pytest.approx(expected)


def test_a_release_and_a_drop_limit_are_kept_unless_they_are_given():
    def task(name, words):
        found = options.with_task(cs.load_scenario(name), parse(["plan", name, *words.split()]))
        return found.release, found.max_drop

    assert task("over_wall", "") == (True, 0.005)
    assert task("over_wall", "--no-release --max-drop 2cm") == (False, 0.02)
    assert task("push_box", "--release") == (True, np.inf)
    args = parse(["plan", "corner", "--max-force", "12N"])
    assert options.with_task(cs.load_scenario("corner"), args).max_force == 12.0


def test_a_goal_tolerance_per_axis_ends_with_the_angle():
    args = parse(["plan", "push_box", *["--goal-tolerance", "4cm", "inf", "0.1"]])
    found = options.with_task(cs.load_scenario("push_box"), args).goal_tolerance
    assert found == Tolerance((0.04, np.inf), 0.1)


def test_each_via_option_gives_one_pose():
    args = parse(["plan", "push_box", *["--via", "5cm", "0", "0", "--via", "0.1", "0", "90deg"]])
    found = options.with_task(cs.load_scenario("push_box"), args).via
    np.testing.assert_allclose(found, [[0.05, 0, 0], [0.1, 0, np.pi / 2]])


def test_uncertainty_is_scaled_and_then_set():
    words = "--uncertainty friction=30% start-angle=1deg --uncertainty-scale 2"
    args = parse(["verify", "p.npz", *words.split()])
    found = options.uncertainty_of(cs.load_scenario("bucket"), args)
    assert (found.friction, found.mass, found.position_noise) == pytest.approx((0.3, 0.4, 0.002))
    assert found.start_angle == pytest.approx(np.radians(1))


def test_json_is_strict_and_text_is_inert():
    text = to_json({"a": np.array([np.inf, 1.0]), "b": (np.float32("nan"), np.True_)})
    assert "".join(text.split()) == '{"a":[null,1.0],"b":[null,true]}'
    assert literal("[red]\x1b[2J").plain == "[red]?[2J"


@pytest.mark.parametrize("command", ["plan", "simulate", "study --out s"])
def test_the_model_is_chosen_by_name_or_by_the_older_switch(command):
    def changed(name, words):
        args = parse([*command.split(), name, *words.split()])
        return options.with_task(cs.load_scenario(name), args)

    expected = cs.load_scenario("bucket").with_model("physical")
    for words in ("--model physical", "--on-table", "--on-table --model=physical"):
        found = changed("bucket", words)
        assert (found.model, found.horizon) == ("physical", expected.horizon)
    assert changed("bucket", "").model == changed("push_box", "--model paper").model == "paper"
    assert changed("push_box", "").model == "physical"
    with pytest.raises(cs.InputError, match="--model asks for paper, but --on-table"):
        changed("bucket", "--model paper --on-table")
    with pytest.raises(cs.InputError, match=r"--model: invalid choice.*physical"):
        changed("bucket", "--model table")
