"""Scenario files as people save and type them."""

import codecs
import json
import math
import pickle
import random
import unicodedata
from dataclasses import fields

import jsonschema
import numpy as np
import pytest
import yaml
from scene_files import DATA, URDF, YAML, assert_same, edited, line_of, load, names, refusal, shape

import contact_sls_core as cs
from contact_sls_core.scene.files import json_schema, schema
from contact_sls_core.scene.loading import scenario_path


@pytest.fixture(scope="module")
def clean():
    return cs.load_scenario(DATA / "version_1.yaml")


def test_version_1_means_what_it_meant(clean):
    scene = clean.scene
    assert (clean.name, clean.horizon, scene.time_step, clean.kappa) == ("fixture", 40, 0.05, 1e-3)
    assert scene.joint_names == ("elbow", "shoulder")
    assert clean.x0.tolist() == [-0.75, 0.25, 0.5, 0.1, 0.0]
    assert clean.goal.tolist() == [0.4, -0.1, math.pi / 2]
    assert scene.joint_values("stiffness").tolist() == [40, 80]
    assert scene.joint_values("lower").tolist() == [-2, -math.inf]
    assert scene.joint_values("velocity").tolist() == [1.5, math.inf]
    assert scene.joint_values("effort").tolist() == [30, 50]
    assert scene.gravity.tolist() == [0, 0, -9.81]
    assert scene.object.inertia[2, 2] == pytest.approx(0.6 * (0.2**2 + 0.1**2) / 12)
    assert names(clean, scene.contacts) == [(name, "object") for name in ("fore", "tool", "post")]
    assert [scene.shapes[first].friction for first, _ in scene.contacts] == [0.3, 0.9, 0.5]
    apart = names(clean, [(c.first, c.second) for c in scene.clearances])
    assert dict(zip(apart, (c.distance for c in scene.clearances), strict=True)) == {
        ("upper", "object"): 0.01,
        **{(link, "post"): 0.0 for link in ("upper", "fore", "tool")},
    }
    tool = scene.shape_placements(clean.x0)[scene.shapes.index(shape(clean, "tool")), :3, 3]
    reach = 0.3 * np.exp(0.75j) + 0.2 * np.exp(0.25j)
    assert tool == pytest.approx([reach.real - 0.1, reach.imag, 0.15])
    (edge,) = clean.region
    assert (edge.name, edge.normal.tolist(), edge.offset) == ("edge", [1, 0], 0.7)
    weights = clean.weights
    assert (weights.object.tolist(), weights.command, weights.rate) == ([3, 3, 2], 0, 50)
    assert (clean.terminal_set.position, clean.terminal_set.angle) == (0.03, math.inf)
    assert (clean.goal_tolerance.position, clean.goal_tolerance.angle) == (0.01, 0.05)
    assert clean.uncertainty == cs.Uncertainty(position_noise=0.001, friction=0.2)
    assert clean.task_ranges.start == pytest.approx(np.array([[-0.05, 0, 0], [0.1, 0, 0]]))
    assert clean.task_ranges.goal[:, 2] + math.pi / 2 == pytest.approx([1, 2])
    assert_same(pickle.loads(pickle.dumps(clean)), clean)


SAVED = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no-break spaces": lambda text: text.replace("\n  ", "\n\xa0\xa0"),
    "blank lines around": lambda text: f"\n\n{text}\n\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_encodings_give_the_clean_result(tmp_path, clean, way):
    assert_same(load(tmp_path, SAVED[way](YAML), SAVED[way](URDF)), clean)


@pytest.mark.parametrize(
    "old, new",
    [
        ("kappa: 0.001", "kappa: 1e-3"),
        ("kappa: 0.001", 'kappa: "1E-3"'),
        ("kappa: 0.001", "kappa: +.001  # J"),
        ("horizon: 40", "horizon: '040'"),
        ("horizon: 40", "horizon: 4e1"),
        ("1.5707963267948966", "90 deg"),
        ("1.5707963267948966", "90°"),
        ("[0.4, -0.1,", "[40 cm, \u2212100mm,"),
        ("motion: planar", "motion: Planar"),
        ("mass: 0.6", "mass: 600 g"),
        ("mass: 0.6", "density: 100"),
        ("friction: 0.2}", "friction: 20 %}"),
        ("time_step: 0.05", "time_step: 50 ms"),
        ("[0, 0, 0.5]", "[0,0,0.5]"),
        ("rpy: [0, 0, 0.5]", f"quaternion: [0, 0, {-math.sin(0.25)}, {-math.cos(0.25)}]"),
        ("version: 1\n", "---\ngravity:\n"),
        ("urdf: arm.urdf", "urdf: .\\arm.urdf"),
        ("{position: 0.03}", "{<<: [{position: 0.03}, {position: 1}]}"),
        ("[fore, tool]", "[t*, f?re]"),
    ],
)
def test_spellings_give_the_clean_result(tmp_path, clean, old, new):
    assert_same(load(tmp_path, edited(YAML, old, new)), clean)


def test_json_is_yaml(tmp_path, clean):
    assert_same(load(tmp_path, json.dumps(yaml.safe_load(YAML), indent="\t")), clean)


def test_paths_are_relative_to_the_file_and_names_may_be_any_text(tmp_path, monkeypatch):
    folder = tmp_path / "größe 机器人"
    folder.mkdir()
    decomposed = unicodedata.normalize("NFD", URDF.replace("elbow", "côté").replace("tool", "no"))
    (folder / unicodedata.normalize("NFD", "é.urdf")).write_text(decomposed, encoding="utf-8")
    text = YAML.replace("elbow", "côté").replace("tool:", "no:").replace("tool]", "no]")
    text = edited(text, "arm.urdf", "é.urdf", "name: fixture\n", "")
    (folder / "tâche.yaml").write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    scenario = cs.load_scenario("größe 机器人/tâche.yaml")
    assert (scenario.name, scenario.scene.joint_names[0]) == ("tâche", "côté")
    assert shape(scenario, "no").friction == 0.9


def test_a_copy_of_a_bundled_scenario_works_anywhere(tmp_path):
    (tmp_path / "bucket.yaml").write_bytes(scenario_path("bucket").read_bytes())
    assert_same(cs.load_scenario(tmp_path / "bucket.yaml"), cs.load_scenario("bucket"))


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("horizon: 40", "horizn: 40", "Did you mean 'horizon'?"),
        ("    stiffness: 40", "    stifness: 40", "Did you mean 'stiffness'?"),
        ("  mass: 0.6", "  Mass: 0.6", "Did you mean 'mass'?"),
        ("motion: planar", "motion: planer", "Did you mean 'planar'?"),
        ("type: box", "type: boks", "Valid names: sphere"),
        ("elbow: {", "elbo: {", "Did you mean 'elbow'?"),
        ("[fore, tool]", "[fore, tol]", "Did you mean 'tool'?"),
        ("[arm, post]", "[arm, psot]", "Did you mean 'post'?"),
        ("urdf: arm.urdf", "urdf: amr.urdf", "Did you mean 'arm.urdf'?"),
        ("{theta:", "{teta:", "Did you mean 'theta'?"),
        ("1.5707963267948966", "90 dge", "Did you mean 'deg'?"),
        ("kappa: 0.001", "horizon: 50", f"repeated from line {line_of(YAML, 'horizon')}"),
        ("mass: 0.6", "mass: 0,6", "as in 0.6"),
        ("height: 0.15", "height: '0,15'", "as in 0.15"),
        ("[0.5, 0.1, 0]", "[0,5, 1]", "decimal comma: write 0.5"),
        ("[0.5, 0.1, 0]", "[0,5,0,1,0]", "decimal comma"),
        ("radius: 0.02,", "radius: 0,02,", "decimal comma: write 0.02"),
        ("[0.5, 0.1, 0]", "[0.5, 0.1]", "must have 3 values, got 2"),
        ("[0.5, 0.1, 0]", "[0.5 0.1 0]", "must be a number"),
        ("[0.5, 0.1, 0]", "0.5 0.1 0", "must be a list"),
        ("[0.2, 0.1, 0.3]", "[0.2, 0.1]", "must have 3 values, got 2"),
        ("normal: [2, 0]", "normal: [2, 0, 0]", "must have 2 values (x, y)"),
        ("normal: [2, 0]", "normal: [0, 0]", "must not be zero"),
        ("mass: 0.6", "mass: -0.6", "must be above 0"),
        ("[0.2, 0.1, 0.3]", "[0.2, 1e-300, 0.3]", "must be above 0"),
        ("height: 0.15", "height: 0.14", "0.01 m down in 'table'"),
        ("mass: 0.6", "mass: .nan", "finite"),
        ("mass: 0.6", "mass: 1e400", "too large"),
        ("mass: 0.6", "mass: true", "must be a number"),
        ("  height: 0.15", "  inertia: [1, 1, 1, 2, 0, 0]", "positive definite"),
        ("horizon: 40", "horizon: 40.5", "whole number"),
        ("horizon: 40", "horizon: 0", "at least 2"),
        ("friction: 0.2}", "friction: 20}", "such as 0.2 or 20%"),
        ("start: -0.75", "start: -45", "write '-45 deg'"),
        ("start: -0.75", "start: 5 mm", "not a unit of length"),
        ("[0.5, 0.1, 0]", "[0.5 deg, 0.1, 0]", "not a unit of angle"),
        ("limits: [-2, 2]", "limits: [2, -2]", "no room"),
        ("lift: 0.05", "lift: 0.6", "beyond the joint's limits"),
        ("lift: 0.05", "lift: 0.05, elbow: 0", "also under 'joints'"),
        ("lift: 0.05", "lift: 0.05, mount: 0", "is fixed"),
        ("rpy: [0, 0, 0.5]", "quaternion: [0, 0, 0, 0]", "unit quaternion"),
        ("rpy: [0, 0, 0.5]", "rpy: [0, 0, 0], quaternion: [0, 0, 0, 1]", "not both"),
        ("[0.45, 0.6]", "[0.6, 0.45]", "lowest value comes first"),
        ("type: box,", "type: box, radius: 1,", "a box has no radius"),
        (" length: 1,", "", "needs the key 'length'"),
        ("type: box, size: [0.2, 0.1, 0.3]", "type: halfspace", "only stand under 'fixed'"),
        ("name: post", "name: tool", "is taken"),
        ("[arm, post]", "[table, post]", "never move"),
        ("[arm, post]", "[*, post]", "not valid YAML"),
        ("[arm, post]", "[*ool, post]", "in quotes"),
        ("[fore, tool]", "[carriage]", "no collision geometry"),
        ("  height: 0.15", "\theight: 0.15", "tab"),
        ("horizon: 40", "horizon: !!python/name:os.getcwd x", "not supported"),
        ("version: 1\n", "version: 3\nfuture: key\n", "newer"),
    ],
)
def test_a_fault_gets_file_line_and_cause(tmp_path, old, new, cause):
    error = refusal(tmp_path, edited(YAML, old, new))
    assert cause in error.cause
    assert (error.file, error.line) == (str(tmp_path / "task.yaml"), line_of(YAML, old))
    assert str(error).startswith(f"{error.file}:{error.line}: ")


@pytest.mark.parametrize(
    "old, section, cause",
    [
        ("  mass: 0.6\n", "object:", "'mass' or 'density' is missing"),
        ("  goal: [0.4, -0.1, 1.5707963267948966]\n", "object:", "'goal' is missing"),
        ("  height: 0.15\n", "object:", "needs 'height: 0.15'"),
        ("    stiffness: 40\n", "      elbow:", "'stiffness' is missing"),
        ("    locked: {lift: 0.05}\n", "    joints:", "also has lift"),
    ],
)
def test_what_is_missing_is_blamed_on_its_section(tmp_path, old, section, cause):
    text = edited(YAML, old, "")
    error = refusal(tmp_path, text)
    assert cause in error.cause
    assert error.line == line_of(text, section)


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "empty"),
        (f"```yaml\n{YAML}```", "Markdown fence"),
        ("- a list", "not a scenario"),
        (URDF, "not"),
        (f"{YAML}---\n{YAML}", "second document"),
        ("name: café".encode("cp1252"), "save the file as UTF-8"),
        (b"PK\x03\x04\x14", "not text"),
    ],
)
def test_other_files_are_refused(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content).cause


def test_unknown_names_and_paths(tmp_path):
    with pytest.raises(cs.UnknownNameError, match="Did you mean 'bucket'"):
        cs.load_scenario("buckt")
    with pytest.raises(cs.ScenarioError, match="No such file"):
        cs.load_scenario("missing.yaml")
    with pytest.raises(cs.ScenarioError, match="a folder"):
        cs.load_scenario(tmp_path)
    with pytest.raises(cs.InputError, match="name or a path"):
        cs.load_scenario(None)


@pytest.mark.parametrize("which", ["scenario", "urdf"])
@pytest.mark.slow
def test_damaged_files_load_or_are_refused_but_never_crash(tmp_path, which):
    rng, text, refused = random.Random(0), {"scenario": YAML, "urdf": URDF}[which], 0
    pieces = ["", " ", "0", "-", "[]", "{}", "~", "1e11", "1e-300", "x", ",", '"', "\n", "[1]", "é"]
    for _ in range(250):
        at = rng.randrange(len(text))
        damaged = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 3, 8]) :]
        try:
            scenario = load(tmp_path, **{which: damaged})
            assert np.isfinite(scenario.scene.shape_placements(scenario.x0)).all()
        except cs.ScenarioError as error:
            refused += 1
            assert error.line
    assert 50 < refused < 250


def test_the_shipped_json_schema_is_current():
    pytest.importorskip("pydantic", "2.12")  # older ones write other defaults
    advice = "run python -m contact_sls_core.scene.files.json_schema"
    assert json.loads(json_schema.PATH.read_text()) == json.loads(json_schema.json_schema()), advice


def test_the_json_schema_accepts_our_files_and_no_misspelt_key():
    validator = jsonschema.Draft202012Validator(json.loads(json_schema.PATH.read_text()))
    ours = [*DATA.glob("*.yaml"), *DATA.parents[2].glob("examples/*.yaml")]
    for path in (*ours, *map(scenario_path, cs.bundled_scenarios())):
        validator.validate(yaml.safe_load(path.read_text()))
    for old, new in (("limits:", "limit:"), ("[0.2, 0.1, 0.3]", "[0.2, 0.1]"), ("planar", "flat")):
        assert not validator.is_valid(yaml.safe_load(edited(YAML, old, new)))


def test_the_reference_names_every_key():
    reference = (DATA.parents[2] / "docs/reference/scenarios.md").read_text(encoding="utf-8")
    whole = json.loads(json_schema.json_schema())
    keys = {key for part in (whole, *whole["$defs"].values()) for key in part["properties"]}
    assert [key for key in keys if f"`{key}`" not in reference and f"{key}:" not in reference] == []


def test_a_file_can_declare_every_uncertainty():
    assert set(schema.UncertaintySpec.model_fields) == {f.name for f in fields(cs.Uncertainty)}
