"""Planning for a real table, judged by MuJoCo."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.cli.main import main
from contact_sls_core.contact.lag import LAG_FACTORS, lag_transitions
from contact_sls_core.contact.pacing import pace_for
from contact_sls_core.physics.playback import play
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.scene.description import OBJECT, Shape
from contact_sls_core.scene.files.placements import placement
from contact_sls_core.scene.sliding import friction_radii, on_table
from contact_sls_core.scene.support import support_of


def with_parts(*parts):
    scenario = cs.load_scenario("bucket")
    shapes = [Shape("", kind, OBJECT, placement(at), size) for kind, size, at in parts]
    scene = replace(scenario.scene, shapes=(*scenario.scene.shapes[:-1], *shapes))
    return replace(scenario, scene=scene)


def exits(plan, states):
    return int((plan.tube.margins(slice(None), states) < 0).any(axis=-1).sum())


def test_friction_radii_of_a_disc_and_a_square():
    disc, square = (friction_radii(cs.load_scenario(name).scene) for name in ("bucket", "box"))
    assert disc == pytest.approx((2 / 3 * 0.14, 0.14), rel=0.005)
    assert square == pytest.approx((0.25 * (2**0.5 + np.arcsinh(1)) / 6, 0.25 / 2**0.5), rel=1e-4)


def test_only_what_touches_the_table_counts():
    legs = [("box", (0.1, 0.2, 0.1), (x, 0, -0.05)) for x in (-0.3, 0.3)]
    stool = with_parts(*legs, ("box", (2, 2, 0.1), (0, 0, 0.05)))
    x, y = np.meshgrid(np.linspace(0.25, 0.35, 500), np.linspace(-0.1, 0.1, 500))
    expected = np.hypot(x, y).mean(), np.hypot(0.35, 0.1)
    assert friction_radii(stool.scene) == pytest.approx(expected, rel=1e-3)


def test_on_table_is_the_physical_model_of_the_same_task():
    scenario = cs.load_scenario("bucket_table")
    table = on_table(scenario)
    assert (table.x0, table.goal, table.region) == (scenario.x0, scenario.goal, scenario.region)
    assert (table.model, table.uncertainty) == ("physical", scenario.uncertainty)
    assert on_table(table) is table and table.with_model("paper").model == scenario.model == "paper"
    least, nominal, largest = support_of(table.scene).radii
    assert least < 2 / 3 * 0.14 < nominal < largest == pytest.approx(0.14)
    with pytest.raises(cs.InputError, match="no flat base"):
        on_table(with_parts(("sphere", (0.1,), (0, 0, 0))))
    with pytest.raises(cs.InputError, match="paper, physical"):
        scenario.with_model("real")


@pytest.mark.parametrize(
    "name", ["arms_bucket", "push_box", pytest.param("iiwa_lift", marks=pytest.mark.slow)]
)
def test_a_certified_plan_holds_on_mujoco_and_wherever_it_is_stopped(planned, name):
    plan = planned(name)
    scenario = plan.scenario
    assert plan.certificate.certified, plan.certificate.reason
    assert plan.certificate.success_probability >= 0.99 and plan.pace.seconds < 30
    for seed in range(2):
        states, commands = play(plan, world := MujocoWorld(scenario, seed))
        assert scenario.goal_ratio(states[-1]) <= 1 and exits(plan, states) == 0
        assert world.time == pytest.approx(plan.pace.seconds, rel=0.03)
        assert not np.array_equal(commands, plan.commands)
    held = [states[0], *map(scenario.system.step, states[1:], commands)]
    assert plan.tube.margins(slice(None), np.array(held))[:, scenario.space.n_joints :].min() >= 0


def test_without_feedback_the_box_misses_its_goal(planned):
    plan = planned("push_box")
    states, commands = play(plan, MujocoWorld(plan.scenario), feedback=False)
    assert np.array_equal(commands, plan.commands) and plan.scenario.goal_ratio(states[-1]) > 1


def test_play_takes_any_world_and_waits_only_for_poses_that_are_too_late(planned):
    plan = planned("push_box")

    class ModelWorld:
        def __init__(self, pose_delay):
            self.state, self.time, self.pose_delay = plan.scenario.x0, 0.0, pose_delay
            self.past = [(-np.inf, self.state)]

        def advance(self, u, seconds):
            self.state, self.time = plan.scenario.system.step(self.state, u), self.time + seconds
            self.past.append((self.time, self.state))

        def measured_joints(self):
            return self.state[:2]

        def measured_pose(self):
            taken = self.time - self.pose_delay + 1e-9
            return next(state for time, state in reversed(self.past) if time <= taken)[2:]

    timely, carried, late = worlds = [ModelWorld(delay) for delay in (0.05, 0.1, 0.6)]
    assert [exits(plan, play(plan, world)[0]) for world in worlds] == [0, 0, 0]
    assert carried.time - timely.time == pytest.approx(0.05, abs=0.02)  # it waits at the end
    # A pose may be 0.17 s old by the plan's clock, which must run that much more slowly.
    assert late.time == pytest.approx(0.6 / 0.17 * timely.time, rel=0.15)
    shoved = MujocoWorld(plan.scenario)
    shoved.shove([0, 0.05, 0])
    assert exits(plan, play(plan, shoved)[0]) > 0
    with pytest.raises(cs.InputError, match="pace"):
        play(plan, timely, slowdown=0)
    with pytest.raises(cs.InputError, match="the world's state"):
        play(plan, MujocoWorld(cs.load_scenario("pusher")))


def test_verify_on_mujoco_passes_a_physical_plan_and_refutes_one_of_the_paper(planned, tmp_path):
    planned("push_box").save(tmp_path / "push.npz")
    assert (
        main(["verify", str(tmp_path / "push.npz"), "--plant=mujoco", "--rollouts=2", "--seed=0"])
        == 0
    )
    result = cs.verify(planned("bucket"), 2, seed=0, plant="mujoco")
    assert not result.passed and result.tube_exits == 2
    with pytest.raises(cs.InputError, match="model, mujoco"):
        cs.verify(planned("bucket"), plant="bullet")


@pytest.mark.parametrize("smooth", [False, True])
def test_the_lag_is_that_of_mujocos_arm(smooth):
    scenario = replace(cs.load_scenario("soft_arms_squeeze"), horizon=4)
    commands = scenario.u0 + np.outer([0, 1, 2, 2], [0.05, 0.02, 0, -0.04, 0, 0.03])
    path = cs.Trajectory(np.tile(scenario.x0, (5, 1)), commands)
    pace, world = replace(pace_for(scenario, path), lead=None), MujocoWorld(scenario, seed=None)
    pace = pace.stretched(np.full(4, 2.0))
    pace = pace if smooth else replace(pace, velocities=None)
    transitions = lag_transitions(scenario, path, pace)
    lag = np.zeros(12)
    for k in (1, 2):
        change = commands[k] - commands[k - 1]
        lag = transitions[list(LAG_FACTORS).index(1.0), k] @ np.concatenate([lag, change, [1.0]])
        parts = np.linspace(0, 1, 201)[1:, None, None]
        for setpoint in commands[k - 1] + pace.cubics(commands).offset(parts)[:, k]:
            world.advance(setpoint, pace.durations[k] / 200)
        assert np.abs(lag[:6]).max() > 0.01
        np.testing.assert_allclose(world.state[:6] - commands[k], lag[:6], atol=1.5e-3)


@pytest.mark.parametrize("method", cs.METHODS[1:])
def test_the_other_methods_run_on_the_physical_model(method):
    scenario = replace(cs.load_scenario("push_box"), horizon=10).with_task(object_goal=(0.05, 0, 0))
    assert cs.solve(scenario, method).certificate.position_error < 0.02
