"""Signed distances against Coal, and the lower bound over a box of states."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from coal_distances import coal_distance
from random_scenes import (
    KINDS,
    arm_scene,
    loose_object_scene,
    placement,
    random_shape,
    random_state,
    with_mimics,
)
from scipy.spatial import ConvexHull

from contact_sls_core.contact.cores import core_of
from contact_sls_core.contact.distances import Distances
from contact_sls_core.contact.system import System
from contact_sls_core.scene.description import OBJECT, WORLD, Shape


@pytest.mark.parametrize(
    "kinds",
    [*combinations_with_replacement(KINDS, 2), *(("halfspace", kind) for kind in KINDS)],
    ids="-".join,
)
def test_signed_distances_match_coal(kinds):
    rng = np.random.default_rng(7)
    fixed = random_shape(rng, kinds[0], WORLD, placement(rotation=rng.normal(size=3)))
    scene = loose_object_scene(fixed, random_shape(rng, kinds[1], OBJECT, np.eye(4)))
    states = np.array([random_state(rng, scene, spread=0.55) for _ in range(150)])
    ours = Distances(scene, [(0, 1)]).at(states)[:, 0]
    assert (ours < -0.01).sum() > 10 < (ours > 0.01).sum()
    prism = sum(0.0025 * shape.size[0] for shape in scene.shapes if shape.kind == "cylinder")
    apart = ours > 0
    theirs = [coal_distance(scene, x) for x in states[apart]]
    np.testing.assert_allclose(ours[apart], theirs, atol=2e-6 + prism)
    # Coal's search for the depth often fails on a smooth cylinder, so it gets the prism too.
    prisms = [
        replace(s, kind="polytope", vertices=core_of(s).vertices) if s.kind == "cylinder" else s
        for s in scene.shapes
    ]
    theirs = [coal_distance(replace(scene, shapes=prisms), x) for x in states[~apart]]
    np.testing.assert_allclose(ours[~apart], theirs, atol=2e-6)


@pytest.mark.parametrize(
    "kinds", [("capsule", "box"), ("box", "box"), ("box", "cylinder"), ("sphere", "box")]
)
def test_planar_contact_has_the_distance_of_tall_shapes(kinds):
    rng = np.random.default_rng(8)
    sizes = {
        "capsule": (0.04, 0.2),
        "box": (0.1, 0.2, 5.0),
        "cylinder": (0.07, 5.0),
        "sphere": (0.05,),
    }
    lying = placement(rotation=(np.pi / 2 * (kinds[0] == "capsule"), 0, 0))
    fixed = Shape("fixed", kinds[0], WORLD, lying, sizes[kinds[0]])
    scene = loose_object_scene(
        fixed, Shape("object", kinds[1], OBJECT, size=sizes[kinds[1]]), "planar"
    )
    system = System(scene)
    for _ in range(100):
        x = random_state(rng, scene, spread=0.5)
        assert system.contacts(x).distance.min() == pytest.approx(coal_distance(scene, x), abs=1e-5)


@pytest.mark.parametrize("gap", [0.01, 1e-10, 0.0, -1e-10, -0.004])
@pytest.mark.parametrize("shift", [(0, 0, 0), (0.05, 0.02, 0), (0.01, 0, 0.7)], ids=str)
def test_parallel_faces_have_the_right_gap_at_the_corners_of_their_overlap(gap, shift):
    fixed = Shape("fixed", "box", WORLD, size=(0.1, 0.1, 0.1))
    scene = loose_object_scene(fixed, Shape("object", "box", OBJECT, size=(0.1, 0.1, 0.1)))
    x = np.array([0, *shift[:2], 0.1 + gap, 0, 0, np.sin(shift[2] / 2), np.cos(shift[2] / 2)])
    contacts = System(scene).contacts(x)
    flat = np.abs(contacts.distance - gap) < 1e-9
    assert contacts.distance.min() == pytest.approx(gap, abs=1e-12)
    np.testing.assert_allclose(
        contacts.normal[flat], np.tile([0, 0, 1], (flat.sum(), 1)), atol=1e-6
    )
    overlap = (0.1 - shift[0]) * (0.1 - shift[1]) * (0.8 if shift[2] else 0.999)
    assert ConvexHull(contacts.point[flat, :2]).volume > overlap


@pytest.mark.parametrize("motion", ["planar", "spatial"])
@pytest.mark.parametrize("kinds", [("capsule", "capsule"), ("box", "polytope"), ("sphere", "box")])
def test_gradients_and_the_lower_bound_over_a_box(motion, kinds):
    rng = np.random.default_rng(9)
    for number in range(14):
        scene = arm_scene(rng, motion, *kinds)
        scene = with_mimics(rng, scene) if number >= 10 else scene
        space, distances = scene.space, Distances(scene, [(0, 1), (1, 2), (0, 2)])
        x = random_state(rng, scene)
        values, gradients = distances.with_gradients(x[None])
        direction = rng.normal(size=space.size) * 1e-7
        change = distances.at(space.retract(x, direction)) - values[0]
        np.testing.assert_allclose(gradients[0] @ direction, change, atol=1e-11)
        radii = rng.uniform(size=space.size) * space.tangent(0.05, 0.005, 0.1)
        corners = space.retract(x, radii * rng.choice([-1.0, 1.0], (300, space.size)))
        least = distances.at(corners).min(axis=0)
        bound = distances.measure(x[None], None, 0 * radii[None], radii[None]).bounds[0]
        assert (bound <= least + 1e-12).all()
        assert (bound > least - (0.1 if scene.mimics else 0.03)).all()
        np.testing.assert_allclose(
            distances.measure(x[None], None, 0 * radii[None]).bounds, values, atol=1e-9
        )


def test_round_polytopes_touch_as_near_and_as_deep_as_coal_says():
    rng = np.random.default_rng(4)
    points = rng.normal(size=(2, 40, 3))
    points *= [0.1, 0.07, 0.05] / np.linalg.norm(points, axis=2, keepdims=True)
    shapes = [
        Shape(f"{b}", "polytope", b, vertices=p)
        for b, p in zip((WORLD, OBJECT), points, strict=True)
    ]
    scene = replace(loose_object_scene(*shapes), model="physical")
    system, gaps = System(scene), []
    for _ in range(40):
        x = random_state(rng, scene, spread=0.5)
        for _ in range(4):  # until they are within a few millimetres of touching
            gap, slope = Distances(scene, [(0, 1)]).with_gradients(x[None])
            x[1:4] -= (gap[0, 0] - rng.uniform(-0.003, 0.006)) * slope[0, 0, 1:4]
        rows = system.contact_rows(x)
        gaps.append(coal_distance(scene, x))
        assert rows.gap.min() == pytest.approx(gaps[-1], abs=1e-6)
        assert Distances(scene, [(0, 1)]).at(x)[0] == pytest.approx(gaps[-1], abs=1e-6)
    assert min(gaps) < -0.001 and max(gaps) > 0.003


@pytest.mark.parametrize("height", [0.0, 0.08, 0.2])
def test_planar_shapes_at_different_heights_touch_only_where_they_really_do(height):
    fixed = Shape("post", "sphere", WORLD, placement((0, 0, height)), (0.05,))
    scene = loose_object_scene(fixed, Shape("ball", "sphere", OBJECT, size=(0.05,)), "planar")
    expected = [np.hypot(0.09, height) - 0.1] if height < 0.1 else []
    np.testing.assert_allclose(System(scene).contacts([0, 0.09, 0, 0]).distance, expected)
