"""A camera with a constant error."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.draws import draw
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_ros.settings.cell import ToleranceSettings
from contact_sls_ros.simulation.worlds import ModelWorld

WIDTHS = np.array([0.003, 0.003, 0.015])


@pytest.fixture
def biased():
    uncertainty = cs.Uncertainty(position_bias=0.003, angle_bias=0.015)
    return cs.load_scenario("push_box").with_uncertainty(uncertainty)


def assert_constant_and_within_the_range(errors):
    np.testing.assert_allclose(errors, errors[:, :1] + 0.0 * errors, atol=1e-5)
    shares = errors[:, 0] / WIDTHS
    assert np.abs(shares).max() <= 1.001 and (np.ptp(shares, axis=0) > 1.0).all()


def test_each_rollout_has_one_bias_and_the_joints_have_none(biased):
    noise = draw(biased, 16, np.random.default_rng(0))[1].noise
    assert not noise[..., :2].any()
    assert_constant_and_within_the_range(noise[..., 2:])


def test_each_simulated_cell_has_one_bias(biased):
    worlds = [MujocoWorld(biased, seed) for seed in range(12)]
    errors = [[one.measured_pose() - one.state[2:] for _ in range(3)] for one in worlds]
    assert_constant_and_within_the_range(np.array(errors))
    worlds = [ModelWorld(biased, seed, True) for seed in range(12)]
    errors = [[one.measure()[1] - one.state[2:] for _ in range(3)] for one in worlds]
    assert_constant_and_within_the_range(np.array(errors))


def test_a_bias_that_was_not_declared_breaks_the_promise(planned):
    plan = planned("push_box")
    worse = replace(plan.scenario.uncertainty, position_bias=0.015)
    assert cs.simulate(plan, 32).held.all()
    assert cs.simulate(plan, 32, uncertainty=worse).held.mean() < 0.5


def test_the_monitor_does_not_take_the_bias_for_an_exit(biased):
    exact = ToleranceSettings().allowance(biased.with_uncertainty(cs.Uncertainty()))
    np.testing.assert_allclose((ToleranceSettings().allowance(biased) - exact)[2:], WIDTHS)
