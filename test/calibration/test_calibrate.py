"""A calibration finds what a cell differs in, and says what the runs cannot show."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from benchmarks.calibration import mistaken, on_cell
from contact_sls_core.calibration.calibrate import Calibration, calibrate
from contact_sls_core.calibration.cleaning import cleaned
from contact_sls_core.calibration.fit import Fit
from contact_sls_core.calibration.quantities import bias_of, with_values
from contact_sls_core.calibration.scenario_file import write_scenario
from contact_sls_core.calibration.sensors import measured_noise, oldest_pose
from contact_sls_core.cli.main import main
from contact_sls_core.physics.world import POSE_DELAY, MujocoWorld
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.policy.run_record import Trace
from contact_sls_core.policy.springs import measured_compliance
from contact_sls_core.scene.loading import scenario_path
from contact_sls_core.scene.support import support_of


def pushes(cell, count, seed):
    """Short pushes on the model from all sides, with a noisy pose at each end and no setpoints."""
    rng, traces, times = np.random.default_rng(seed), [], np.linspace(0.0, 3.0, 16)
    for _ in range(count):
        side, slant = 1j ** rng.integers(4), np.exp(1j * rng.uniform(-0.7, 0.7))
        way = side * (-0.06 + 1j * rng.uniform(-0.035, 0.035) + 0.01 * times * slant)
        path = np.column_stack([way.real, way.imag])
        x = np.append(path[0], np.zeros(3))
        for u in path:
            x = cell.system.step(x, u, stiffness=1e3)
        poses = np.array([np.zeros(3), x[2:]]) + rng.normal(size=(2, 3)) * [2e-4, 2e-4, 2e-3]
        traces.append(Trace.of(times, path, np.nan * path, times[[0, -1]], poses))
    return traces


def as_csv(traces, path):
    lines = ["run,t,x,y,object_x,object_y,object_theta"]
    for run, trace in enumerate(traces):
        seen = dict(zip(trace.pose_times, trace.poses.tolist(), strict=True))
        for t, joints in zip(trace.times, trace.joints, strict=True):
            lines.append(",".join(map(str, [run, t, *joints, *seen.get(t, [""] * 3)])))
    path.write_text("\n".join(lines))


def test_the_command_finds_the_support_and_covers_other_pushes(tmp_path, capsys):
    scenario = cs.load_scenario("push_box")
    cell = with_values(scenario, {"support": -0.5, "center_x": 0.01, "surface": -1e-3})
    as_csv(pushes(cell, 24, 0), log := tmp_path / "pushes.csv")
    assert (
        main(["calibrate", "push_box", str(log), "-o", str(tmp_path / "new.yaml"), "--json"]) == 0
    )
    report, new = json.loads(capsys.readouterr().out), cs.load_scenario(tmp_path / "new.yaml")
    found, true = support_of(new.scene), support_of(cell.scene)
    assert found.radii[0] < true.radii[1] < found.radii[2] < 1.5 * found.radii[0]
    assert np.allclose(found.center, [0.01, 0.0], atol=1.5e-3)
    assert new.scene.shapes[-1].size == pytest.approx(cell.scene.shapes[-1].size, abs=6e-4)
    assert {"table_friction", "stiffness", "latency", "noise"} <= set(report["undetermined"])
    assert report["error"]["after"][1] < 0.2 * report["error"]["before"][1]
    assert (tmp_path / "new.png").read_bytes().startswith(b"\x89PNG")
    others = calibrate(scenario, pushes(cell, 24, 0)).predict(pushes(cell, 100, 1))
    assert others.coverage >= 0.95 and (others.highest - others.lowest)[:, :2].mean() < 0.006


@pytest.mark.slow
def test_a_rougher_cell_with_its_mass_off_centre_fails_before_and_holds_after(planned):
    scenario, cell = mistaken(cs.load_scenario("push_box"))
    held, traces = on_cell(planned("push_box"), cell, range(3))
    late = [replace(trace, pose_times=trace.pose_times + 0.15) for trace in traces]
    result = calibrate(scenario, late)
    support = support_of(result.scenario.scene)
    assert held == 0 and support.friction == pytest.approx(support_of(cell.scene).friction, rel=0.2)
    assert np.allclose(support.center, cell.scene.object.support_center, atol=2e-3)
    assert result.latency == pytest.approx(0.15 + POSE_DELAY, abs=0.05)
    assert result.latency < result.scenario.pose_latency < 0.3
    assert 1e-3 < result.scenario.uncertainty.position_noise < 1.5e-3
    plan = plan_from_bytes(cs.solve(result.scenario).to_bytes())
    assert plan.certificate.certified and on_cell(plan, cell, range(3, 6))[0] == 3


@pytest.mark.slow
def test_the_mass_of_a_carried_object_is_found(planned):
    scenario = cs.load_scenario("gripper_pick")
    traces = on_cell(planned("gripper_pick"), with_values(scenario, {"mass": 0.4}), range(5))[1]
    result = calibrate(scenario, traces)
    assert result.fit.values["mass"] == pytest.approx(0.4, abs=0.15)
    assert result.coverages[1].share == 1.0 and not result.is_worse


def test_five_short_runs_find_the_friction_from_a_wrong_start():
    cell = cs.load_scenario("push_box")
    cell = with_values(cell, {"friction": -1.0})
    result = calibrate(with_values(cell, {"friction": 1.5}), pushes(cell, 5, 0))
    assert result.fit.values["friction"] == pytest.approx(-1.5, abs=0.3)
    assert not result.is_worse and result.coverage(pushes(cell, 10, 1)).share >= 0.9


def test_the_cameras_bias_is_found_and_declared():
    scenario, bias = cs.load_scenario("push_box"), [0.004, -0.003, 0.0]
    traces = [replace(one, poses=one.poses + bias) for one in pushes(scenario, 16, 4)]
    result = calibrate(scenario, traces)
    assert bias_of(scenario, result.fit.values) == pytest.approx(bias, abs=1e-3)
    assert 0.0035 < result.scenario.uncertainty.position_bias < 0.006
    assert any("poses are off by +" in note for note in result.notes)


def test_a_right_scenario_is_not_made_worse_and_a_worse_one_is_told():
    scenario = cs.load_scenario("push_box")
    result = calibrate(scenario, pushes(scenario, 6, 5))
    assert not result.is_worse and not result.fit.values.get("friction")
    assert replace(result, after=result.before._replace(errors=2 * result.before.errors)).is_worse
    old = result.coverages[0]
    for new in (old._replace(inside=np.arange(6) < 3), old._replace(widths=2 * old.widths)):
        assert replace(result, coverages=(old, new)).is_worse


def test_runs_of_something_else_or_too_few_are_named():
    scenario = cs.load_scenario("push_box")
    traces = pushes(scenario, 10, 2)
    with pytest.raises(cs.InputError, match="at least 3 are needed"):
        calibrate(scenario, traces[:2])
    with pytest.raises(cs.InputError, match="in 0 stretches"):
        calibrate(scenario, [])
    mirrored = calibrate(scenario, [replace(one, joints=-one.joints) for one in traces])
    assert not mirrored.explains_motion and "joints' signs" in mirrored.notes[0]


def test_a_y_up_log_without_heights_explains_nothing_and_gives_no_advice():
    scenario, times, traces = cs.load_scenario("push_box"), np.arange(0.0, 6.0, 0.04), []
    for slant in (-0.2, -0.1, 0.1, 0.2):
        path, states = np.outer(times, [0.03, 0.03 * slant]) + scenario.u0, [scenario.x0]
        for u in path:
            states.append(scenario.system.step(states[-1], u, stiffness=1e3))
        traces.append(Trace.of(times, path, np.nan * path, times, np.array(states)[1:, 2:]))
    assert calibrate(scenario, traces).explains_motion
    noise = np.random.default_rng(0).normal(0.0, 5e-4, (len(times), 3))
    y_up = [replace(one, poses=one.poses * [1, 0, 0] + [0, 0.025, 0] + noise) for one in traces]
    result = calibrate(scenario, y_up)
    (note,) = result.notes
    assert not result.explains_motion and "z axis must point up" in note


@pytest.mark.slow
def test_repeated_poses_and_outliers_are_dropped_and_a_shove_sets_no_range():
    scenario, times = cs.load_scenario("push_box"), np.arange(0.0, 10.0, 0.01)
    poses = np.random.default_rng(0).normal(0.0, 1e-3, (100, 3)) + 0.01 * times[::10, None] + 0.3
    poses[40] = 0.0
    trace = Trace.of(times, *[np.zeros((1000, 2))] * 2, times, poses.repeat(10, axis=0))
    kept = cleaned(trace, scenario.space.of_object)
    assert np.array_equal(kept.poses, np.delete(poses, 40, axis=0))
    traces = pushes(scenario, 16, 3)
    traces[5].poses[1, 1] += 0.05
    result = calibrate(scenario, traces)
    assert result.scenario.uncertainty.position_noise < 3e-3
    assert any(note.startswith("1 stretches are missed") for note in result.notes)


def test_an_off_centre_push_turns_the_object_as_on_mujoco():
    scenario = cs.load_scenario("push_box")
    stated = replace(scenario.scene.object, friction_radii=(0.07,) * 3)
    cell = replace(scenario, scene=replace(scenario.scene, object=stated))
    cell = with_values(cell, {"center_y": 0.015})
    world, x = MujocoWorld(cell, None), cell.x0
    for u in cell.u0 + np.outer(np.linspace(0, 1, 200), [0.06, 0.0]):
        world.advance(u, 0.02)
        x = cell.system.step(x, u)
    assert x[-1] > 0.1 and x[-1] == pytest.approx(world.state[-1], rel=0.3)


def test_noise_age_and_stiffness_come_from_the_samples_alone():
    rng, times = np.random.default_rng(0), np.arange(0.0, 20.0, 0.02)
    joints, load = 0.1 * np.sin([times, 2 * times]).T, 5.0 * np.sin([0.7 * times, times]).T ** 2
    setpoints = joints + load / 400.0 + 0.1 * np.gradient(joints, times, axis=0)
    poses = 0.1 * np.cos([times] * 3).T + rng.normal(size=(1000, 3)) * [1e-3, 5e-4, 4e-3]
    poses[::97] += 0.5
    efforts = load + 3.0 + rng.normal(0.0, 0.1, load.shape)
    trace = Trace(times, joints, setpoints, efforts, times, poses, np.full(1000, 0.3))
    noise = measured_noise(cs.load_scenario("push_box"), [trace])
    assert (noise["position_noise"], noise["angle_noise"]) == pytest.approx((2e-3, 8e-3), rel=0.15)
    assert oldest_pose([trace]) == pytest.approx(0.32)
    compliance, error = measured_compliance([trace], 0)
    assert 1.0 / compliance == pytest.approx(400.0, rel=0.03) and error < 0.02 * compliance
    assert measured_compliance([replace(trace, efforts=np.nan * efforts)], 0)[1] == math.inf
    noisy = replace(trace, efforts=efforts + rng.normal(0.0, 2.5, load.shape))
    compliance, error = measured_compliance([noisy], 0)
    assert 1.0 / compliance > 800.0 and compliance + 4.0 * error > 1.0 / 400.0


CHANGES = {"friction": 0.3, "stiffness": -0.2, "lag": 0.1}
FLAT = {"table_friction": 0.2, "surface": -1e-3}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("pusher", FLAT),
        ("bucket", FLAT | {"support": 0.1, "center_x": 0.01}),
        ("push_t", FLAT | {"center_y": -0.004}),
        ("pivot_wall", {"mass": 0.4, "center_x": 0.01, "center_z": -0.003}),
    ],
)
def test_the_written_file_loads_as_the_calibrated_scenario(name, changes, tmp_path):
    source = tmp_path / "in" / "task.yaml"
    source.parent.mkdir()
    robots, text = scenario_path(name).parents[1] / "robots", scenario_path(name).read_text()
    (source.parent / "robots").symlink_to(robots)
    text = text.replace("package://contact_sls_core/scene/robots", "robots")
    source.write_text(text + 'name: "null: [x] # {y} 1e3 ü"\n')
    original, values = cs.load_scenario(source).with_model("physical"), CHANGES | changes
    expected = replace(with_values(original, values), pose_latency=0.25)
    result = Calibration(original, expected, Fit(values, {}, [], None), (), (), None, None, None)
    write_scenario(result, source, tmp_path / "out.yaml")
    new = cs.load_scenario(tmp_path / "out.yaml")
    assert (new.name, new.model, new.pose_latency) == (original.name, "physical", 0.25)
    assert (new.horizon, new.uncertainty) == (original.horizon, original.uncertainty)
    assert np.allclose(new.x0, expected.x0) and np.allclose(new.goal, expected.goal)
    for key in ("stiffness", "damping"):
        assert np.allclose(new.scene.joint_values(key), expected.scene.joint_values(key), rtol=1e-3)
    for ours, theirs in zip(new.scene.shapes, expected.scene.shapes, strict=True):
        assert np.allclose(ours.placement, theirs.placement, atol=1e-6)
        assert ours.size == pytest.approx(theirs.size, abs=1e-6)
    for link, _ in new.scene.contacts:
        friction = expected.scene.shapes[link].friction
        assert new.scene.shapes[link].friction == pytest.approx(friction, rel=1e-3)
    ours, theirs = support_of(new.scene), support_of(expected.scene)
    assert np.allclose([ours.friction, *ours.radii], [theirs.friction, *theirs.radii], rtol=1e-3)
    assert np.allclose(ours.center, theirs.center, atol=1e-6)
    assert new.scene.object.mass == pytest.approx(expected.scene.object.mass, rel=1e-3)
