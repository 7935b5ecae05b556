"""The cost against its formula, models against differences, and bounds against samples."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.envelope import Envelope
from contact_sls_core.optimize.subproblem import Subproblem
from contact_sls_core.problem.constraint_set import ConstraintSet
from contact_sls_core.problem.problem import Problem
from contact_sls_core.problem.regularization import Regularization
from contact_sls_core.problem.trajectory import Trajectory, play, policy_along
from contact_sls_core.scene.description import Clearance
from contact_sls_core.scene.scenario import Tolerance


def wandering(name, rng):
    scenario = replace(cs.load_scenario(name), horizon=6, terminal_set=Tolerance(0.01, 0.1))
    commands = scenario.u0 + np.cumsum(rng.uniform(0, 0.01, (6, len(scenario.u0))), axis=0)
    return scenario, play(scenario, commands, 1e-5)


def moved(scenario, path, y):
    n = scenario.space.size
    return Trajectory(
        scenario.space.retract(path.states, y[..., :n]), path.commands + y[..., :-1, n:]
    )


def test_the_cost_is_the_papers():
    scenario, (x, u) = wandering("bucket_squeeze", np.random.default_rng(0))
    squares = (x[:, 6:] - [0.0, 0.5, 0.0]) ** 2 @ [1, 1, 10]
    expected = (
        squares[:-1].sum()
        + 1000 * squares[-1]
        + 0.1 * (u**2).sum()
        + 100 * ((u[1:] - u[:-1]) ** 2).sum()
    )
    assert Problem.of(scenario).cost(Trajectory(x, u)) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["pusher", "bucket_table", "allegro_cube"])
def test_the_subproblem_is_first_order_accurate(name):
    rng = np.random.default_rng(1)
    scenario, path = wandering(name, rng)
    problem, n = Problem.of(scenario).regularized(Regularization(2.0, 3.0)), scenario.space.size
    sub = Subproblem.about(problem, path, scenario.system.linearize_path(*path, 1e-5))
    change = rng.normal(size=path.commands.shape) * 1e-7
    after = play(scenario, path.commands + change, 1e-5)
    y = np.hstack(
        [scenario.space.difference(after.states, path.states), np.vstack([change, 0 * change[0]])]
    )
    np.testing.assert_allclose((sub.dynamics @ y[:-1, :, None])[..., 0], y[1:, :n], atol=1e-9)
    costs = [problem.cost(p) for p in (path, after)]
    assert (sub.gradients * y).sum() == pytest.approx(costs[1] - costs[0], rel=2e-3)
    np.testing.assert_allclose(sub.row_values(y), problem.constraints.values(after), atol=1e-11)


@pytest.mark.parametrize("name", ["bucket_table", "allegro_cube"])
def test_no_corner_of_a_tube_exceeds_its_bounds(name):
    rng = np.random.default_rng(2)
    scenario, path = wandering(name, rng)
    constraints, shape = ConstraintSet(scenario), (7, scenario.space.size + scenario.space.n_joints)
    center, half = rng.normal(size=shape) * 0.005, rng.uniform(0.0, 0.02, shape)
    tube = Envelope(scenario, policy_along(scenario, path), center, half).tube(within_limits=False)
    corners = moved(scenario, path, center + half * rng.choice([-1.0, 1.0], (500, *shape)))
    assert tube.margins(slice(None), corners.states).min() > -1e-12
    worst, bounds = constraints.values(corners).max(axis=0), constraints.bounds(tube).upper
    applies = np.isfinite(worst)
    assert (np.isfinite(bounds) == applies).all()
    assert (bounds[applies] - worst[applies] + 1e-12).min() > 0
    assert (bounds[applies] - worst[applies]).max() < 0.04
    problem = Problem.of(scenario)
    assert problem.cost(corners).max() <= problem.cost_bound(tube) < 2 * problem.cost(corners).max()


@pytest.mark.parametrize("name", ["bucket_table", "allegro_cube"])
@pytest.mark.parametrize("spread", [0.003, 0.03, 0.3])
def test_skipping_far_pairs_hides_no_violation(name, spread):
    rng = np.random.default_rng(3)
    scenario, path = wandering(name, rng)
    scene, gaps = scenario.scene, scenario.scene.clearances
    at_start = scenario.system.distances(scenario.x0, [(gap.first, gap.second) for gap in gaps])
    tight = tuple(
        replace(gap, distance=max(distance - rng.uniform(0.0, 3.0) * spread**2, 0.0))
        for gap, distance in zip(gaps, at_start, strict=True)
    )
    constraints = ConstraintSet(replace(scenario, scene=replace(scene, clearances=tight)))
    shape = 40, 7, scenario.space.size + scenario.space.n_joints
    runs = moved(scenario, path, spread * rng.normal(size=shape) * rng.uniform(size=shape) ** 4)
    expected = np.maximum(constraints.values(runs), 0.0)
    rows = [label.name.startswith("clearance") for label in constraints.labels]
    assert 0.0 < (expected[..., rows] > 0.0).mean() < 0.9
    np.testing.assert_allclose(constraints.violations(runs), expected, atol=1e-12)
    assert list(constraints.are_broken(runs)) == list(expected.max(axis=(1, 2)) > 1e-9)


def test_margins_name_the_constraint_the_step_and_the_amount():
    scenario, (x, u) = wandering("bucket_table", np.random.default_rng(3))
    constraints = ConstraintSet(replace(scenario, terminal_set=Tolerance()))
    x[4, 7] = 0.825
    assert str(constraints.margins(constraints.values(Trajectory(x, u)))[0]) == (
        "region table edge is broken by 0.025 m at step 4"
    )
    stiff = ConstraintSet(replace(cs.load_scenario("bucket"), horizon=6))
    u[2, 2] = x[2, 2] + 0.1  # times 500 N m/rad and 10% more, against 40 N m
    torque = next(
        m for m in stiff.margins(stiff.values(Trajectory(x, u))) if "torque" in m.constraint
    )
    assert str(torque) == "torque limit of left_A6 is broken by 15 N m at step 2"


def test_a_clearance_to_the_object_allows_for_its_declared_size():
    scenario, path = wandering("pusher", np.random.default_rng(4))
    scene = replace(scenario.scene, clearances=(Clearance(*scenario.scene.contacts[0]),))
    sizes = (
        replace(scenario, scene=scene, uncertainty=cs.Uncertainty(surface=s)) for s in (0, 0.01)
    )
    exact, doubted = (ConstraintSet(sized) for sized in sizes)
    row = next(i for i, label in enumerate(exact.labels) if label.name.startswith("clearance"))
    np.testing.assert_allclose(doubted.values(path)[:, row] - exact.values(path)[:, row], 0.01)
