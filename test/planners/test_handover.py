"""Creeping contacts, and the plans that they upset."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.sampling import disturbed_rollouts
from contact_sls_core.contact.creep import creep_drifts
from contact_sls_core.context import SolveContext
from contact_sls_core.planners.handover import hands_over
from contact_sls_core.planners.refinement_options import TighteningOptions
from contact_sls_core.problem.trajectory import Trajectory, policy_along


def pull(share):
    """The gripper grips the block, and then pulls upwards with this part of its weight."""
    scenario = replace(cs.load_scenario("gripper_pick"), horizon=8)
    scenario = scenario.with_task(joint_start=[0.0, 0.0, 0.02, 0.021, 0.021])
    stiffness, weight = scenario.scene.joint_values("stiffness"), 9.81 * scenario.scene.object.mass
    commands = np.tile(scenario.u0, (8, 1))
    commands[:, 3:] = 0.017
    commands[2:, 2] += share * weight / stiffness[2]
    states = [scenario.x0]
    for u in commands:
        states.append(scenario.system.step(states[-1], u))
    friction = max(shape.friction for shape in scenario.scene.shapes if shape.body >= 0)
    used = share * weight / (2.0 * friction * stiffness[3] * 0.003)
    return scenario, np.array(states), commands, used


def test_fingers_creep_along_their_load_by_the_part_of_the_friction_that_they_use():
    scenario, states, commands, used = pull(0.5)
    drifts = creep_drifts(scenario, states, commands)
    np.testing.assert_allclose(drifts[-1], used * np.eye(11)[2], atol=0.02 * used)
    assert np.abs(drifts[1]).max() < 0.02 * used
    assert not hands_over(scenario, states, commands)


def test_fingers_that_carry_the_whole_weight_are_left_to_the_allowance():
    scenario, states, commands, _ = pull(3.0)
    assert states[-1, -5] > states[0, -5] + 1e-5
    assert not creep_drifts(scenario, states, commands)[-1].any()


def test_creep_in_rollouts_slides_the_fingers_up_a_block_that_stays():
    scenario, states, commands, _ = pull(0.5)
    policy = policy_along(scenario, Trajectory(states, commands))
    still, crept = (
        disturbed_rollouts(scenario, policy, 8, (0,), SolveContext(), creep=creep).paths.states
        for creep in (0.0, 2e-4)
    )
    change = scenario.space.difference(crept[:, -1], still[:, -1])
    assert (change[:, 2] > 0.0).all() and np.abs(change[:, 5:8]).max() < 0.1 * change[:, 2].max()


@pytest.mark.slow
def test_a_handover_that_creep_upsets_gives_way_to_another_plan(monkeypatch):
    scenario = cs.load_scenario("trifinger_cube")
    plain, wary = (
        cs.solve(scenario, options=cs.SolverOptions(tightening=TighteningOptions(creep=creep)))
        for creep in (0.0, 2e-3)
    )

    def exits(plan):
        runs = disturbed_rollouts(scenario, plan.policy, 96, (5,), SolveContext(), creep=2e-3)
        return (plan.tube.margins(slice(None), runs.paths.states) < 0.0).any(axis=(1, 2)).mean()

    assert hands_over(scenario, plain.states, plain.commands) and wary.certificate.certified
    assert exits(wary) <= min(exits(plain), 0.15)
    monkeypatch.setattr(SolveContext, "has_spent", lambda self, share: True)
    assert np.array_equal(cs.solve(scenario).commands, plain.commands)
