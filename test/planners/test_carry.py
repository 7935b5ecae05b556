"""Picking, carrying, putting down and letting go."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.simulation import judge
from contact_sls_core.physics.trials import play_on_mujoco
from contact_sls_core.scene.description import OBJECT
from contact_sls_core.terms.constraint import Enforcement
from contact_sls_core.terms.release import DropLimit

PANDA = Path(__file__).parents[2] / "examples/09_over_wall.yaml"


def link_gaps(scenario, states):
    shapes = scenario.scene.shapes
    own = [index for index, shape in enumerate(shapes) if shape.body == OBJECT]
    pairs = [(i, j) for i, shape in enumerate(shapes) if shape.body >= 0 for j in own]
    return np.array([scenario.system.distances(x, pairs).min() for x in states])


def test_a_block_goes_over_a_wall_and_is_let_go(planned, tmp_path):
    planned("over_wall").save(tmp_path / "plan.npz")
    plan = cs.load_plan(tmp_path / "plan.npz")
    assert plan.certificate.certified and plan.summary.skills == ("Carry",)
    assert plan.task.release and plan.task.max_drop == 0.005
    states, commands = play_on_mujoco(plan, [0, 1])
    assert judge(plan, states, commands).held.all()
    assert link_gaps(plan.scenario, states[:, -1]).min() >= 0.01
    x, y, z = plan.states[:, -7:-4].T
    assert z[np.abs(x - 0.12) < 0.03].min() > 0.125 and z.max() < 0.2 and np.abs(y).max() < 0.005
    assert np.abs(np.diff(x))[z[1:] < 0.0205].sum() < 0.001  # it is not dragged


def test_a_users_constraint_on_the_object_steers_the_carrying():
    class High(cs.Constraint):
        """The block keeps out of a ball on the table, half way."""

        enforcement = Enforcement.RUNS

        def values(self, path):
            return 0.07 - np.linalg.norm(path.states[..., -7:-4] - [0.12, 0.0, 0.02], axis=-1)

    scenario = cs.load_scenario("gripper_pick").with_task(object_goal=[0.24, 0, 0.02, 0, 0, 0, 1])
    plan = cs.solve(scenario, constraints=[High()])
    assert plan.certificate.certified and plan.summary.skills == ("Carry",)
    assert High().values(cs.Trajectory(plan.states, plan.commands)).max() < 0.0


def test_a_push_ends_with_a_release_too(planned):
    holding = planned("arms_bucket")
    plan = cs.solve(holding.task.with_task(release=True))
    assert plan.certificate.certified
    assert link_gaps(plan.scenario, cs.simulate(plan, 16).states[:, -1]).min() >= 0.01
    asked = replace(holding, scenario=holding.scenario.with_task(release=True))
    assert cs.simulate(asked).violated.all() and not cs.simulate(holding).violated.any()


def test_a_release_in_the_air_is_refused_with_its_cause():
    plan = cs.solve(cs.load_scenario("gripper_pick").with_task(release=True))
    assert not plan.certificate.certified
    assert any("no fixed shape carries it" in check.detail for check in plan.certificate.checks)


@pytest.mark.parametrize(("height", "drops"), [(0.003, False), (0.008, True), (0.04, True)])
def test_a_drop_counts_but_lowering_does_not(height, drops):
    scenario = cs.load_scenario("over_wall")
    commands = [[0, 0, z, 0.015, 0.015] for z in (0.02, 0.05, 0.08, 0.02 + height)]
    commands = np.array([*commands, [0, 0, 0.02 + height, 0.035, 0.035]])
    states = [np.array([0, 0, 0.02, 0.02, 0.02, *scenario.x0[-7:]])]
    for u in commands:
        states.append(scenario.system.step(states[-1], u))
    heights = np.array(states)[:, -5]
    values = DropLimit(scenario).values(cs.Trajectory(np.array(states), commands))
    assert heights[3] - heights[4] > 0.015 and values[:-1].max() < 0.0
    assert values[-1] == pytest.approx(heights[4] - 0.02 - 0.005, abs=1e-4)
    assert (values[-1] > 0.0) == drops


@pytest.mark.parametrize("wrong", [{"release": "yes"}, {"max_drop": 0}, {"max_drop": np.nan}])
def test_a_wrong_task_is_named(wrong):
    with pytest.raises(cs.InputError, match=next(iter(wrong))):
        cs.load_scenario("over_wall").with_task(**wrong)


@pytest.mark.slow
def test_a_panda_turns_the_block_on_its_way_over_the_wall():
    plan = cs.solve(cs.load_scenario(PANDA))
    assert plan.certificate.certified and plan.summary.skills == ("Carry",)
    assert judge(plan, *play_on_mujoco(plan, [0])).held.all()
