"""The quick ways to a step or a contact agree with the plain ones."""

from dataclasses import replace

import numpy as np
import pytest
from random_scenes import arm_scene, random_state

import contact_sls_core as cs
from contact_sls_core.contact.system import System


@pytest.mark.parametrize("name", ["bucket", "bucket_table", "box"])
def test_each_step_of_a_rollout_is_the_step_from_a_cold_start(planned, name):
    plan = planned(name)
    run = cs.simulate(plan, 4, uncertainty=cs.Uncertainty(position_noise=0.004, angle_noise=0.02))
    for states, commands in zip(run.states, run.commands, strict=True):
        cold = plan.scenario.system.step_each(states, commands, 0.0)
        np.testing.assert_allclose(states[1:], cold, atol=2e-7)


@pytest.mark.parametrize("kinds", [("polytope", "polytope"), ("cylinder", "box")])
def test_meshes_that_are_far_apart_have_one_contact_with_true_derivatives(kinds):
    rng, checked = np.random.default_rng(3), 0
    for _ in range(25):
        scene = arm_scene(rng, "spatial", *kinds)
        system = System(replace(scene, model="physical", contacts=scene.contacts[:1]))
        x = random_state(rng, scene)
        x[3] += 0.15
        if (distance := system.distances(x, scene.contacts[:1])[0]) < 0.03:
            continue
        assert system.contacts(x).distance == pytest.approx([distance], abs=1e-9)
        change, model = 1e-6 * rng.normal(size=9), system.linearize(x, x[:3] + 0.01, 1e-3)
        ahead, behind = (
            system.step(scene.space.retract(x, sign * change), x[:3] + 0.01, 1e-3)
            for sign in (1.0, -1.0)
        )
        np.testing.assert_allclose(
            0.5 * scene.space.difference(ahead, behind), model.A @ change, atol=2e-9
        )
        checked += 1
    assert checked >= 8
