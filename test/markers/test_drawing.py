from itertools import product

import numpy as np
import pytest
from handmade_plans import MOTIONS, handmade_plan
from scipy.spatial import ConvexHull

from contact_sls_core.drawing.envelope import landmark_boxes
from contact_sls_core.drawing.meshes import hull, normals, transformed, triangles
from contact_sls_core.drawing.stage import stage_of
from contact_sls_core.scene.description import WORLD, Shape


def volume(faces):
    """Right only for a closed surface whose triangles all face outwards."""
    return np.linalg.det(faces + np.array([0.3, -0.2, 0.5])).sum() / 6


@pytest.mark.parametrize(
    ("kind", "size", "expected"),
    [
        ("sphere", (0.2,), 4 / 3 * np.pi * 0.2**3),
        ("cylinder", (0.2, 0.5), np.pi * 0.2**2 * 0.5),
        ("capsule", (0.2, 0.5), np.pi * 0.2**2 * (0.5 + 4 / 3 * 0.2)),
        ("box", (0.1, 0.2, 0.3), 0.006),
    ],
)
def test_meshes_enclose_the_shapes_volume(kind, size, expected):
    found = volume(triangles(Shape("s", kind, WORLD, size=size)))
    assert found == pytest.approx(expected, rel=0.03)


def test_hull_agrees_with_qhull():
    rng = np.random.default_rng(0)
    lattice = np.array(list(product(range(4), repeat=3)), dtype=float)
    clouds = [rng.normal(size=(count, 3)) for count in (4, 5, 12, 40, 200)]
    for points in (*clouds, lattice, np.tile(1e-3 * lattice + 5, (2, 1))):
        assert volume(hull(points)) == pytest.approx(ConvexHull(points).volume, rel=1e-3)


def test_a_flat_hull_has_two_sides():
    square = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], dtype=float)
    assert np.linalg.norm(normals(hull(square)), axis=1).sum() / 2 == pytest.approx(2)


@pytest.mark.parametrize("motion", MOTIONS)
def test_paths_follow_the_objects_placement(motion):
    plan = handmade_plan(motion)
    stage = stage_of(plan.scenario)
    for x, found in zip(plan.states, stage.paths(plan.states).swapaxes(0, 1), strict=True):
        placement = plan.scenario.scene.object_placement(x[2:])
        np.testing.assert_allclose(found, transformed(placement, stage.landmarks), atol=1e-12)


@pytest.mark.parametrize("motion", MOTIONS)
def test_landmark_boxes_are_the_reach_of_the_tubes_corners(motion):
    plan = handmade_plan(motion)
    tube, space = plan.tube, plan.scenario.space
    centres, sides = landmark_boxes(plan)
    for k in (0, 7):
        corners = np.array(list(product(*zip(tube.lower[k], tube.upper[k], strict=True))))
        origin = np.tile(tube.reference[k], (len(corners), 1))
        points = stage_of(plan.scenario).paths(space.retract(origin, corners - space.flat(origin)))
        np.testing.assert_allclose(points.min(axis=1), (centres - sides / 2)[:, k], atol=1e-4)
        np.testing.assert_allclose(points.max(axis=1), (centres + sides / 2)[:, k], atol=1e-4)
