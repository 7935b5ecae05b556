"""The tube of setpoints without feedback, and the errors of the model that it draws."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.sampling import disturbed_rollouts
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.problem.trajectory import play, policy_along
from contact_sls_core.runtime.context import SolveContext

BOX = cs.load_scenario("push_box")
EXACT = cs.ModelError().scaled(0.0)


def push(steps, length=0.08):
    """A slanted push, which turns the box."""
    return BOX.u0 + np.outer(np.linspace(0.0, length, steps + 1)[1:], [1.0, 0.25])


def ends(scenario, commands, count, pins=None):
    scenario = replace(scenario, horizon=len(commands))
    policy = policy_along(scenario, play(scenario, commands, 0.0))
    with SolveContext().running() as context:
        runs = disturbed_rollouts(scenario, policy, count, (7,), context, pins=pins, timed=False)
    return runs.paths.states[:, -1]


def test_the_tube_does_not_depend_on_how_finely_the_path_is_sampled():
    coarse, fine = (cs.predict(BOX, push(steps)) for steps in (2, 200))
    assert (len(coarse.lower), len(fine.lower)) == (3, 201)
    np.testing.assert_allclose(coarse.lower, fine.lower[::100], atol=1e-9)
    np.testing.assert_allclose(coarse.upper, fine.upper[::100], atol=1e-9)


def test_other_runs_of_the_model_and_of_mujoco_stay_inside():
    tube = cs.predict(BOX, commands := push(40))
    assert (tube.margins(-1, ends(BOX, commands, 500)) >= 0.0).all(axis=1).mean() >= 0.98
    world = MujocoWorld(BOX, 0)
    for step, command in enumerate(commands, 1):
        world.advance(command, 0.2)
        assert (tube.margins(step, world.state)[2:] >= 0.0).all()
    assert tube.width[-1, 2] < 0.5 * (tube.reference[-1, 2] - tube.reference[0, 2])


def test_the_models_error_grows_with_the_motion_and_not_with_the_steps():
    task = replace(BOX.with_uncertainty(cs.Uncertainty()), model_error=cs.ModelError(0.3, 0, 0, 0))
    known = dict.fromkeys(("support", "offset_x", "offset_y", "surface"), 0.0)

    def spread(commands, task=task):
        return ends(task, commands, 300, known)[:, -1].std()

    usual = spread(push(20))
    assert spread(push(80)) == pytest.approx(usual, rel=0.2)
    assert spread(np.vstack([push(20), np.tile(push(1), (60, 1))])) == pytest.approx(usual, rel=0.1)
    assert spread(push(20, 0.05)) < 0.6 * usual
    assert spread(push(20), replace(task, model_error=EXACT)) < 0.1 * usual


def test_a_joint_with_friction_stops_short_by_that_over_its_stiffness():
    joints = tuple(replace(one, friction=0.002 * one.stiffness) for one in BOX.scene.joints)
    task = replace(BOX.with_uncertainty(cs.Uncertainty()), scene=replace(BOX.scene, joints=joints))
    commands = BOX.u0 - np.outer(np.linspace(0.0, 0.02, 21), [1.0, 0.05])
    short = ends(task, commands, 1, {"joint_friction": 1.0})[0, :2] - commands[-1]
    np.testing.assert_allclose(short, [0.002, 0.001], atol=1e-6)
    world = MujocoWorld(task, None)
    for command in commands:
        world.advance(command, 0.05)
    world.advance(commands[-1], 0.2)
    assert world.state[0] - commands[-1, 0] == pytest.approx(0.002, rel=0.3)
    assert cs.predict(task, commands).upper[-1, 0] >= commands[-1, 0] + 0.002


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ([], "one or more rows"),
        ([[0.0]], "rows of x, y"),
        ([[0.0, 0.0], [0.0]], "table of numbers"),
        ([[0.0, np.nan]], "command 0 gives y the value nan"),
        ([BOX.u0, [99.0, 0.0]], "command 1 gives x the value 99"),
    ],
)
def test_bad_commands_are_named(commands, words):
    with pytest.raises(cs.InputError, match=words):
        cs.predict(BOX, commands)


@pytest.mark.parametrize("change", [{"turn": -0.1}, {"shift": np.nan}, {"length": 0.0}])
def test_a_bad_error_of_the_model_is_named(change):
    with pytest.raises(cs.InputError, match=next(iter(change))):
        cs.ModelError(**change)


def test_a_released_plan_keeps_the_model_that_it_was_proved_on(planned):
    released = cs.load_plan(Path(__file__).parents[1] / "data" / "chain_c75cdd5.npz")
    assert released.scenario.model_error == EXACT and released.certificate.worst_cell is None
    assert planned("push_box").scenario.model_error == cs.ModelError()
