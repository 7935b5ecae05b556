"""The bundled scenarios have the published geometry, and possible starts."""

import numpy as np
import pytest
from scene_files import names

import contact_sls_core as cs

coal = pytest.importorskip("coal")  # Pinocchio 2 rules it out

SOLIDS = {
    "sphere": coal.Sphere,
    "capsule": coal.Capsule,
    "cylinder": coal.Cylinder,
    "box": coal.Box,
}
PUBLISHED_HAND = np.radians([0, 60, 90, 40, 0, 10, 60, 50, 10, 65, 50, 65, 21, 90, 90, 70])


def solid(shape):
    if shape.kind != "polytope":
        return SOLIDS[shape.kind](*shape.size)
    points = coal.StdVec_Vec3s()
    points.extend(shape.vertices)
    return coal.Convex.convexHull(points, False, "Qt")


def distances(scene, x, pairs):
    placed = [
        (solid(shape), coal.Transform3s(at[:3, :3].copy(), at[:3, 3].copy()))
        for shape, at in zip(scene.shapes, scene.shape_placements(x), strict=True)
    ]
    request = coal.DistanceRequest()
    return np.array(
        [coal.distance(*placed[a], *placed[b], request, coal.DistanceResult()) for a, b in pairs]
    )


@pytest.mark.parametrize("name", cs.bundled_scenarios())
def test_the_start_is_free_of_overlap(name):
    scenario = cs.load_scenario(name)
    scene = scenario.scene
    assert scenario.name == name and scenario.description
    pairs = [*scene.contacts, *((c.first, c.second) for c in scene.clearances)]
    assert distances(scene, scenario.x0, pairs).min() > -1e-6


def test_the_planar_arms_are_the_published_capsules():
    scene = cs.load_scenario("bucket").scene
    x = np.random.default_rng(0).uniform(-2, 2, 9)
    placements = scene.shape_placements(x)
    assert [first for first, _ in scene.contacts] == list(range(6))
    assert len(scene.clearances) == 9
    for first, joint in ((0, -0.65), (3, 0.65)):
        for k, span in enumerate([(0, 0.265), (0, 0.245), (-0.02, 0.1185)], first):
            along = 1j * np.exp(1j * x[first : k + 1].sum())
            radius, length = scene.shapes[k].size
            ends = [placements[k] @ [0, 0, side * length, 1] for side in (-0.5, 0.5)]
            assert [complex(*end[:2]) for end in ends] == pytest.approx(
                joint + along * np.array(span)
            )
            assert (scene.shapes[k].kind, radius) == ("capsule", 0.0675)
            joint += 0.4 * along
    assert np.degrees(scene.joint_values("upper")) == pytest.approx([170, 120, 120] * 2)
    assert np.degrees(scene.joint_values("velocity")) == pytest.approx([98, 130, 180] * 2)


def test_the_hand_starts_at_the_published_pose_backed_off_to_touching():
    scenario = cs.load_scenario("allegro_cube")
    scene, thumb = scenario.scene, scenario.scene.contacts[-1:]
    published = scenario.with_task(joint_start=PUBLISHED_HAND).x0
    assert names(scenario, thumb) == [("thumb_link_3", "object")]
    assert distances(scene, published, thumb) == pytest.approx(-0.0049, abs=5e-5)
    assert distances(scene, scenario.x0, thumb) == pytest.approx(5e-5, abs=2e-6)
    assert np.abs(scenario.x0 - published).max() < np.radians(4.3)
    assert scene.object.mass == pytest.approx(10 * 0.06**3)
    assert len(scene.clearances) == 3 * 9 + 3 * 6


def test_the_v4_hand_starts_well_within_its_limits_around_the_cube():
    scenario = cs.load_scenario("allegro_cube_v4")
    scene, joints = scenario.scene, scenario.x0[:16]
    assert scene.joint_values("upper")[12:].tolist() == [1.396, 1.163, 1.644, 1.719]
    assert (joints - scene.joint_values("lower")).min() > 0.03
    assert (scene.joint_values("upper") - joints).min() > 0.03
    near = np.array(scene.contacts)[distances(scene, scenario.x0, scene.contacts) < 0.002]
    touching = [name for name, _ in names(scenario, near)]
    assert touching == ["palm", "index_link_3", "ring_link_3", "thumb_link_3"]
