"""A scan with holes or specks stands for the solid that it shows, wherever it is read."""

import numpy as np
import pytest
import trimesh
from scene_files import DATA, edited, load
from trimesh.transformations import euler_matrix, translation_matrix

import contact_sls_core as cs
from contact_sls_core.scene.files.mesh_holes import with_caps
from contact_sls_core.scene.inertia import mass_properties

pytestmark = pytest.mark.filterwarnings("error::contact_sls_core.InputWarning")

SIZE = np.array([0.1, 0.08, 0.05])
BALL = (DATA / "reports/ball.urdf").read_text()
TASK = """
robots: [{name: r, urdf: arm.urdf, stiffness: 100, joints: {x: {start: 0}}}]
object: {motion: planar, density: 1000, start: [0.3, 0, 0], goal: [0.4, 0, 0],
         shapes: [{type: sphere, radius: 0.02}]}
"""
MESH = '<mesh filename="scan.stl" scale="0.001"/>'
KEYS = "type: mesh, file: scan.stl, scale: 0.001"
USES = {
    "object": (edited(TASK, "type: sphere, radius: 0.02", KEYS), BALL),
    "nook": (TASK + f"fixed: [{{name: nook, {KEYS}, position: [1, 1, 0]}}]", BALL),
    "tip": (TASK, edited(BALL, '<sphere radius="0.01"/>', MESH)),
    "idle": (
        edited(TASK, "stiffness:", "contact_links: [tip], stiffness:"),
        edited(
            BALL,
            "</robot>",
            f'<link name="idle"><collision><geometry>{MESH}</geometry></collision></link>'
            '<joint name="j" type="fixed"><parent link="tip"/><child link="idle"/></joint></robot>',
        ),
    ),
}


def box(size=SIZE, at=(0, 0, 0)):
    return trimesh.creation.box(size, translation_matrix(at))


def opened(mesh, *sides):
    return trimesh.Trimesh(
        mesh.vertices, mesh.faces[(mesh.face_normals @ np.transpose(sides) < 0.99).all(axis=1)]
    )


def shapes_as(use, folder, *meshes):
    trimesh.util.concatenate(meshes).apply_scale(1000).export(folder / "scan.stl")
    scene = load(folder, *USES[use]).scene
    return [one for one in scene.shapes + scene.unlisted_shapes if one.owner == use]


def capped(mesh, down=()):
    triangles = with_caps(np.array(mesh.vertices), np.array(mesh.faces), down, lambda _: None)
    return trimesh.Trimesh(mesh.vertices, triangles)


@pytest.mark.parametrize("use", ["object", "nook", "tip"])
def test_a_box_without_its_underside_is_the_whole_box(tmp_path, use):
    for _ in ("computed", "from the cache"):
        with pytest.warns(cs.InputWarning, match=r"scan.stl: closed a hole of 80 cm\^2"):
            (solid,) = shapes_as(use, tmp_path, opened(box().subdivide(), [0, 0, -1]))
        assert mass_properties([solid])[0] == pytest.approx(SIZE.prod()) and not solid.mesh_error


@pytest.mark.parametrize("use", USES)
def test_specks_are_dropped_and_named(tmp_path, use):
    specks = box([0.004] * 3, (0.02, 0.01, -0.04)), box([0.001] * 3, (0, 0, 0.0265))
    with pytest.warns(cs.InputWarning, match=r"2 specks, the largest of 4.0 mm at \(20, 10, -40\)"):
        (solid,) = shapes_as(use, tmp_path, box(), *specks)
    assert np.ptp(solid.vertices, axis=0) == pytest.approx(SIZE)


@pytest.mark.parametrize(
    ("pieces", "height"),
    [
        ([box([0.004] * 3, (0.02, 0.01, -0.025))], 0.052),
        (
            [box([0.004, 0.003 + 1e-4 * k, 0.004], (0, 0, 0.027 + 0.004 * k)) for k in range(4)],
            0.066,
        ),
        ([box([0.002, 0.002, 0.02], (0, 0, 0.04))], 0.075),
    ],
    ids=["a foot", "a chain of small pieces", "a pin that is too long for a speck"],
)
def test_small_pieces_that_belong_to_a_mesh_stay(tmp_path, pieces, height):
    (hull,) = shapes_as("idle", tmp_path, box(), *pieces)
    assert np.ptp(hull.vertices[:, 2]) == pytest.approx(height)


def test_a_sliver_without_area_is_no_obstacle(tmp_path):
    sliver = trimesh.Trimesh([[0.001 * k, 0, 0.025] for k in range(3)], [[0, 1, 2]], process=False)
    with pytest.warns(cs.InputWarning, match="a speck of 1.0 mm"):
        (hull,) = shapes_as("idle", tmp_path, box(), sliver, box([0.001] * 3, (0, 0, 0.04)))
    assert np.ptp(hull.vertices, axis=0) == pytest.approx(SIZE)


def channel():
    """A prism over a U, whose middle lies outside it."""
    corners = [[0, 0], [9, 0], [9, 9], [7, 9], [7, 2], [2, 2], [2, 9], [0, 9]]
    faces = [[0, 1, 4], [1, 2, 3], [1, 3, 4], [0, 4, 5], [0, 5, 6], [0, 6, 7]]
    return trimesh.creation.extrude_triangulation(0.01 * np.array(corners), faces, 0.03)


@pytest.mark.parametrize("solid", [box(), channel(), trimesh.creation.annulus(0.03, 0.04, 0.05)])
@pytest.mark.parametrize("sides", [[[0, 0, -1]], [[0, 0, -1], [0, 0, 1]]])
def test_caps_restore_the_volume_and_the_area_of_any_outline(solid, sides):
    scan = opened(solid.subdivide().subdivide(), *sides).apply_transform(
        euler_matrix(1.0, 2.0, 3.0)
    )
    closed = capped(scan)
    assert (closed.volume, closed.area) == pytest.approx((solid.volume, solid.area))


def test_a_rough_scan_with_many_holes_becomes_watertight():
    ball, rng = trimesh.creation.icosphere(4, 0.05), np.random.default_rng(0)
    ball.vertices += rng.normal(0.0, 1e-4, ball.vertices.shape)
    kept = (ball.triangles_center[:, 2] > -0.04) & (rng.random(len(ball.faces)) > 0.01)
    closed = capped(trimesh.Trimesh(ball.vertices, ball.faces[kept]))
    segment = np.pi * 0.01**2 * (0.05 - 0.01 / 3)
    assert closed.is_watertight and closed.volume == pytest.approx(ball.volume - segment, rel=0.01)


def test_a_fixed_bin_a_fence_a_sheet_and_cracks_stay_open():
    fine, down = box().subdivide(), (0.0, 0.0, -1.0)
    low = fine.triangles_center[:, 2] < 0.0
    halves = [trimesh.Trimesh(fine.vertices + 1e-4 * k, fine.faces[low == k]) for k in (0, 1)]
    for mesh, way in (
        (opened(fine, [0, 0, 1]), down),
        (opened(fine, [1, 0, 0]), down),
        (opened(fine, [0, 0, 1], down), down),
        (trimesh.Trimesh(fine.vertices, fine.faces[fine.face_normals[:, 2] > 0.5]), ()),
        (trimesh.util.concatenate(halves), ()),
    ):
        assert len(capped(mesh, way).faces) == len(mesh.faces)
    assert capped(opened(fine, [1, 0, 0]), (1.0, 0.0, 0.0)).volume == pytest.approx(SIZE.prod())
