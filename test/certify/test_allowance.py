"""Room in a tube for what the model leaves out."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify import allowance, envelope
from contact_sls_core.certify.allowance import (
    object_allowance,
    with_link_allowance,
    with_slip_allowance,
)
from contact_sls_core.certify.envelope import Envelope
from contact_sls_core.certify.options import Taper, TubeOptions
from contact_sls_core.contact.creep import creep_turns
from contact_sls_core.contact.slipping import slips
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.policy.tube import Tube
from contact_sls_core.problem.problem import Problem
from contact_sls_core.problem.trajectory import Trajectory, policy_along
from contact_sls_core.scene.extents import object_radius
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


def moved(scenario, motions):
    """States in which the object makes these motions, and the joints rest."""
    space = scenario.space
    offsets = np.pad(np.cumsum(motions, axis=0), ((1, 0), (space.n_joints, 0)))
    return space.retract(np.tile(scenario.x0, (len(offsets), 1)), offsets)


def test_the_allowance_grows_with_the_first_push_and_peaks_where_it_begins():
    scenario, options = cs.load_scenario("arms_bucket"), TubeOptions()
    states = moved(scenario, [[0, 0, 0]] * 4 + [[0.02, 0, 0]] * 6)
    x = object_allowance(scenario, states, options)[:, 0]
    steady, jolt = options.position_allowance, 0.25 * 0.02
    expected = [0.4 * steady] * 4 + [np.hypot(steady, jolt)] * 3 + [steady] * 4
    np.testing.assert_allclose(x, expected)
    assert not object_allowance(scenario.with_model("paper"), states, options).any()


def test_a_motion_gets_more_room_the_farther_it_goes_while_the_joints_lag():
    scenario = cs.load_scenario("soft_arms_squeeze")
    states, commands = moved(scenario, [[0.02, 0, 0]] * 6), np.tile(scenario.u0, (6, 1))
    slow, quick = (
        object_allowance(one, states, TubeOptions(), commands)[-2, 0]
        for one in (scenario.with_task(max_speed=1e-3), scenario)
    )
    assert slow == pytest.approx(TubeOptions().position_allowance, rel=0.01) and quick > 1.3 * slow


@pytest.mark.parametrize(("height", "swings"), [(0.05, True), (0.0, False)])
def test_an_abrupt_turn_goes_on_as_a_swing_only_off_the_table(height, swings):
    scenario, motions = cs.load_scenario("iiwa_lift"), np.zeros((8, 6))
    motions[0, 2], motions[2, 5] = height, 0.1
    last = object_allowance(scenario, moved(scenario, motions), TubeOptions())[-1]
    steady = np.hypot(TubeOptions().angle_allowance, 1e-3 / object_radius(scenario.scene))
    np.testing.assert_allclose(last[3:], [steady, steady, np.hypot(steady, 0.1 * swings)])


def test_a_block_gripped_beside_its_centre_turns_as_it_creeps_on_mujoco():
    scenario = cs.load_scenario("gripper_pick")
    scenario = scenario.with_task(joint_start=[0.003, 0.0, 0.02, 0.021, 0.021])
    commands = np.tile(scenario.u0, (20, 1))
    commands[:, 3:] = 0.017
    commands[2:, 2] += np.linspace(0.0, 0.02, 18)
    states, world = [scenario.x0], MujocoWorld(scenario, seed=None)
    for u in commands:
        states.append(scenario.system.step(states[-1], u))
        world.advance(u, 0.1)
    lifted = world.state
    world.advance(commands[-1], 5.0)
    crept = scenario.space.difference(world.state, lifted)[-6:]
    turns = creep_turns(scenario, np.array(states), commands)
    assert crept[2] < -1e-4 and not turns[:2].any()
    assert turns[-1] == pytest.approx(crept[3:] / -crept[2], abs=0.3 * abs(turns[-1, 1]))


def test_a_rest_between_two_pushes_does_not_narrow_the_tube(monkeypatch):
    monkeypatch.setattr(envelope, "object_allowance", lambda *_: np.zeros((31, 3)))
    scenario = replace(cs.load_scenario("push_t"), horizon=30)
    states, commands = np.tile(scenario.x0, (31, 1)), np.tile(scenario.u0, (30, 1))
    states[:, -3] += 0.01 * np.cumsum([0] + [1] * 5 + [0] * 15 + [1] * 10)
    errors = np.zeros((2, *states.shape))
    errors[:, 4, -2] = 0.05, -0.05  # which the fifth step mends exactly
    runs = Trajectory(states + errors, np.array([commands, commands]))
    policy = policy_along(scenario, Trajectory(states, commands))
    plain, carried = (
        Envelope.of(scenario, policy, runs, TubeOptions(taper=Taper(8, 0.9, skips)))
        .tube()
        .width[:, -2]
        for skips in (False, True)
    )
    np.testing.assert_allclose(carried[5:21], 0.09)
    np.testing.assert_allclose(carried[21:28], 0.09 * 0.9 ** np.arange(1, 8))
    assert plain[13:].max() < 0.001 and np.array_equal(carried[28:], plain[28:])
    assert np.array_equal(carried[:5], plain[:5])


def test_the_room_for_an_abrupt_stop_lasts_while_the_object_rests():
    scenario = replace(cs.load_scenario("push_t"), horizon=20)
    states = moved(scenario, np.outer([0.03] * 5 + [0.0] * 15, [1, 0, 0]))
    path = Trajectory(states, np.tile(scenario.u0, (20, 1)))
    runs = Trajectory(*(np.array([part, part]) for part in path))
    plain, carried = (
        Envelope.of(scenario, policy_along(scenario, path), runs, TubeOptions(taper=taper))
        .tube()
        .width[:, -3]
        for taper in (Taper(), Taper(skips_rests=True))
    )
    assert plain[-1] < 0.8 * plain[5] and carried[-1] >= plain[5]


def lift_with(closed):
    """The gripper closes its fingers to ``closed``, and then rises by 1 mm in each step."""
    scenario = replace(cs.load_scenario("gripper_pick"), horizon=8)
    scenario = scenario.with_task(joint_start=[0.0, 0.0, 0.02, 0.021, 0.021])
    commands = np.tile(scenario.u0, (8, 1))
    commands[:, 3:] = closed
    commands[2:, 2] += 1e-3 * np.arange(1, 7)
    states = [scenario.x0]
    for u in commands:
        states.append(scenario.system.step(states[-1], u))
    return scenario, np.array(states), commands


@pytest.mark.parametrize("grip", [0.8, 3.0])
def test_fingers_slip_if_their_friction_cannot_carry_the_weight(grip):
    scene = cs.load_scenario("gripper_pick").scene
    friction = max(shape.friction for shape in scene.shapes if shape.body >= 0)
    needed = 9.81 * scene.object.mass / (2.0 * friction * scene.joint_values("stiffness")[-1])
    scenario, states, commands = lift_with(0.02 - grip * needed)
    risen = states[-1, -5] - states[0, -5]
    assert (risen < 1e-4) == (grip < 1.0)
    assert list(slips(scenario, states, commands)[[0, 1, -2, -1]]) == [0, 0, grip < 1, grip < 1]


def test_fingers_that_close_while_they_rise_slip_although_they_end_in_a_firm_grip():
    scenario, states, commands = lift_with(0.02)
    commands[2:, 3:], commands[2:, 2] = 0.019, commands[2:, 2] + 0.01
    for step in range(2, 8):
        states[step + 1] = scenario.system.step(states[step], commands[step])
    assert states[-1, -5] - states[0, -5] > 0.01
    assert list(slips(scenario, states, commands)[3:6]) == [True, False, False]


def test_a_slip_widens_the_objects_tube_around_it_unless_a_constraint_forbids(monkeypatch):
    scenario = replace(cs.load_scenario("iiwa_lift"), horizon=8)
    states, commands = moved(scenario, [[0, 0, 0.004, 0, 0, 0]] * 8), np.tile(scenario.u0, (8, 1))
    flat = scenario.space.flat(states)
    tube = Tube(scenario.space, states, flat, flat, commands, commands)
    monkeypatch.setattr(allowance, "slips", lambda *_: np.isin(np.arange(9), [1, 7]))

    class Ceiling(cs.Constraint):
        name, curvature = "ceiling", 0.0

        def values(self, path):
            return path.states[..., -5] - states[-1, -5] - 1e-3

    free, low = (
        with_slip_allowance(Problem.of(scenario, (), extra), tube, commands, 0.5, Taper(1, 0.5))
        for extra in ((), (Ceiling(),))
    )
    units = scenario.space.tangent(0.0, 1.0, 1.0 / object_radius(scenario.scene))
    for wider, steps in (
        (free, [0, 1, 1, 0.5, 0, 0.5, 1, 1, 1]),
        (low, [0, 1, 1, 0.5, 0, 0.5, 1, 0, 0]),
    ):
        np.testing.assert_allclose(wider.width, 0.004 * np.outer(steps, units), atol=1e-12)


@pytest.mark.slow
def test_the_room_for_slips_changes_only_the_tube_of_a_plan(planned):
    plan = planned("trifinger_cube")
    bare = cs.solve(plan.scenario, options=cs.SolverOptions(tube=TubeOptions(slip_share=0.0)))
    extra = plan.tube.width - bare.tube.width
    assert plan.certificate.certified and np.array_equal(plan.commands, bare.commands)
    assert not extra[:, :-6].any() and extra.min() == 0.0 and extra.max() > 1e-3
