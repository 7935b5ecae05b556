"""Damaged scenario files, URDFs and meshes load, or else give one of our own errors."""

import os
import re
import shutil

import numpy as np
import pytest
from scene_files import DATA, URDF, YAML, edited, load

import contact_sls_core as cs
from contact_sls_core.scene import limits

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 120))
WORDS = (
    *("", "0", "-1", "1e308", "1e-320", "nan", ".inf", "null", "true", "9" * 400, "é\0"),
    *("[]", "{}", "[[1]]", "{a: 1}", "*a", "&a", "<", '"', "$(arg x)", "../", "1 kg", "90 deg"),
)


def damaged(text, rng):
    """The text with a word replaced, or with a line dropped, doubled or moved."""
    if rng.random() < 0.7:
        words = list(re.finditer(r"[\w.+-]+", text))
        word, other = (words[index] for index in rng.integers(len(words), size=2))
        new = rng.choice(WORDS) if rng.random() < 0.7 else other[0]
        return text[: word.start()] + new + text[word.end() :]
    lines = text.splitlines(keepends=True)
    line = lines.pop(rng.integers(len(lines)))
    for _ in range(rng.integers(3)):
        lines.insert(rng.integers(len(lines)), line)
    return "".join(lines)


def outcome(read):
    try:
        scenario = read()
    except cs.InputError:
        return "refused"
    assert np.isfinite(scenario.scene.shape_placements(scenario.x0)).all()
    return "read"


@pytest.mark.parametrize("version", [1, 2])
def test_scenario_files_and_urdfs(tmp_path, version):
    rng, outcomes = np.random.default_rng(version), set()
    text = re.sub(r"(?m)^version:.*", "", YAML) + f"version: {version}\n"
    for _ in range(ROUNDS):
        files = [text, URDF]
        files[which] = damaged(files[which := rng.integers(2)], rng)
        outcomes.add(outcome(lambda files=files: load(tmp_path, *files)))
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(("name", "mesh"), [("dae_inch", "dae_inch.dae"), ("scale_one", "mm.stl")])
def test_meshes(tmp_path, monkeypatch, name, mesh):
    monkeypatch.setattr(limits, "MESH_SECONDS", 10)
    monkeypatch.setattr(limits, "DECOMPOSITION_SECONDS", 0.5)  # most of these stay their hulls
    folder, rng = shutil.copytree(DATA / "reports", tmp_path / "reports"), np.random.default_rng(0)
    original, outcomes = (folder / mesh).read_bytes(), set()
    for _ in range(ROUNDS // 10):
        content = np.frombuffer(original, np.uint8).copy()
        content[rng.integers(len(content))] = rng.choice(list(b"059-e \xff\x7f\0"))
        (folder / mesh).write_bytes(content.tobytes()[: -1 if rng.random() < 0.1 else None])
        outcomes.add(outcome(lambda: cs.load_scenario(folder / f"{name}.yaml")))
    assert outcomes == {"read", "refused"}


def test_a_mesh_on_which_the_library_never_ends_is_refused_and_the_next_is_read(
    tmp_path, monkeypatch
):
    folder = shutil.copytree(DATA / "reports", tmp_path / "reports")
    mesh = folder / "dae_inch.dae"
    mesh.write_text(edited(mesh.read_text(), "1 0 3 6", "1 0e3 6"))
    with monkeypatch.context() as patch, pytest.raises(cs.ScenarioError, match=r"dae_inch\.dae"):
        patch.setattr(limits, "MESH_SECONDS", 2)
        cs.load_scenario(folder / "dae_inch.yaml")
    assert outcome(lambda: cs.load_scenario(folder / "scale_one.yaml")) == "read"
