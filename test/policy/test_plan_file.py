import dataclasses
import io
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from handmade_plans import MOTIONS, handmade_plan

import contact_sls_core as cs
from contact_sls_core.policy import archive
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.policy.run_record import RunRecord, load_plan_or_run, load_run


def assert_same(a, b):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b)
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, tuple):
        assert isinstance(b, tuple)
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(a, b, strict=True)


def rewritten(plan, edit, sign=True):
    """The plan's file after ``edit(header, arrays)``, with or without a matching checksum."""
    arrays = dict(np.load(io.BytesIO(plan.to_bytes()), allow_pickle=False))
    header, checksum = json.loads(arrays["header"].tobytes()), arrays.pop("checksum")
    edit(header, arrays)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    if sign:
        checksum = np.frombuffer(archive._checksum(arrays).encode(), np.uint8)
    buffer = io.BytesIO()
    np.savez(buffer, checksum=checksum, **arrays)
    return buffer.getvalue()


def setting(path, value):
    def edit(header, arrays):
        if path in arrays:
            arrays[path] = value(arrays[path])
            return
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        node = header["content"]
        for key in parents:
            node = node[key]
        node[last] = value

    return edit


@pytest.mark.parametrize("motion", MOTIONS)
def test_round_trip_is_exact(motion, tmp_path):
    plan = handmade_plan(motion)
    plan.save(tmp_path / "plan ü")
    assert os.listdir(tmp_path) == ["plan ü"]
    loaded = cs.load_plan(tmp_path / "plan ü")
    assert_same(plan, loaded)
    assert loaded.to_bytes() == plan.to_bytes()


def test_numpy_alone_reads_the_arrays():
    plan = handmade_plan()
    arrays = np.load(io.BytesIO(plan.to_bytes()), allow_pickle=False)
    np.testing.assert_array_equal(arrays["policy.gains"], plan.policy.gains)


def test_running_a_saved_plan_imports_only_numpy(tmp_path):
    handmade_plan("spatial").save(tmp_path / "p.npz")
    script = """
import sys
import contact_sls_core as cs
plan = cs.load_plan(sys.argv[1])
plan.controller().step(plan.scenario.x0)
assert plan.tube.contains(0, plan.scenario.x0) and plan.certificate.certified
print(*sys.modules)
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "p.npz"], text=True)
    heavy = {"numba", "pinocchio", "scipy", "pydantic", "yaml", "matplotlib", "rich", "rclpy"}
    assert "numpy" in output.split() and not heavy & set(output.split())


def test_a_version_1_plan_still_runs():
    plan = cs.load_plan(Path(__file__).parents[1] / "data" / "plan_v1.npz")
    scenario, controller = plan.scenario, plan.controller()
    assert plan.certificate.certified and scenario.uncertainty.friction == 0.2
    x = scenario.x0 + scenario.space.tangent(0.0, 1e-3, 5e-3)
    for k in range(plan.horizon):
        x = scenario.system.step(x, controller.step(x))
        assert plan.tube.contains(k + 1, x)
    assert scenario.goal_error(x)[0] < 0.01 < scenario.goal_error(scenario.x0)[0]


def test_a_version_1_record_opens_whole():
    run = load_run(Path(__file__).parents[1] / "data" / "run_v1.npz")
    assert run.outcome == "succeeded" and run.states.shape == (17, 9) and run.margins.min() >= 0
    certificate = run.plan.certificate
    assert certificate.certified and certificate.success_probability is None
    assert run.plan.chance_of_success == "not measured" and not run.plan.scenario.robust_goal
    controller = run.plan.controller()
    np.testing.assert_allclose([controller.step(x) for x in run.states[:-1]], run.commands)


@pytest.mark.parametrize("probability", [np.nan, -0.1, 7.0])
def test_a_chance_of_success_that_is_no_probability_is_refused(probability):
    plan = handmade_plan()
    plan = replace(plan, certificate=replace(plan.certificate, success_probability=probability))
    with pytest.raises(cs.PlanFileError, match="from 0 to 1"):
        plan_from_bytes(archive.pack(plan, "plan"))


def test_every_truncation_is_refused():
    content = handmade_plan().to_bytes()
    for length in [*range(0, len(content), 97), len(content) - 1]:
        with pytest.raises(cs.PlanFileError, match=r"truncated|empty"):
            plan_from_bytes(content[:length])


def test_a_flipped_bit_is_refused_or_changes_nothing():
    content, rng, refused = handmade_plan().to_bytes(), np.random.default_rng(0), 0
    for place in rng.integers(len(content), size=300):
        damaged = bytearray(content)
        damaged[place] ^= 1 << rng.integers(8)
        try:
            assert plan_from_bytes(damaged).to_bytes() == content  # the bit was zip metadata
        except cs.PlanFileError:
            refused += 1
    assert refused > 150


@pytest.mark.parametrize(
    "edit", [setting("policy.gains", lambda gains: 2 * gains), setting("certificate.rollouts", 999)]
)
def test_an_edit_breaks_the_checksum(edit):
    plan_from_bytes(rewritten(handmade_plan(), lambda *_: None, sign=False))
    with pytest.raises(cs.PlanFileError, match="altered"):
        plan_from_bytes(rewritten(handmade_plan(), edit, sign=False))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("policy.gains", lambda a: a * np.nan, "policy.gains is not finite"),
        ("policy.gains", lambda a: a[..., :-1], "policy.gains has shape"),
        ("policy.commands", lambda a: a[:-1], "policy.commands has shape"),
        ("policy.upper", lambda a: a + 1, "beyond the joint limits"),
        ("policy.lower", lambda a: a * np.nan, "beyond the joint limits"),
        ("policy.states", lambda a: 0 * a, "no rotation"),
        ("tube.upper", lambda a: a + np.inf, "tube.upper is not finite"),
        ("tube.upper", lambda a: a - 1, "tube.lower is above"),
        ("tube.space.n_joints", 3, "tube.space"),
        ("scenario.x0", lambda a: a.astype(str), "plain numbers"),
        ("scenario.horizon", 10**12, "too many steps"),
        ("scenario.horizon", 13, "has shape"),
        ("scenario.horizon", "12", "scenario.horizon cannot be"),
        ("scenario.scene.time_step", 0.0, "time step"),
        ("scenario.scene.joints.0.parent", 1, "loop"),
        ("scenario.scene.joints.0.parent", 7, "no such parent"),
        ("scenario.scene.joints.0.effort", "nan", "effort is not a number"),
        ("scenario.scene.joints.0.stiffness", "inf", "stiffness"),
        ("scenario.scene.shapes.0.kind", "torus", "torus"),
        ("scenario.scene.shapes.0.size", [0.1], "size of shape 'link'"),
        ("scenario.scene.contacts.0", [1, 99], "does not have"),
        ("scenario.scene.contacts.0", [1], "cannot be"),
        ("scenario.uncertainty.friction", 2.0, "fraction below 1"),
        ("task_horizon", 1, "task's horizon cannot be 1"),
        ("scenario.posed_horizon", "6", "task_horizon cannot be"),
        ("scenario.clearances_on_runs", [99], "names a clearance"),
        ("scenario.colour", "red", "scenario.colour.*newer"),
        ("summary", {}, "summary.method is missing"),
    ],
)
def test_inconsistent_content_is_refused_by_name(path, value, cause):
    with pytest.raises(cs.PlanFileError, match=cause):
        plan_from_bytes(rewritten(handmade_plan("spatial"), setting(path, value)))


def test_a_newer_file_is_refused_as_newer_whatever_its_checksum():
    content = rewritten(handmade_plan(), lambda header, _: header.update(version=2), sign=False)
    with pytest.raises(cs.PlanFileError, match="version 2, newer"):
        plan_from_bytes(content)


def test_a_field_missing_from_an_old_file_takes_its_default():
    content = rewritten(handmade_plan(), lambda h, _: h["content"]["scenario"].pop("uncertainty"))
    assert plan_from_bytes(content).scenario.uncertainty == cs.Uncertainty()


def test_sizes_are_refused_before_anything_is_unpacked(tmp_path, monkeypatch):
    with open(tmp_path / "huge.npz", "wb") as file:
        file.truncate(archive.MAX_BYTES + 1)
    with pytest.raises(cs.PlanFileError, match="too large"):
        cs.load_plan(tmp_path / "huge.npz")

    claim, buffer = io.BytesIO(), io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(claim, header)
    with zipfile.ZipFile(buffer, "w") as file:
        file.writestr("header.npy", claim.getvalue())
    with pytest.raises(cs.PlanFileError, match="size that it declares"):
        plan_from_bytes(buffer.getvalue())

    monkeypatch.setattr(archive, "MAX_BYTES", 1 << 20)
    np.savez_compressed(tmp_path / "packed.npz", header=np.zeros(1 << 18))
    with pytest.raises(cs.PlanFileError, match="too large"):
        cs.load_plan(tmp_path / "packed.npz")


def test_other_files_are_refused_with_their_name(tmp_path):
    np.savez(tmp_path / "other.npz", a=np.ones(3))
    np.savez(tmp_path / "pickled.npz", header=np.array([{}]))
    (tmp_path / "text.npz").write_text("name: bucket")
    causes = {
        "other.npz": "not a file of contact_sls",
        "pickled.npz": "plain numbers",
        "text.npz": "not an .npz",
        "missing.npz": "No such file",
        "": "not a regular file",
    }
    for name, cause in causes.items():
        with pytest.raises(cs.PlanFileError, match=f"{name}: .*{cause}"):
            cs.load_plan(tmp_path / name)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    plan, path = handmade_plan(), tmp_path / "p.npz"
    plan.save(path)
    broken = handmade_plan()
    broken.policy.gains[3] = np.nan
    with pytest.raises(cs.PlanFileError, match="not finite"):
        broken.save(path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(cs.InputError, match="No space"):
        handmade_plan(seed=1).save(path)
    assert os.listdir(tmp_path) == ["p.npz"] and path.read_bytes() == plan.to_bytes()


@pytest.mark.parametrize("samples", [0, 5])
def test_run_record_round_trip(samples, tmp_path):
    plan, steps = handmade_plan("spatial"), list(range(samples))
    states, commands = list(plan.states[:samples]), list(plan.commands[:samples][:-1])
    record = RunRecord(plan, [0.2 * k for k in steps], steps, states, commands, "tube exit")
    record.save(tmp_path / "run.npz")
    assert_same(record, load_run(tmp_path / "run.npz"))
    assert record.margins.shape == (samples, 8) and (record.margins > 0).all()
    assert isinstance(load_plan_or_run(tmp_path / "run.npz"), RunRecord)
    with pytest.raises(cs.PlanFileError, match="holds a run record, not a plan"):
        cs.load_plan(tmp_path / "run.npz")


@pytest.mark.parametrize(
    "change", [{"steps": [0, 13]}, {"steps": [0, 0.5]}, {"times": [0, np.nan]}, {"states": [[1]]}]
)
def test_run_record_refuses_samples_that_do_not_fit(change):
    plan = handmade_plan()
    good = RunRecord(plan, [0, 1], [0, 1], plan.states[:2], plan.commands[:2], "succeeded")
    with pytest.raises(cs.PlanFileError, match=next(iter(change))):
        dataclasses.replace(good, **change)


def test_a_chain_keeps_its_task_apart_from_what_the_solver_found():
    direct = handmade_plan()
    assert direct.task is direct.scenario and type(direct.task) is cs.Scenario
    chain = plan_from_bytes(replace(direct, task_horizon=7).to_bytes())
    assert chain.horizon == chain.scenario.horizon == direct.horizon != 7
    assert_same(chain.task, replace(direct.task, horizon=7))
    parts = chain.scenario, chain.policy, chain.tube, chain.certificate, chain.summary
    for copy in (cs.Plan(*parts), replace(chain, scenario=chain.scenario.with_task())):
        assert copy.task.horizon == 7
