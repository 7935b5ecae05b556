"""The step against published data, Clarabel, closed forms and Theorem 1."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from random_scenes import arm_scene, loose_object_scene, placement, random_state
from reference_step import clarabel_step

import contact_sls_core as cs
from contact_sls_core.contact.system import System
from contact_sls_core.scene.description import OBJECT, WORLD, FreeObject, Joint, Scene, Shape

DATA = Path(__file__).parents[1] / "data"


def test_the_papers_pusher_curve():
    scenario = cs.load_scenario("pusher")
    for u, exact, smoothed, bound in np.loadtxt(DATA / "pusher_1d.csv", delimiter=",", skiprows=1):
        model = scenario.system.linearize(scenario.x0, [u], 1e-3)
        assert scenario.system.step(scenario.x0, [u], 0)[1] == pytest.approx(exact, abs=3e-6)
        assert model.x_next[1] == pytest.approx(smoothed, abs=1e-9)
        assert model.E[1, 0] == pytest.approx(bound, abs=1e-9)


@pytest.mark.parametrize("record", json.loads((DATA / "bucket_steps.json").read_text()))
def test_reference_bucket_steps(record):
    system = cs.load_scenario(record["scenario"]).system
    x, u = record["x"], record["u"]
    model = system.linearize(x, u, record["kappa"])
    np.testing.assert_allclose(system.step(x, u, 0), record["exact"], rtol=0, atol=1e-7)
    np.testing.assert_allclose(model.x_next, record["smoothed"], rtol=0, atol=1e-7)
    for name, tolerance in (("E", 1e-7), ("A", 1e-5), ("B", 1e-5)):
        np.testing.assert_allclose(getattr(model, name), record[name], rtol=0, atol=tolerance)


def random_cases(name, count):
    rng = np.random.default_rng(11)
    for _ in range(count):
        if name in cs.bundled_scenarios():
            scenario = cs.load_scenario(name)
            space, system = scenario.space, scenario.system
            size = 0.003 if space.motion == "spatial" else 0.1
            x = space.retract(
                scenario.x0, rng.normal(size=space.size) * space.tangent(0.1, size, 0.1)
            )
        else:
            scene = arm_scene(rng, name, "capsule", "box")
            system, x = System(scene), random_state(rng, scene)
        m = len(system.scene.joints)
        yield system, x, x[:m] + rng.normal(size=m) * 0.05


@pytest.mark.parametrize("name", ["bucket", "box", "line", "planar", "spatial"])
def test_exact_steps_match_clarabel(name):
    compared = penetrating = 0
    for system, x, u in random_cases(name, 25):
        reference = clarabel_step(system, x, u)
        if reference is not None:
            error = system.scene.space.difference(system.step(x, u, 0), reference)
            assert np.sqrt(error @ system.P @ error) < 2e-5
            compared += 1
            penetrating += system.contacts(x).distance.min() < -1e-3
    assert compared >= 4
    assert penetrating >= 2


@pytest.mark.parametrize("name", ["bucket", "allegro_cube", "spatial"])
def test_the_smoothing_error_is_bounded_by_the_duality_gap(name):
    for system, x, u in random_cases(name, 20):
        for kappa in (1e-2, 1e-4, 1e-6):
            error = system.scene.space.difference(system.step(x, u, kappa), system.step(x, u, 0))
            assert 0 < error @ system.P @ error <= len(system.contacts(x).distance) * kappa


def test_theorem_1_on_decoupled_frictionless_contacts():
    """Three fingers push along the axes, each on the flat of its own face."""
    rng, seen = np.random.default_rng(12), []
    for _ in range(100):
        joints = [
            Joint(
                f"finger{i}",
                "hand",
                "prismatic",
                WORLD,
                placement(-0.15 * axis),
                axis,
                10 ** rng.uniform(0, 3),
            )
            for i, axis in enumerate(np.eye(3))
        ]
        shapes = [Shape(f"tip{i}", "sphere", i, size=(0.05,)) for i in range(3)]
        shapes.append(Shape("block", "box", OBJECT, size=(0.2, 0.2, 0.2)))
        block = FreeObject("spatial", 10 ** rng.uniform(-2, 0), np.eye(3) * 1e-3)
        system = System(Scene(tuple(joints), tuple(shapes), block, ((0, 3), (1, 3), (2, 3))))
        x = np.concatenate([rng.uniform(-0.03, 0.01, 3), np.zeros(6), [1.0]])
        u, kappa = rng.normal(size=3) * 10 ** rng.uniform(-3, -1), 10 ** rng.uniform(-5, -2)
        model = system.linearize(x, u, kappa)
        error = system.scene.space.difference(system.step(x, u, 0), model.x_next)
        w = np.linalg.lstsq(model.E, error, rcond=None)[0]
        np.testing.assert_allclose(model.E @ w, error, atol=1e-9)
        assert model.diagonal_dominance > 1e9
        seen += list(w)
    assert 1 - 1e-3 < min(seen) < 1.02
    assert 1.9 < max(seen) < 2 + 1e-3


def test_two_equal_contacts_have_a_dominance_of_one():
    wall = Shape("wall", "halfspace", WORLD, placement(rotation=(0, np.pi / 2, 0)))
    scene = loose_object_scene(wall, Shape("ball", "sphere", OBJECT, size=(0.1,)), "line")
    twice = System(replace(scene, contacts=((0, 1), (0, 1))))
    assert twice.linearize([0, 0.1], [0], 1e-3).diagonal_dominance == pytest.approx(1.0)


def slide(table, body, gravity, steps):
    system = System(loose_object_scene(table, body, gravity=gravity))
    states = [np.array([0, 0, 0, 0.05, 0, 0, 0, 1.0])]
    for _ in range(steps):
        states.append(system.step(states[-1], [0.0]))
    return system, np.array(states)


TABLES = [
    Shape("table", "halfspace", WORLD, friction=0.3),
    Shape("table", "box", WORLD, placement((0.1, 0, -0.05)), (0.26, 0.08, 0.1), friction=0.3),
]
BODIES = [
    Shape("cube", "box", OBJECT, size=(0.1, 0.1, 0.1)),
    Shape("can", "cylinder", OBJECT, size=(0.05, 0.1)),
]


@pytest.mark.parametrize("table", TABLES, ids=["plane", "narrow"])
@pytest.mark.parametrize("body", BODIES, ids=["cube", "can"])
def test_flat_contact_rests_and_slides_without_chatter(table, body):
    gravity = np.array([2.0, 0.0, -9.81])  # inside the friction cone
    system, states = slide(table, body, gravity, 50)
    assert np.abs(states - states[0]).max() < 1e-6
    np.testing.assert_allclose(
        system.contacts(states[-1], [0.0]).force.sum(axis=0), -0.05 * gravity, atol=1e-6
    )
    _, states = slide(table, body, (4.0, 0.0, -9.81), 100)
    np.testing.assert_allclose(np.diff(states[10:, 1]), (4.0 - 0.3 * 9.81) * 0.02**2, rtol=0.01)
    assert np.abs(states[:, 4:7]).max() < 1e-4


def test_a_box_past_the_edge_falls():
    ledge = Shape(
        "ledge", "box", WORLD, placement((-0.11, 0, -0.05)), (0.2, 0.2, 0.1), friction=0.5
    )
    system, states = slide(ledge, BODIES[0], (0, 0, -9.81), 120)
    assert states[-1, 3] < -0.1
    assert min(system.contacts(x).distance.min() for x in states) > -1e-3


def test_bad_arguments_and_jams_are_named():
    scenario = cs.load_scenario("bucket")
    system, x, u = scenario.system, scenario.x0, scenario.u0
    for arguments, cause in [
        ((x[:-1], u), "9 values"),
        ((x, u * np.nan), "finite"),
        ((x, u, -1.0), "kappa"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            system.step(*arguments)
    with pytest.raises(cs.InputError, match="factors"):
        system.step(x, u, mass=0.0)
    sunk = loose_object_scene(TABLES[0], Shape("ball", "sphere", OBJECT, size=(0.1,)), "line")
    with pytest.raises(cs.SolveError, match="jammed"):
        System(sunk).step([0, 0], [0])
