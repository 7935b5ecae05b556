"""Turns of a spatial object in several grasps."""

from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.certify.falling import rests_at
from contact_sls_core.physics.trials import play_on_mujoco
from contact_sls_core.planners.leg import chained, open_loop_leg
from contact_sls_core.planners.options import RegraspOptions
from contact_sls_core.planners.request import Request
from contact_sls_core.planners.skills.carry.skill import Carry
from contact_sls_core.planners.skills.direct import Direct
from contact_sls_core.planners.skills.regrasp.routes import (
    resting_faces,
    routes_to_goal,
)
from contact_sls_core.planners.skills.regrasp.skill import Regrasp
from contact_sls_core.policy.controller import Controller
from contact_sls_core.problem.problem import Problem
from contact_sls_core.problem.trajectory import standing_still
from contact_sls_core.runtime.context import SolveContext
from contact_sls_core.scene.description import OBJECT

WRIST = """
  <link name="cz"/>
  <joint name="wrist" type="revolute"><parent link="cz"/><child link="palm"/><axis xyz="0 0 1"/>
    <limit lower="-0.3" upper="1.9" effort="10" velocity="2"/></joint>
</robot>"""


@pytest.fixture(scope="module")
def half_turn(tmp_path_factory):
    """A gripper whose wrist can give the block only a quarter turn must give it a half turn.

    Its gantry has little travel, or else one finger could push the block around on the table.
    """
    folder, scene = tmp_path_factory.mktemp("wrist"), files("contact_sls_core.scene")
    urdf = (scene / "robots/gantry_gripper.urdf").read_text()
    urdf = urdf.replace('<child link="palm"/>', '<child link="cz"/>').replace("</robot>", WRIST)
    urdf = urdf.replace('lower="-0.5" upper="0.5"', 'lower="-0.02" upper="0.02"')
    (folder / "gripper.urdf").write_text(urdf)
    text = (scene / "scenarios/gripper_pick.yaml").read_text()
    for old, new in (
        ("package://contact_sls_core/scene/robots/gantry_", ""),
        ("      left:", "      wrist: {start: 0, stiffness: 5}\n      left:"),
        ("[0, 0, 0.12]}", "[0, 0, 0.02], rpy: [0, 0, 179 deg]}"),
    ):
        text = text.replace(old, new)
    (folder / "task.yaml").write_text(text)
    return cs.load_scenario(folder / "task.yaml")


def with_object(scenario, **changes):
    shapes = scenario.scene.shapes
    shapes = tuple(replace(one, **changes) if one.body == OBJECT else one for one in shapes)
    return replace(scenario, scene=replace(scenario.scene, shapes=shapes))


def test_an_object_rests_on_the_faces_from_which_it_does_not_easily_fall():
    block = cs.load_scenario("gripper_pick")

    def faces(**shape):
        return np.reshape(resting_faces(with_object(block, **shape).scene, 0.15), (-1, 3))

    brick = faces(size=(0.02, 0.04, 0.08))
    np.testing.assert_allclose(np.abs(brick), np.repeat(np.eye(3), 2, axis=0), atol=1e-9)
    assert len(faces(size=(0.01, 0.04, 0.08))) == 4  # on its end, it falls at a tilt of 1 in 8
    can = faces(kind="cylinder", size=(0.03, 0.05))
    np.testing.assert_allclose(np.abs(can), [[0, 0, 1]] * 2, atol=1e-9)
    assert not len(faces(kind="sphere", size=(0.02,)))


@pytest.mark.parametrize("seed", range(8))
def test_the_object_rests_at_each_pose_of_a_route_and_no_leg_turns_it_far(seed):
    rng, options = np.random.default_rng(seed), RegraspOptions()
    brick = with_object(cs.load_scenario("gripper_pick"), size=(0.03, 0.05, 0.04))
    scenario = brick.with_task(joint_start=[0.0, 0.0, 0.4, 0.03, 0.03])
    turn = Rotation.from_euler("z", rng.uniform(-3, 3)) * Rotation.create_group("O")[3 * seed + 1]
    height = 0.5 * np.abs(turn.as_matrix()[2]) @ [0.03, 0.05, 0.04]
    scenario = scenario.with_task(object_goal=[0.1, -0.05, height, *turn.as_quat()])
    routes = routes_to_goal(scenario, options)
    assert routes and len(routes[0]) <= 4
    for route in routes:
        np.testing.assert_array_equal(route[-1], scenario.goal)
        turns = Rotation.from_quat(np.vstack([scenario.x0[-4:], route[:, 3:]]))
        largest = np.hypot(options.largest_turn, 0.35)  # a small turn joins the next
        assert (turns[1:] * turns[:-1].inv()).magnitude().max() <= largest
    for pose in routes[-1]:
        x = np.append(scenario.u0, pose)
        moved = scenario.space.difference(scenario.system.step(x, scenario.u0), x)
        assert np.abs(moved).max() < 1e-5


def test_only_a_spatial_object_that_lies_on_something_can_be_put_down():
    block = cs.load_scenario("gripper_pick")
    assert rests_at(block, block.x0[-7:]) and not rests_at(block, block.goal)
    box = cs.load_scenario("push_box")
    assert not rests_at(box, box.goal)


def test_a_chain_gives_the_commands_of_its_legs_one_after_another():
    scenario, rng = cs.load_scenario("push_box"), np.random.default_rng(0)
    legs, start = [], scenario.x0
    for steps, memory in ((3, 2), (2, 0), (4, 4)):
        leg = open_loop_leg(scenario, start, start[:2] - rng.uniform(0.0, 0.01, (steps, 2)))
        gains = 0.1 * rng.normal(size=(steps, memory, 2, 5))
        gains *= np.tri(steps, memory)[..., None, None]
        legs.append(replace(leg, policy=replace(leg.policy, gains=gains)))
        start = leg.policy.states[-1]
    chain = chained(scenario, legs)
    assert chain.steps == chain.analytic.scenario.horizon == 9
    whole = Controller(chain.policy, scenario.space)
    for leg in legs:
        own = Controller(leg.policy, scenario.space)
        for x in leg.policy.states[:-1] + rng.normal(size=5) * 0.01:
            np.testing.assert_allclose(whole.step(x), own.step(x), atol=1e-12)


@pytest.mark.slow
def test_a_gripper_lets_go_and_grips_anew_to_turn_farther_than_its_wrist(half_turn, tmp_path):
    cs.solve(half_turn).save(tmp_path / "plan.npz")
    plan = cs.load_plan(tmp_path / "plan.npz")
    assert plan.certificate.certified and plan.scenario.uncertainty == half_turn.uncertainty
    assert plan.summary.skills[0] == "Regrasp" and plan.summary.skills[-1] == "Carry"
    shapes = half_turn.scene.shapes
    fingers = [pair for pair in half_turn.scene.contacts if shapes[pair[0]].body >= 0]
    gaps = np.array([half_turn.system.distances(x, fingers).min() for x in plan.states])
    first, *_, last = np.flatnonzero(gaps < 1e-4)
    assert gaps[first:last].max() > 0.004
    assert cs.verify(plan, 32, seed=1).passed
    states = play_on_mujoco(plan, [0])[0]
    assert plan.tube.margins(slice(None), states).min() >= 0.0
    assert plan.scenario.goal_ratio(states[0, -1]) <= 1.0


def start_of(problem):
    request = Request(problem, SolveContext(1), cs.SolverOptions().for_model("physical"), 0)
    return cs.Start(request, request.prover())


def test_another_route_is_taken_once_a_turn_has_failed(half_turn, monkeypatch):
    turns, start, skill, costs = [], start_of(Problem.of(half_turn)), Regrasp(), []

    def fail(self, part, attempt):
        turns.append(round(Rotation.from_quat(part.scenario.goal[3:]).magnitude(), 1))
        return ()

    monkeypatch.setattr(Direct, "propose", fail)
    monkeypatch.setattr(Carry, "propose", lambda *_: ())
    for attempt in range(4):
        costs.append(skill.cost(start, attempt))
        assert not list(skill.propose(start, attempt))
    assert turns[0] == 1.6 and 0.8 in turns and costs == sorted(costs) and costs[0] < 1.0


def test_a_leg_on_the_way_has_the_users_terms_except_at_the_end(half_turn):
    class Low(cs.Constraint):
        curvature = 0.0

        def values(self, path):
            return path.states[..., -5] - 0.1

    class EndsLow(Low):
        def values(self, path):
            values = super().values(path)
            values[..., :-1] = -np.inf
            return values

    class One(cs.Cost):
        def values(self, path):
            return np.ones(path.states.shape[:-1])

    problem = start_of(Problem.of(half_turn, (One(),), (EndsLow(), Low()))).towards(half_turn.goal)
    assert [one.name for one in problem.user_constraints] == ["Low"]
    assert problem.user_costs[0].total(standing_still(half_turn, 7)) == 7.0


def test_a_goal_whose_angle_is_free_needs_no_regrasp(half_turn):
    free = half_turn.with_goal_tolerance(replace(half_turn.goal_tolerance, angle=np.inf))
    costs = [Regrasp().cost(start_of(Problem.of(one)), 0) for one in (half_turn, free)]
    assert costs[0] < costs[1] == np.inf
