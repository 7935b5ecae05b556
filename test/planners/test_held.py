"""Tasks that begin with the object in a grip."""

from importlib.resources import files

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.physics.world import MujocoWorld


@pytest.fixture
def held(tmp_path):
    def load(left=0.02, right=0.02, mass=0.1):
        text = (files("contact_sls_core.scene") / "scenarios/over_wall.yaml").read_text()
        for old, new in (
            ("left: {start: 0.03}", f"left: {{start: {left}}}"),
            ("right: {start: 0.03}", f"right: {{start: {right}}}"),
            ("start: {position: [0, 0, 0.02]}", "start: {position: [0, 0, 0.12]}\n  held: true"),
            ("mass: 0.1", f"mass: {mass}"),
            ("  start_position: 2 mm\n", ""),
        ):
            text = text.replace(old, new)
        (tmp_path / "task.yaml").write_text(text)
        return cs.load_scenario(tmp_path / "task.yaml")

    return load


@pytest.mark.parametrize("mass", [0.02, 0.3])
def test_the_first_command_holds_the_object_on_mujoco(held, mass):
    scenario = held(mass=mass)
    squeeze = 1000.0 * (scenario.x0[3:5] - scenario.u0[3:5] - 0.001)
    np.testing.assert_allclose(squeeze, 8.0 * mass * 9.81 / 2.0, rtol=0.02)
    world = MujocoWorld(scenario, None)
    world.advance(scenario.u0, 1.0)
    np.testing.assert_allclose(world.state, scenario.x0, atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"left": 0.023, "right": 0.024}, "3.0 mm away"),
        ({"left": 0.015}, "5.0 mm inside"),
        ({"left": 0.03}, "cannot carry"),
        ({"mass": 50}, "cannot carry"),
    ],
)
def test_a_grip_that_is_none_is_refused(held, changes, cause):
    with pytest.raises(cs.ScenarioError, match=f"object.held.*{cause}"):
        held(**changes)


def test_a_held_block_is_put_down_behind_the_wall(held):
    plan = cs.solve(held())
    assert plan.certificate.certified and plan.summary.skills == ("Carry",)
    assert cs.simulate(plan, 2, plant="mujoco").held.all()


def test_a_plan_begins_where_a_pick_ended(planned):
    pick = planned("gripper_pick")
    run = cs.simulate(pick, 1, plant="mujoco")
    joints, pose = pick.scenario.space.split(run.states[0, -1])
    goal = [0.15, 0.05, 0.02, 0, 0, 0, 1]
    place = cs.solve(pick.task.with_task(pose, goal, joints, run.commands[0, -1], release=True))
    assert place.certificate.certified and place.summary.skills == ("Carry",)
    assert cs.simulate(place, 2, plant="mujoco").held.all()
