"""Objects that look the same in several orientations."""

from importlib.resources import files

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.scene.space import StateSpace


@pytest.fixture
def symmetric(tmp_path):
    def load(name, orders):
        text = (files("contact_sls_core.scene") / f"scenarios/{name}.yaml").read_text()
        text = text.replace("\nobject:\n", f"\nobject:\n  symmetry: {orders}\n")
        (tmp_path / "task.yaml").write_text(text)
        return cs.load_scenario(tmp_path / "task.yaml")

    return load


@pytest.mark.parametrize(
    ("orders", "group"), [((4, 4, 4), "O"), ((2, 2, 2), "D2"), ((1, 1, 3), "C3")]
)
def test_the_seen_angle_is_the_least_over_scipys_group(orders, group):
    poses, turns = StateSpace(0, "spatial", orders), Rotation.random(40, 1)
    first, second = (np.hstack([np.zeros((20, 3)), q]) for q in np.split(turns.as_quat(), 2))
    errors = turns[20:].inv() * turns[:20]
    least = np.min([(errors * one).magnitude() for one in Rotation.create_group(group)], axis=0)
    assert np.linalg.norm(poses.seen_difference(first, second), axis=1) == pytest.approx(least)


@pytest.mark.parametrize("orders", [(1, 1, 0), (2, 2, 0)])
def test_only_the_tilt_of_a_can_is_seen(orders):
    poses, turns = StateSpace(0, "spatial", orders), Rotation.random(20, 2)
    seen = poses.seen_difference(np.hstack([np.zeros((20, 3)), turns.as_quat()]), np.eye(7)[6])
    cosines = turns.apply([0, 0, 1])[:, 2]
    tilts = np.arccos(np.abs(cosines) if orders[0] == 2 else cosines)
    assert np.linalg.norm(seen, axis=1) == pytest.approx(tilts) and np.abs(seen[:, 5]).max() < 1e-9


def test_a_can_is_pushed_without_its_angle(planned):
    plan = planned("can")
    assert plan.certificate.certified and plan.policy.gains.any()
    assert not plan.policy.gains[..., -1].any()
    world = MujocoWorld(plan.scenario, 1)
    assert np.ptp([world.measured_pose()[2] for _ in range(20)]) > 4.0
    assert cs.simulate(plan, 2, plant="mujoco").held.all()
    assert plan.tube.contains(-1, plan.states[-1] + [0, 0, 0, 0, 2.5])


def test_a_cube_is_not_turned_to_a_goal_that_it_already_looks_like(symmetric, tmp_path):
    goal = [0, 0, 0.1, *Rotation.from_euler("xz", [90, 90], degrees=True).as_quat()]
    cs.solve(symmetric("gripper_pick", [4, 4, 4]).with_task(object_goal=goal)).save(
        tmp_path / "p.npz"
    )
    plan = cs.load_plan(tmp_path / "p.npz")  # this gripper cannot turn anything
    assert plan.certificate.certified and plan.scenario.goal == pytest.approx(goal)
    assert cs.simulate(plan, 1, plant="mujoco").held.all() and cs.verify(plan, 8).passed


@pytest.mark.parametrize(
    ("orders", "cause"),
    [
        ([1, 1, 0], "do not have this symmetry"),
        ([1, 1, 4], "do not have this symmetry"),
        ([4, 1, 5], "no object has"),
        ([1, 1, -2], "no object has"),
        ([1, 1], "must have 3 values"),
    ],
)
def test_a_wrong_symmetry_is_refused(symmetric, orders, cause):
    with pytest.raises(cs.ScenarioError, match=f"object.symmetry.*{cause}"):
        symmetric("push_t", orders)
