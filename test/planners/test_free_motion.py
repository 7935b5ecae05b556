"""Paths that touch nothing, the tips' kinematics, and grips from near and far."""

from dataclasses import replace

import numpy as np
import pytest
from random_scenes import placement

import contact_sls_core as cs
from contact_sls_core.contact.system import distances_of
from contact_sls_core.planners.kinematics.free_motion import FreeSpace
from contact_sls_core.planners.kinematics.homing import path_home
from contact_sls_core.planners.kinematics.tips import tips_of
from contact_sls_core.scene.description import WORLD, Clearance, Shape


def densely(corners, pose):
    joints = np.linspace(corners[:-1], corners[1:], 60).reshape(-1, corners.shape[1])
    return np.hstack([joints, np.tile(pose, (len(joints), 1))])


@pytest.mark.parametrize(("name", "spread"), [("box_obstacle", 0.2), ("arms_bucket", 0.6)])
def test_a_path_between_free_postures_keeps_every_pair_apart(name, spread):
    scenario, rng, detours = cs.load_scenario(name), np.random.default_rng(1), 0
    free, (start, pose) = FreeSpace.of(scenario.scene, 0.015), np.split(scenario.x0, [-3])
    drawn = np.clip(start + spread * rng.normal(size=(200, len(start))), *free.limits)
    room = free.distances.at(np.hstack([drawn, np.tile(pose, (200, 1))])) - free.required
    for first, last in drawn[room.min(axis=1) > 0.015][:24].reshape(-1, 2, len(start)):
        path = free.path(first, last, pose, 0.3, rng)
        np.testing.assert_allclose(path[[0, -1]], [first, last])
        assert free.length(np.diff(path, axis=0)).max() < 0.3 + 0.015
        assert (free.distances.at(densely(path, pose)) - free.required).min() > 0.005
        detours += not free.is_direct(first, last, pose, 0.0)
    assert detours >= 2


def test_a_path_also_avoids_a_shape_that_the_scenario_pairs_with_nothing():
    scenario = cs.load_scenario("push_box")
    post = Shape("post", "capsule", WORLD, placement((-0.2, 0.0, 0.05)), (0.03, 0.1))
    scene = replace(scenario.scene, shapes=(*scenario.scene.shapes, post))
    path = path_home(replace(scenario, scene=scene), np.array([-0.35, 0.0]), scenario.x0[2:])
    places = densely(np.vstack([[-0.35, 0.0], path]), scenario.x0[2:])[:, :2]
    assert np.linalg.norm(places - [-0.2, 0.0], axis=1).min() > 0.038


def test_no_path_leads_through_a_wall():
    scenario = cs.load_scenario("push_box")
    wall = Shape("wall", "box", WORLD, placement((-0.2, 0.0, 0.05)), (0.002, 2.0, 0.1))
    scene = replace(scenario.scene, shapes=(*scenario.scene.shapes, wall))
    with pytest.raises(cs.SolveError, match="no path to the start"):
        path_home(replace(scenario, scene=scene), np.array([-0.35, 0.0]), scenario.x0[2:])


def test_a_hand_that_is_almost_home_does_not_let_go():
    scenario = cs.load_scenario("hand_cube")
    joints, pose = np.split(scenario.x0, [16])
    np.testing.assert_array_equal(path_home(scenario, joints - 0.02, pose), [joints])


def test_a_tip_has_the_scenes_kinematics_and_reaches_its_targets_upright():
    scenario, rng = cs.load_scenario("panda_push_t"), np.random.default_rng(0)
    (tip,), start = tips_of(scenario), scenario.x0[:7]
    joints, change = start + 0.3 * rng.normal(size=7), 1e-6 * rng.normal(size=7)
    frames = tip.frames(np.array([joints, joints + change]))
    body = scenario.scene.body_placements(np.append(joints, np.zeros(3)))[6]
    np.testing.assert_allclose(frames.position[0], (body @ [*tip.center, 1.0])[:3], atol=1e-12)
    np.testing.assert_allclose(
        np.diff(frames.position, axis=0)[0], frames.jacobian[0, :3] @ change, atol=1e-10
    )
    targets, free = np.array([[0.4, 0.2], [0.6, -0.3], [1.5, 0.0]]), FreeSpace.of(tip.scene, 0.0)
    postures, misses = tip.postures(targets, np.tile([2.0, 2.0, 0.0], (3, 1)), start, free)
    assert misses[:2].max() < 5e-4 and misses[2] > 0.4
    assert np.abs(tip.frames(postures[:2]).tilt).max() < 0.05


@pytest.mark.slow
def test_a_gripper_comes_over_a_wall_and_picks_up_a_block():
    scenario = cs.load_scenario("gripper_pick")
    wall = Shape("wall", "box", WORLD, placement((-0.15, 0.0, 0.06)), (0.02, 1.2, 0.12))
    scene, index = scenario.scene, len(scenario.scene.shapes)
    pairs = tuple((i, index) for i, shape in enumerate(scene.shapes) if shape.body >= 0)
    clearances = (*scene.clearances, *(Clearance(*pair, 0.005) for pair in pairs))
    scene = replace(scene, shapes=(*scene.shapes, wall), clearances=clearances)
    far = replace(scenario, scene=scene).with_task(joint_start=[-0.3, 0.1, 0.05, 0.03, 0.03])
    plan = cs.solve(far)
    assert plan.certificate.certified and plan.states[-1, 7] == pytest.approx(0.12, abs=0.005)
    assert distances_of(scene, pairs).at(cs.simulate(plan, 10).states).min() > 0.005
    assert cs.verify(plan, 50, seed=1).passed


def test_homing_takes_no_straight_line_that_grazes_the_object():
    scenario, joints = cs.load_scenario("push_t"), np.array([-0.323, 0.454])
    path = np.vstack([joints, path_home(scenario, joints, scenario.x0[2:])])
    distances = distances_of(scenario.scene, scenario.scene.contacts)
    assert distances.at(densely(path, scenario.x0[2:])).min() > 0.002


def test_homing_does_not_drop_what_the_robot_carries():
    scenario = cs.load_scenario("gripper_pick").with_task(joint_start=[0.1, 0, 0.1, 0.03, 0.03])
    with pytest.raises(cs.SolveError, match="would drop"):
        path_home(scenario, np.array([0.0, 0.0, 0.12, 0.02, 0.02]), scenario.goal)
