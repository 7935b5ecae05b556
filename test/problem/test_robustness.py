"""The costs that keep plans of the physical model away from fragile motions."""

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.problem.trajectory import displaced, play
from contact_sls_core.terms.robustness import FrictionUseCost, SensitivityCost


def push(name, way):
    scenario = cs.load_scenario(name)
    commands = scenario.u0 + np.linspace(0.0, 1.0, 12)[:, None] * way
    return scenario, play(scenario, commands, scenario.kappa)


@pytest.mark.parametrize(
    ("name", "way", "make"),
    [
        ("push_box", [0.08, 0.02], lambda scenario: SensitivityCost(scenario, 1.0, 1.0)),
        ("pivot_wall", [0.02, 0.002, 0.01], lambda scenario: FrictionUseCost(scenario, 1.0)),
    ],
)
def test_the_gradients_match_finite_differences(name, way, make):
    scenario, path = push(name, way)
    cost, space = make(scenario), scenario.space
    change = np.random.default_rng(0).normal(size=(13, space.size + space.n_joints))
    ahead, behind = (cost.total(displaced(space, path, h * change)) for h in (1e-7, -1e-7))
    slopes = cost.jacobian(space, path).stage @ change[:-1, :, None]
    expected = 2.0 * (cost.values(path) * slopes[..., 0]).sum()
    assert abs(expected) > 0.1 and (ahead - behind) / 2e-7 == pytest.approx(expected, rel=0.01)


def test_only_a_push_that_turns_depends_on_the_support():
    (scenario, straight), (_, turning) = push("push_box", [0.08, 0]), push("push_box", [0.08, 0.02])
    cost = SensitivityCost(scenario, 1.0, 0.0)
    assert cost.total(straight) < 1e-6 and cost.total(turning) > 0.1


def test_a_finger_that_drags_uses_more_friction_than_one_that_presses():
    scenario, pressing = push("pivot_wall", [0.02, 0, 0])
    cost = FrictionUseCost(scenario, 1.0)
    assert cost.total(push("pivot_wall", [0.02, 0.03, 0])[1]) > 10 * cost.total(pressing)
