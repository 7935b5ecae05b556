"""Planning for a real table, judged by MuJoCo."""

from dataclasses import replace

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.physics.playback import play
from contact_sls_core.physics.world import MujocoWorld
from contact_sls_core.scene.description import OBJECT, Shape
from contact_sls_core.scene.files.placements import placement
from contact_sls_core.scene.sliding import friction_radii, on_table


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


def test_on_table_keeps_the_task_and_never_narrows_the_uncertainty():
    scenario = cs.load_scenario("bucket_table")
    scenario = scenario.with_uncertainty(replace(scenario.uncertainty, surface=0.01))
    table = on_table(scenario)
    assert (table.x0, table.goal, table.region) == (scenario.x0, scenario.goal, scenario.region)
    assert (table.uncertainty.surface, table.uncertainty.friction) == (0.01, 0.2)
    assert 2 / 3 * 0.14 < np.sqrt(table.scene.object.inertia[2, 2] / 0.05) < 0.14
    free = on_table(cs.load_scenario("bucket_random")).weights  # it has no goal tolerance
    assert free.terminal / free.rate == scenario.weights.terminal / scenario.weights.rate
    cube = cs.load_scenario("allegro_cube")
    assert on_table(cube) is cube
    with pytest.raises(cs.InputError, match="no flat base"):
        on_table(with_parts(("sphere", (0.1,), (0, 0, 0))))


def test_the_bucket_reaches_its_goal_on_mujoco_inside_its_tube():
    scenario = cs.load_scenario("bucket")
    plan = cs.solve(on_table(scenario))
    assert plan.certificate.certified, plan.certificate.reason
    for seed in range(3):
        states, commands = play(plan, MujocoWorld(scenario, seed))
        assert scenario.goal_error(states[-1])[0] < 0.03
        assert exits(plan, states) == 0
        assert not np.array_equal(commands, plan.commands)

    assert np.array_equal(play(plan, MujocoWorld(scenario), feedback=False)[1], plan.commands)
    shoved = MujocoWorld(scenario)
    shoved.shove([0.05, 0, 0])
    assert exits(plan, play(plan, shoved)[0]) > 0
    with pytest.raises(cs.InputError, match="pace"):
        play(plan, MujocoWorld(scenario), slowdown=0)
    with pytest.raises(cs.InputError, match="the world's state"):
        play(plan, MujocoWorld(cs.load_scenario("pusher")))
