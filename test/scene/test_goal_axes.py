"""A goal tolerance with one limit for each world axis."""

import re
from importlib.resources import files

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.scene.scenario import Tolerance


@pytest.fixture
def load(tmp_path):
    def with_tolerance(tolerance):
        text = (files("contact_sls_core.scene") / "scenarios/push_box.yaml").read_text()
        text = re.sub(r"(?m)^goal_tolerance:.*", "", text) + f"\ngoal_tolerance: {tolerance}\n"
        (tmp_path / "task.yaml").write_text(text)
        return cs.load_scenario(tmp_path / "task.yaml")

    return with_tolerance


def test_the_tolerance_is_a_box_along_the_worlds_axes(load):
    scenario = load("{position: [4 cm, 10 mm]}")
    assert scenario.goal_tolerance == Tolerance((0.04, 0.01))
    offsets = np.array([[0.038, -0.009, 2.0], [0.0, 0.02, 0.0], [-0.06, 0.0, 0.0]])
    states = scenario.space.join(scenario.u0, scenario.goal + offsets)
    np.testing.assert_allclose(scenario.goal_ratio(states), [0.95, 2.0, 1.5])
    np.testing.assert_allclose(load("{position: [.inf, 1 cm]}").goal_ratio(states), [0.9, 2, 0])


@pytest.mark.parametrize(
    ("position", "cause"),
    [
        ("[1 mm, 2 mm, 3 mm]", "one for each of x, y"),
        ("[]", "got 0"),
        ("[0, 1 mm]", "above 0"),
        ("[1 deg, 1 mm]", "unknown unit"),
    ],
)
def test_wrong_limits_are_named(load, position, cause):
    with pytest.raises(cs.ScenarioError, match=f"(?s)goal_tolerance.position.*{cause}"):
        load(f"{{position: {position}}}")


def test_a_box_is_pushed_into_a_strip(load, tmp_path):
    scenario = load("{position: [.inf, 8 mm]}")
    cs.solve(scenario).save(tmp_path / "plan.npz")
    plan = cs.load_plan(tmp_path / "plan.npz")
    assert plan.certificate.certified and plan.task.goal_tolerance == scenario.goal_tolerance
    assert any("the tolerance is 8 mm in y," in one.detail for one in plan.certificate.checks)
    assert np.abs(cs.simulate(plan, 32).states[:, -1, 3] - scenario.goal[1]).max() <= 0.008
