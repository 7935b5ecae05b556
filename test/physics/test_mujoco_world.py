"""The MuJoCo plant, against closed forms of the physics that it should have."""

import subprocess
import sys
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.sampling import LEAST_SURFACE_ERROR
from contact_sls_core.physics.world import MujocoWorld

PANDA = Path(__file__).parents[2] / "examples" / "04_own_robot.yaml"


def ramp(world, start, end, seconds):
    for fraction in np.linspace(0, 1, int(100 * seconds)):
        world.advance(start + fraction * (end - start), 0.01)


def with_object(scenario, **changes):
    scene = scenario.scene
    shapes = (*scene.shapes[:-1], replace(scene.shapes[-1], **changes))
    return replace(scenario, scene=replace(scene, shapes=shapes))


@pytest.mark.parametrize("name", [*cs.bundled_scenarios(), PANDA])
def test_a_scene_rests_at_its_start(name):
    scenario = cs.load_scenario(name)
    world = MujocoWorld(scenario, seed=None)
    world.advance(scenario.u0, 1.0)
    allowed = LEAST_SURFACE_ERROR if version("mujoco").startswith("3.") else 2e-4  # 3.2 is softer
    assert np.abs(scenario.space.difference(world.state, scenario.x0)).max() < allowed
    assert world.time == pytest.approx(1.0)


@pytest.mark.parametrize("name", ["allegro_cube", PANDA])
def test_mujoco_places_every_shape_where_the_scene_does(name):
    scenario = cs.load_scenario(name)
    world = MujocoWorld(scenario, seed=3)
    world.advance(scenario.u0 - 0.2, 3.0)
    placements = scenario.scene.shape_placements(world.state)
    for index, shape in enumerate(scenario.scene.shapes):
        if shape.kind != "polytope":  # MuJoCo moves a mesh's frame to its centre
            geom = world._data.geom(f"shape{index}")
            assert geom.xpos == pytest.approx(placements[index, :3, 3], abs=2e-4)
            assert geom.xmat == pytest.approx(placements[index, :3, :3].ravel(), abs=2e-3)


def test_a_pushed_object_lags_by_its_dry_friction_over_the_stiffness():
    world = MujocoWorld(cs.load_scenario("pusher"), table_friction=0.3)
    ramp(world, np.zeros(1), np.array([0.4]), 40.0)
    joint, ball = world.state
    assert 0.4 - joint == pytest.approx(0.3 * 0.01 * 9.81 / 1.0, rel=0.1)
    assert ball - joint == pytest.approx(0.1, abs=2e-4)


def test_a_joint_is_a_damped_second_order_system():
    world, path = MujocoWorld(cs.load_scenario("pusher")), []
    for _ in range(200):
        world.advance([-0.1], 0.01)
        path.append(world.state[0] / -0.1)
    overshoot = np.exp(-np.pi * 0.7 / np.sqrt(1 - 0.7**2))
    assert max(path) == pytest.approx(1 + overshoot, abs=0.005)
    assert path[-1] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "changes", [{}, {"kind": "sphere", "size": (0.14,)}], ids=["standing", "guided"]
)
def test_a_planar_object_coasts_as_far_as_coulomb_says(changes):
    scenario = with_object(cs.load_scenario("bucket_random"), **changes)
    world = MujocoWorld(scenario, seed=None, table_friction=0.1)
    world._data.qvel[1] = 0.5
    world.advance(scenario.u0, 1.0)
    assert world.state[7] - 0.6 == pytest.approx(0.5**2 / (2 * 0.1 * 9.81), rel=0.03)


def test_a_slow_push_that_sticks_and_slips_ends_where_the_quasistatic_model_does():
    scenario = cs.load_scenario(PANDA).with_model("paper")
    world, x = MujocoWorld(scenario, seed=None), scenario.x0
    end = scenario.u0 + np.array([0.1, 0.2, 0, 0.4, 0, -0.2, 0])
    ramp(world, scenario.u0, end, 12.0)
    for u in np.linspace(scenario.u0, end, 600):
        x = scenario.system.step(x, u, mass=10.0)
    assert x[7] - scenario.x0[7] > 0.1
    assert world.state[7:] == pytest.approx(x[7:], abs=2e-3)


def test_an_arm_sags_only_where_gravity_is_not_compensated():
    scenario = cs.load_scenario("allegro_cube_v4")
    joints = tuple(replace(joint, gravity_compensated=False) for joint in scenario.scene.joints)
    scene = replace(scenario.scene, joints=joints)
    world = MujocoWorld(replace(scenario, scene=scene), seed=None)
    world.advance(scenario.u0, 2.0)
    bodies = scene.body_placements(world.state)
    levers = [bodies[k] @ [*joints[k].center_of_mass, 1] - bodies[5][:, 3] for k in (5, 6, 7)]
    moment = sum(joints[k].mass * lever[:3] for k, lever in enumerate(levers, 5))
    torque = np.cross(moment, scene.gravity) @ bodies[5][:3, :3] @ joints[5].axis
    assert world.state[5] - scenario.u0[5] == pytest.approx(torque / joints[5].stiffness, rel=1e-3)


def test_a_pose_is_late_and_noisy_within_what_is_declared():
    scenario = cs.load_scenario("bucket")
    world = MujocoWorld(scenario, seed=2, pose_delay=0.1)
    before = world.state[6:]
    world.shove([0.05, 0.0, 0.7])
    after = world.state[6:]
    assert after - before == pytest.approx([0.05, 0, 0.7], abs=1e-5)
    for seconds, pose in ((0.09, before), (0.02, after)):
        world.advance(scenario.u0, seconds)
        worst = np.abs([world.measured_pose() - pose for _ in range(300)]).max(axis=0)
        assert worst == pytest.approx([0.001, 0.001, 0.005], rel=0.03)
    assert world.measured_joints().tolist() == world.state[:6].tolist()


def test_a_shove_into_an_arm_does_not_fling_the_object():
    scenario = cs.load_scenario("bucket_random")
    world = MujocoWorld(scenario, seed=None)
    world.shove([0.38, 0, 0])
    world.advance(scenario.u0, 1.0)
    assert world.state[6] == pytest.approx(0.55 - 0.0675 - 0.14, abs=0.003)


def test_seeds_repeat_and_differ_and_time_may_pass_in_any_pieces():
    scenario = cs.load_scenario("bucket_squeeze")
    worlds = [MujocoWorld(scenario, seed) for seed in (1, 1, 2)]
    for world, pieces in zip(worlds, (1, 7001, 1), strict=True):
        for _ in range(pieces):
            world.advance(scenario.u0 - 0.3, 2.0 / pieces)
    assert worlds[0].state == pytest.approx(worlds[1].state, abs=1e-12)
    assert np.abs(worlds[0].state - worlds[2].state).max() > 1e-4


def test_bad_input_changes_nothing():
    scenario = cs.load_scenario("bucket")
    world = MujocoWorld(scenario)
    before = world.state
    for call, cause in [
        (lambda: world.advance([np.nan] * 6, 0.1), "finite"),
        (lambda: world.advance([0.0] * 5, 0.1), "6 values"),
        (lambda: world.advance(scenario.u0, -1), "0 or more"),
        (lambda: world.shove([1.0]), "x, y, theta"),
        (lambda: MujocoWorld(scenario, pose_delay=np.inf), "pose_delay"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            call()
    assert (world.time, world.state.tolist()) == (0, before.tolist())


def test_the_plant_shares_no_dynamics_code_with_the_planner():
    code = (
        "import sys, contact_sls_core as cs;"
        "from contact_sls_core.physics.world import MujocoWorld;"
        "s = cs.load_scenario('box'); MujocoWorld(s).advance(s.u0, 0.1);"
        "print([m for m in sys.modules if m.startswith(('numba', 'contact_sls_core.contact'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
