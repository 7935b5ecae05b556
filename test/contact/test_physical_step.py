"""The physical step against closed forms and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from random_scenes import arm_scene, placement, random_state
from scipy.optimize import brentq

import contact_sls_core as cs
from contact_sls_core.contact.system import NOMINAL, System
from contact_sls_core.problem.constraint_set import ConstraintSet
from contact_sls_core.problem.trajectory import play
from contact_sls_core.scene.description import OBJECT, WORLD, FreeObject, Joint, Scene, Shape
from contact_sls_core.scene.scenario import Weights

G, STIFFNESS, TIP = 9.81, 100.0, 0.01


def pushed(motion, *parts, height=0.0, tip_friction=0.0, table=0.5, radii=None):
    """A ball on an x-y gantry at ``height`` above a table, and an object of 1 kg."""
    x = Joint("x", "robot", "prismatic", WORLD, placement((0, 0, height)), np.eye(3)[0], STIFFNESS)
    y = replace(x, name="y", parent=0, placement=np.eye(4), axis=np.eye(3)[1])
    tip = Shape("tip", "sphere", 1, size=(TIP,), friction=tip_friction)
    floor = Shape("table", "halfspace", WORLD, friction=table)
    pairs = ((0, len(parts) + 1),) + ((1, 2),) * (motion == "spatial")
    body = FreeObject(motion, 1.0, np.eye(3), 0.5 * parts[0].size[-1], radii)
    gravity = np.array([0, 0, -G])
    return Scene((x, y), (tip, floor, *parts), body, pairs, gravity=gravity, model="physical")


def box(*size):
    return Shape("box", "box", OBJECT, size=size)


@pytest.mark.parametrize("motion", ["line", "planar", "spatial"])
def test_a_block_rests_until_the_spring_overcomes_its_friction_and_then_trails_it(motion):
    system = System(pushed(motion, box(0.2, 0.2, 0.04), height=0.02))
    pose = {"line": [0], "planar": [0, 0, 0], "spatial": [0, 0, 0.02, 0, 0, 0, 1]}[motion]
    x, stretch = np.array([-0.11, 0, *pose]), 0.5 * G / STIFFNESS
    assert system.step(x, [-0.11 + 0.95 * stretch, 0]) == pytest.approx(x, abs=1e-5)
    for mass in (1.0, 2.0):
        after = system.step(x, [0.19, 0], mass=mass)
        assert after[2] == pytest.approx(0.3 - mass * stretch, abs=1e-4)
    assert system.step(after, [0.19, 0], mass=2.0) == pytest.approx(after, abs=3e-5)


@pytest.mark.parametrize("arm", [0.005, 0.02, 0.05, 0.1, 0.3])
def test_a_disc_moves_along_the_normal_of_its_limit_surface(arm):
    """The exact surface comes from summing Coulomb friction over an evenly loaded disc."""
    radii, angles = np.meshgrid(0.1 * np.sqrt(np.linspace(0, 1, 401)[1::2]), np.arange(360))
    points = radii * np.exp(1j * np.radians(angles + 0.5))

    def wrench(spin):
        slip = 1.0 + 1j * spin * points
        direction = slip / np.abs(slip)
        return direction.real.mean(), (points.conj() * direction).imag.mean()

    spin = brentq(lambda spin: wrench(spin)[1] - arm * wrench(spin)[0], 0.0, 1e3)
    disc = Shape("disc", "cylinder", OBJECT, size=(0.1, 2e-4))
    scene = pushed("planar", disc, box(0.02, 0.8, 2e-4), height=1e-4, radii=(0.2 / 3,) * 3)
    system = System(scene)
    x, force = np.array([-0.02, -arm, 0, 0, 0]), 0.5 * G * wrench(spin)[0]
    after = system.step(x, [-0.02 + 1.04 * force / STIFFNESS, -arm])
    assert after[4] / after[2] == pytest.approx(spin, rel=0.15)
    assert STIFFNESS * (x[0] + 1.04 * force / STIFFNESS - after[0]) == pytest.approx(
        force, rel=0.04
    )


@pytest.mark.parametrize(("height", "tips"), [(0.09, False), (0.11, True)])
def test_a_box_tips_once_friction_times_height_exceeds_half_its_width(height, tips):
    commands = np.linspace([-0.06, 0], [0.02, 0], 9)
    for motion, pose in (("spatial", [0, 0, 0.1, 0, 0, 0, 1]), ("planar", [0, 0, 0])):
        scene, x = pushed(motion, box(0.1, 0.3, 0.2), height=height), np.array([-0.06, 0, *pose])
        weights = Weights(np.ones(scene.space.of_object.size))
        scenario = cs.Scenario("push", scene, x, x[2:], 9, weights)
        path, constraints = play(scenario, commands, 0.0), ConstraintSet(scenario)
        broken = [m for m in constraints.margins(constraints.values(path)) if m.margin < 0]
        if motion == "spatial":
            assert (path.states[-1, -3] > 0.05) == tips and (tips or path.states[-1, 2] > 0.02)
        else:
            assert [m.constraint for m in broken] == ["the base against tipping"] * tips
            assert not tips or broken[0].margin == pytest.approx(0.05 - 0.5 * height, abs=2e-4)


def test_a_sliding_link_exerts_no_force_across_a_gap():
    system = System(pushed("planar", box(0.2, 0.2, 0.04), height=0.02, tip_friction=1.0))
    x = np.array([-0.1101, -0.05, 0, 0, 0])
    np.testing.assert_allclose(system.step(x, [-0.1101, 0.05]), [-0.1101, 0.05, 0, 0, 0], atol=1e-6)
    pressed = system.step(x, [-0.1, 0.05])
    assert system.contacts(pressed).distance == pytest.approx(0.0, abs=1e-5)


@pytest.mark.parametrize("name", ["push_box", "pivot_wall"])
def test_the_result_does_not_depend_on_the_length_of_the_steps(name):
    scenario = cs.load_scenario(name)
    end = scenario.u0 + {"push_box": [0.1, 0.01], "pivot_wall": [0.03, 0, 0.01]}[name]
    one, many = (
        play(scenario, np.linspace(scenario.u0, end, count + 1), 0.0).states[-1]
        for count in (1, 60)
    )
    space = scenario.space
    assert np.abs(space.difference(many, scenario.x0)).max() > 0.005
    assert (np.abs(space.difference(one, many)) < space.tangent(1e-3, 1e-3, 0.02)).all()


def test_an_object_that_falls_for_ever_is_an_error():
    scene = pushed("spatial", box(0.1, 0.1, 0.1))
    with pytest.raises(cs.SolveError, match="falling"):
        System(replace(scene, contacts=scene.contacts[:1])).step(
            [1, 0, 0, 0, 0, 0, 0, 0, 1], [1, 0]
        )


def test_a_push_through_the_centre_of_friction_does_not_turn_the_object():
    system = System(pushed("planar", box(0.2, 0.2, 0.04), height=0.02))
    x, u = np.array([-0.11, 0.02, 0, 0, np.pi / 2]), [0.0, 0.02]
    assert system.step(x, u)[-1] < np.pi / 2 - 0.05
    assert system.step(x, u, offset_x=0.02)[-1] == pytest.approx(np.pi / 2, abs=2e-3)


@pytest.mark.slow
def test_a_skew_of_the_friction_turns_a_bucket_that_two_arms_squeeze_out(planned):
    plan = planned("arms_bucket")
    system, models = plan.scenario.system, []
    for skew in (1e-6, -1e-6, 0.0):
        parameters = NOMINAL + skew * (np.array(system.parameters) == "friction_skew")
        models.append(
            system.linearize_path(plan.states, plan.commands, 1e-3, parameters=parameters)
        )
    column = models[2].F[..., system.parameters.index("friction_skew")]
    np.testing.assert_allclose((models[0].x_next - models[1].x_next) / 2e-6, column, atol=2e-5)
    assert np.abs(column[:, -1]).max() > 1e-3
    assert np.abs(column - models[2].F[..., 0]).max() > 1e-3


@pytest.mark.parametrize("name", ["push_box", "pivot_wall"])
def test_warm_starts_change_neither_a_rollout_nor_later_steps(name):
    scenario = cs.load_scenario(name)
    end = scenario.u0 + {"push_box": [0.1, 0.01], "pivot_wall": [0.04, 0, 0.02]}[name]
    commands = np.linspace(scenario.u0, end, 20)
    path = play(scenario, commands, 0.0)
    cold = scenario.system.step_each(*path, 0.0)
    np.testing.assert_allclose(cold, path.states[1:], atol=1e-4)
    assert np.array_equal(play(scenario, commands, 0.0).states, path.states)
    assert np.array_equal(scenario.system.step(path.states[9], commands[9]), cold[9])


def stepped(system, x, kappa, point):
    """The step at a change of the state, a command, the parameters, and a change of log kappa."""
    space = system.scene.space
    dx, u, values = np.split(point[:-1], [space.size, space.size + space.n_joints])
    parameters = dict(zip(system.parameters, values, strict=True))
    return system.step(space.retract(x, dx), u, kappa * np.exp(point[-1]), **parameters)


@pytest.mark.parametrize("motion", ["line", "planar", "spatial"])
@pytest.mark.parametrize("kinds", [("sphere", "box"), ("capsule", "cylinder")])
def test_the_derivatives_match_finite_differences(motion, kinds):
    rng = np.random.default_rng(4)
    for _ in range(4):
        scene = replace(arm_scene(rng, motion, *kinds, flat=motion == "planar"), model="physical")
        scene = replace(scene, object=replace(scene.object, friction_radii=(0.03,) * 3))
        system, space, x = System(scene), scene.space, random_state(rng, scene)
        u, kappa = x[:3] + rng.normal(size=3) * 0.03, 1e-3
        parameters = np.append(NOMINAL[:-2], rng.normal(size=2) * 0.003)
        model = system.linearize_path(x, u, kappa, order=1, parameters=parameters)
        point = np.concatenate([np.zeros(space.size), u, parameters, [0.0]])
        rates = np.column_stack([model.A, model.B, model.F, kappa * model.dx_dkappa])
        for column, change in zip(rates.T, 1e-6 * np.eye(len(point)), strict=True):
            ahead, behind = (stepped(system, x, kappa, point + s * change) for s in (1, -1))
            found = space.difference(ahead, behind) / 2e-6
            np.testing.assert_allclose(found, column, atol=5e-5, rtol=2e-3)


def test_the_exact_step_of_one_contact_lies_within_the_smoothing_error_bound():
    system = System(pushed("line", box(0.2, 0.2, 0.04), height=0.02))
    x = np.array([-0.11, 0, 0])
    for command in np.linspace(-0.1, -0.03, 15):  # the block sticks at first, and then slides
        model = system.linearize(x, [command, 0], 2e-4)
        error = system.step(x, [command, 0]) - model.x_next
        low, high = np.sort([model.E, 2 * model.E], axis=0).sum(axis=2)
        slack = 0.1 * np.abs(model.E).sum(axis=1) + 1e-9  # the table and the contact are coupled
        assert (low - slack <= error).all() and (error <= high + slack).all()
        assert np.abs(error).max() > 1e-5
