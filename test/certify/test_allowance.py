"""Widening a finished tube."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.allowance import with_creep_allowance, with_link_allowance
from contact_sls_core.policy.controller import Policy
from contact_sls_core.policy.pace import Pace
from contact_sls_core.policy.tube import Tube
from contact_sls_core.problem.problem import Problem
from contact_sls_core.scene.settings import typical_lever


def resting(name):
    scenario = replace(cs.load_scenario(name), horizon=3)
    states, commands = np.tile(scenario.x0, (4, 1)), np.tile(scenario.u0, (3, 1))
    flat = scenario.space.flat(states)
    return scenario, Tube(scenario.space, states, flat, flat, commands, commands)


def test_a_cramped_arm_does_not_hold_the_other_back():
    scenario, tube = resting("arms_bucket")
    lever = typical_lever(scenario.scene)

    class Cramped(cs.Constraint):
        name, curvature = "cramped", 0.0

        def values(self, path):
            return path.states[..., 0] - scenario.x0[0] - 1.5e-3 / lever

    wider = with_link_allowance(Problem.of(scenario, (), (Cramped(),)), tube, (4e-3, 1e-3))
    expected = np.outer([0, 1, 1, 1], [1e-3] * 3 + [4e-3] * 3 + [0] * 3)
    np.testing.assert_allclose(0.5 * lever * wider.width, expected, atol=1e-12)


@pytest.mark.parametrize(("name", "sinks"), [("iiwa_lift", True), ("arms_bucket", False)])
def test_only_a_spatial_object_sinks_and_only_with_time(name, sinks):
    scenario, tube = resting(name)
    limits = scenario.scene.joint_values("lower"), scenario.scene.joint_values("upper")
    gains = np.zeros((3, 1, len(scenario.u0), scenario.space.size))
    pace = Pace(np.array([1.0, 2.0, 3.0]), settle_time=4.0)
    policy = Policy(tube.reference, tube.command_lower, gains, *limits, pace=pace)
    wider = with_creep_allowance(Problem.of(scenario), policy, tube, 1e-3)
    expected = np.zeros_like(tube.lower)
    expected[:, scenario.space.n_joints + 2] = sinks * np.array([0, 1e-3, 3e-3, 10e-3])
    np.testing.assert_allclose(tube.lower - wider.lower, expected, atol=1e-12)
    assert np.array_equal(wider.upper, tube.upper)
