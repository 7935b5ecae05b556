import numpy as np
import pytest
from handmade_plans import MOTIONS, handmade_plan

import contact_sls_core as cs


@pytest.mark.parametrize("motion", MOTIONS)
@pytest.mark.parametrize("memory", [0, 1, 4, 12, 20])
def test_the_controller_is_the_affine_policy(motion, memory):
    plan = handmade_plan(motion, memory=memory)
    space, controller = plan.scenario.space, plan.controller()
    errors = np.random.default_rng(0).uniform(-0.02, 0.02, (plan.horizon, space.size))
    for k in range(plan.horizon):
        assert not controller.done
        lags = range(min(k + 1, memory))
        expected = plan.commands[k] + sum(plan.policy.gains[k, i] @ errors[k - i] for i in lags)
        found = controller.step(space.retract(plan.states[k], errors[k]))
        np.testing.assert_allclose(found, expected, atol=1e-12)
    with pytest.raises(cs.InputError, match="has ended"):
        controller.step(plan.states[-1])


def test_commands_saturate_at_the_joint_limits():
    plan = handmade_plan()
    commands = [plan.controller().step(plan.states[0] + sign * 1e3)[1] for sign in (1, -1)]
    assert sorted(commands) == [-0.2, 0.3]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("bad", [[0, 0], [0, 0, np.nan, 0, 0], [0, np.inf, 0, 0, 0], None])
def test_a_refused_state_leaves_the_controller_as_it_was(bad):
    plan = handmade_plan()
    disturbed, clean = plan.controller(), plan.controller()
    for x in plan.states[:-1] + 0.01:
        with pytest.raises(cs.InputError):
            disturbed.step(bad)
        np.testing.assert_array_equal(disturbed.step(x), clean.step(x))


@pytest.mark.parametrize("motion", ["planar", "spatial"])
def test_another_name_for_the_same_orientation_changes_nothing(motion):
    plan = handmade_plan(motion)
    x = plan.scenario.space.retract(plan.states[0], np.full(plan.scenario.space.size, 0.005))
    alias = x.copy()
    alias[plan.scenario.space.rotation] = -x[-4:] if motion == "spatial" else x[-1] - 2 * np.pi
    np.testing.assert_allclose(plan.controller().step(alias), plan.controller().step(x))
    np.testing.assert_allclose(plan.tube.margins(0, alias), plan.tube.margins(0, x))


@pytest.mark.parametrize("motion", MOTIONS)
def test_each_wall_of_the_tube_is_where_its_bound_says(motion):
    plan = handmade_plan(motion)
    tube, space, k = plan.tube, plan.scenario.space, 5
    for bound in (tube.lower, tube.upper):
        for to_wall in np.diag(bound[k] - space.flat(plan.states[k])):
            assert tube.contains(k, space.retract(plan.states[k], 0.999 * to_wall))
            outside = space.retract(plan.states[k], 1.5 * to_wall)
            assert not tube.contains(k, outside)
            assert tube.margins(k, outside).min() == pytest.approx(-0.5 * np.abs(to_wall).max())


@pytest.mark.parametrize("motion", MOTIONS)
def test_margins_of_whole_rollouts_equal_those_of_single_states(motion):
    plan = handmade_plan(motion)
    rollouts = np.stack([plan.states, plan.states[::-1]])
    expected = [[plan.tube.margins(k, x) for k, x in enumerate(states)] for states in rollouts]
    np.testing.assert_allclose(plan.tube.margins(slice(None), rollouts), expected, atol=1e-14)


def test_contains_refuses_what_is_no_step_or_no_state():
    plan = handmade_plan("spatial")
    no_rotation = np.concatenate([plan.states[0, :-4], np.zeros(4)])
    for k, x in [(13, plan.states[0]), (0, [0.0]), (0, plan.states[0] * np.nan), (0, no_rotation)]:
        with pytest.raises(cs.InputError):
            plan.tube.contains(k, x)
