"""The limit on the links' forces, and fixtures whose place is uncertain."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.certify.draws import draw
from contact_sls_core.certify.sampling import exact_rollout
from contact_sls_core.certify.simulation import judge
from contact_sls_core.physics.trials import play_on_mujoco
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.problem.trajectory import play, policy_along, tracking_of
from contact_sls_core.scene.description import WORLD, Shape
from contact_sls_core.scene.extents import reach
from contact_sls_core.scene.fixtures import with_grown_fixtures
from contact_sls_core.terms.clearance import SweptClearances
from contact_sls_core.terms.force import ForceLimit
from contact_sls_core.terms.term import Term


def against_the_wall(**uncertainty):
    """A stick that pushes the box squarely, with its last setpoint 10 mm beyond the wall's stop."""
    scenario = cs.load_scenario("corner").with_uncertainty(cs.Uncertainty(**uncertainty))
    scenario = replace(scenario.with_task([0.08, 0, 0], None, [0.02, 0]), horizon=12)
    commands = np.linspace([0.02, 0], [0.042 + 0.01, 0], 12)
    return scenario, play(scenario, commands, 0.0)


def test_a_points_force_is_that_of_its_springs():
    scenario, path = against_the_wall()
    run = exact_rollout(scenario, policy_along(scenario, path)).paths.select(0)
    springs = 1000.0 * np.linalg.norm(run.commands - run.states[1:, :2], axis=1)
    np.testing.assert_allclose(run.forces, springs, atol=1e-3)
    assert run.forces[-1] == pytest.approx(10.0, abs=0.01) and run.forces[0] == 0.0
    limit = ForceLimit(scenario.with_task(max_force=8.0))
    for values in (limit.values(run), limit.values(path)):  # recorded, and modelled
        np.testing.assert_allclose(1000.0 * values[-2:], run.forces[-2:] - 8.0, atol=0.1)
    world = MujocoWorld(scenario, None)
    for u in np.linspace(*path.commands[[0, -1]], 400):
        world.advance(u, 0.01)
    assert world.peak_force() == pytest.approx(10.0, abs=0.5) and world.peak_force() == 0.0


def test_the_forces_derivative_matches_differences():
    scenario, path = against_the_wall()
    limit, path = ForceLimit(scenario), cs.Trajectory(path.states[-3:], path.commands[-2:] + 0.001)
    for own, found in zip(
        limit.jacobian(scenario.space, path),
        Term.jacobian(limit, scenario.space, path),
        strict=True,
    ):
        np.testing.assert_allclose(own, found, atol=0.02)


def test_a_force_above_the_limit_fails_on_both_plants(planned):
    plan = planned("corner")
    weak = replace(plan, scenario=plan.scenario.with_task(max_force=2.0))
    assert cs.simulate(weak, 4).violated.all() and not cs.simulate(plan, 4).violated.any()
    runs = play_on_mujoco(plan, [0])
    assert judge(weak, *runs, runs.forces).violated.all() and judge(weak, *runs).violated.all()
    assert not cs.verify(weak, 8).passed


def test_the_object_stops_where_the_moved_wall_is():
    scenario, path = against_the_wall(fixture_position=0.003)
    starts, samples = draw(scenario, 12, np.random.default_rng(0))
    samples = samples._replace(lag=samples.lag[:0], latency=samples.latency[:0])
    ends = scenario.system.roll_out(starts, tracking_of(policy_along(scenario, path)), samples)[0]
    stops = 0.1 + samples.fixtures[:, 0] - samples.parameters[:, 4]
    np.testing.assert_allclose(ends[:, -1, 2], stops, atol=1e-5)
    assert np.ptp(stops) > 0.003 and play(scenario, path.commands, 0.0).states[
        -1, 2
    ] == pytest.approx(0.1, abs=1e-6)
    worlds = [MujocoWorld(scenario, seed) for seed in range(5)]
    for world in worlds:
        for u in np.linspace(*path.commands[[0, -1]], 100):
            world.advance(u, 0.02)
    stops = np.array([world.state[2] for world in worlds])
    assert np.ptp(stops) > 0.002 and np.abs(stops - 0.1).max() < 0.0034


def test_clearances_allow_for_the_fixtures_offset():
    (exact, path), unsure = against_the_wall(), against_the_wall(fixture_position=0.003)[0]
    changes = SweptClearances(unsure).values(path) - SweptClearances(exact).values(path)
    np.testing.assert_allclose(changes, 0.003)


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("sphere", (1.0,)),
        ("capsule", (1, 2)),
        ("cylinder", (1, 2)),
        ("box", (1, 2, 3)),
        ("polytope", ()),
    ],
)
def test_a_grown_fixture_holds_each_of_its_places(kind, size):
    rng, placement = np.random.default_rng(0), np.eye(4)
    placement[:3, :3] = Rotation.random(None, rng).as_matrix()
    shape = Shape("one", kind, WORLD, placement, size, rng.normal(size=(8, 3)))
    scene = replace(cs.load_scenario("corner").scene, shapes=(shape,))
    grown = with_grown_fixtures(scene, 0.3).shapes[0]
    for way in Rotation.random(100, rng).apply([0, 0, 1]):
        more = reach(grown, way) - reach(shape, way)
        assert 0.3 * np.abs(way[:2]).sum() - 1e-9 <= more < 0.8
