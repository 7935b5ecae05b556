"""A tube is widened only into room that no clearance needs. Coal measures the distances."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from coal_distances import coal_distance
from random_scenes import KINDS, arm_scene, placement, random_shape, random_state, with_mimics

import contact_sls_core as cs
from contact_sls_core.certify import allowance, proof
from contact_sls_core.certify.envelope import Envelope
from contact_sls_core.certify.proof import Prover
from contact_sls_core.planners.assessment import with_waived_clearances
from contact_sls_core.policy.tube import Tube
from contact_sls_core.problem.problem import Problem
from contact_sls_core.runtime.context import SolveContext
from contact_sls_core.scene.description import OBJECT, WORLD, Clearance, Shape
from contact_sls_core.scene.scenario import Scenario, Weights

OPTIONS = cs.SolverOptions().for_model("physical")
COAL_ERROR = 1e-6


def at_setpoints(tube):
    lower, upper, m = tube.lower.copy(), tube.upper.copy(), tube.space.n_joints
    lower[1:, :m], upper[1:, :m] = tube.command_lower, tube.command_upper
    return replace(tube, lower=lower, upper=upper)


def samples(rng, bare, wide, count):
    """Yield corners of the wide tube at and between steps, each with its nearest bare state."""
    space, flat = wide.space, wide.space.flat(wide.reference)
    for k, _ in product(range(len(flat) - 1), range(count)):
        time = rng.choice([0.0, 1.0, rng.uniform()])
        motion = space.difference(wide.reference[k + 1], wide.reference[k])
        center = space.retract(wide.reference[k], time * motion)
        low, high, *limits = (
            [1.0 - time, time] @ (side - flat)[k : k + 2]
            for side in (wide.lower, wide.upper, bare.lower, bare.upper)
        )
        corner = np.where(rng.random(space.size) < 0.5, low, high)
        yield space.retract(center, corner), space.retract(center, np.clip(corner, *limits))


def check_widening(rng, scenario, waived, bare, wide, count):
    """A proved clearance holds in the wide tube, and no other is broken further than before."""
    scene = scenario.scene
    for index, gap in enumerate(scene.clearances):
        pair, needed = (gap.first, gap.second), gap.distance - COAL_ERROR
        for x, before in samples(rng, bare, wide, count):
            if (distance := coal_distance(scene, x, pair)) < needed:
                assert index in waived
                assert distance >= coal_distance(scene, before, pair) - COAL_ERROR
        if all(scene.shapes[shape].body != OBJECT for shape in pair):
            for x, before in samples(rng, at_setpoints(bare), at_setpoints(wide), count):
                if (distance := coal_distance(scene, x, pair)) < needed:
                    assert distance >= coal_distance(scene, before, pair) - COAL_ERROR


@pytest.mark.parametrize("seed", range(12))
def test_widening_takes_no_room_from_a_clearance_of_a_random_arm(seed, monkeypatch):
    rng, steps = np.random.default_rng(seed), 12
    scene = arm_scene(rng, ("planar", "spatial")[seed % 2], KINDS[seed % 5], "box")
    scene = with_mimics(rng, scene) if seed % 3 == 0 else scene
    space, x0 = scene.space, random_state(rng, scene)
    motion = rng.normal(size=space.size) * space.tangent(0.15, 0.05, 0.2)
    states = space.retract(np.tile(x0, (steps + 1, 1)), np.outer(np.linspace(0, 1, 13), motion))
    commands, flat = states[1:, :3] + rng.normal(size=3) * 0.01, space.flat(states)
    below, above = rng.uniform(1e-3, 4e-3, (2, *flat.shape))
    bare = Tube(space, states, flat - below, flat + above, commands - 2e-3, commands + 2e-3)
    post = random_shape(rng, KINDS[seed // 3], WORLD, placement((-0.15, -0.4, 0.0)))
    scene = replace(scene, shapes=(*scene.shapes, post))
    # The path comes within 0.1 mm of a waived clearance, and within 12 mm of a proved one.
    pairs, waived = [(1, 3), (1, 0)], [(0,), (1,), (0, 1), ()][seed % 4]
    nearest = [min(coal_distance(scene, x, pair) for x in states) for pair in pairs]
    gaps = tuple(
        Clearance(*pair, nearest[i] - (1e-4 if i in waived else 0.012))
        for i, pair in enumerate(pairs)
    )
    scenario = Scenario(
        "arm", replace(scene, clearances=gaps), x0, x0[3:], steps, Weights(np.ones(space.size - 3))
    )
    problem = Problem.of(scenario).waiving(waived)
    assert problem.constraints.hold_over(bare)
    monkeypatch.setattr(allowance, "slips", lambda *_: np.ones(steps + 1, bool))
    wide = allowance.with_room(problem, bare, commands, OPTIONS.tube)
    assert (wide.width > bare.width).any()
    check_widening(rng, scenario, waived, bare, wide, 30)


def proved(plan, scenario, **changes):
    """The first proof of the plan's policy in another scenario."""
    options = replace(OPTIONS, tube=replace(OPTIONS.tube, **changes))
    problem = Problem.of(scenario)
    nothing = np.zeros((plan.horizon + 1, scenario.space.size + scenario.space.n_joints))
    analytic = Envelope.analytic(scenario, plan.policy, nothing, nothing)
    prover = Prover(problem, SolveContext(1), 0, options.tube)
    shaping = prover.shaping_rollouts(plan.policy)[0]
    return next(prover.calibrate(analytic, shaping, False, with_waived_clearances))


def beside_a_wall(scenario, y):
    """The scenario with a wall whose clearance ends where the stick's axis is at ``y``."""
    scene = scenario.scene
    stick = next(index for index, shape in enumerate(scene.shapes) if shape.body >= 0)
    where = placement((0.0, y + scene.shapes[stick].size[0] + 0.005, 0.0), (np.pi / 2, 0.0, 0.0))
    shapes = (*scene.shapes, Shape("wall", "halfspace", WORLD, where))
    gaps = (Clearance(stick, len(scene.shapes), 0.005),)
    return replace(scenario, scene=replace(scene, shapes=shapes, clearances=gaps))


@pytest.mark.parametrize("spare", [-2e-4, 3e-3])
def test_a_finished_tube_comes_no_nearer_to_a_wall_than_its_clearance_or_its_runs(
    planned, spare, monkeypatch
):
    monkeypatch.setattr(proof, "_WIDENINGS", 0)  # each tube has a worst cell of its own
    plan = planned("push_box")
    bare = proved(plan, plan.scenario, link_allowances=(0.0,)).tube
    edge = bare.upper[:, 1].max() + spare
    result = proved(plan, beside_a_wall(plan.scenario, edge))
    tube, certificate = result.tube, result.certificate
    assert certificate.certified, certificate.reason
    assert certificate.clearances_on_runs == ((0,) if spare < 0 else ())
    assert any("wall" in margin.constraint for margin in certificate.margins) == (spare > 0)
    assert (tube.upper[:, 1] <= np.maximum(edge, bare.upper[:, 1])).all()
    assert (tube.command_upper[:, 1] <= np.maximum(edge, bare.command_upper[:, 1])).all()
    check_widening(
        np.random.default_rng(0), result.scenario, certificate.clearances_on_runs, bare, tube, 8
    )
    far = bare.upper[1:, 1].argmin() + 1
    assert tube.upper[far, 1] - bare.upper[far, 1] == pytest.approx(0.008)


def test_setpoints_that_press_towards_a_wall_get_less_room_than_their_joints():
    scenario = replace(cs.load_scenario("push_box"), horizon=3)
    scenario, states = beside_a_wall(scenario, scenario.x0[1] + 0.015), np.tile(scenario.x0, (4, 1))
    commands = states[1:, :2] + [0.0, 0.012]
    tube = Tube(scenario.space, states, states, states, commands, commands)
    wide = allowance.with_link_allowance(Problem.of(scenario), tube, (8e-3, 4e-3, 2e-3, 1e-3))
    np.testing.assert_allclose((wide.upper - states)[1:, 1], 8e-3)
    np.testing.assert_allclose((wide.command_upper - commands)[:, 1], 2e-3)


def test_the_least_scale_takes_no_room_from_a_waived_clearance(planned):
    plan = planned("push_box")
    bare = proved(plan, plan.scenario, link_allowances=(0.0,)).tube
    free, near = (
        proved(plan, scenario, link_allowances=(0.0,), least_scale=3.0)
        for scenario in (plan.scenario, beside_a_wall(plan.scenario, bare.upper[:, 1].max() - 2e-4))
    )
    assert (free.tube.width > bare.width)[1:].all() and near.certificate.clearances_on_runs
    np.testing.assert_array_equal(near.tube.width, bare.width)
