"""Concave meshes become convex parts, whose error is measured, reported and allowed for."""

import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scene_files import DATA, edited, load, shape
from scipy.spatial import ConvexHull

import contact_sls_core as cs
from contact_sls_core.certify.allowance import object_allowance
from contact_sls_core.certify.meshes import mesh_check
from contact_sls_core.certify.options import TubeOptions
from contact_sls_core.certify.sampling import parameter_ranges
from contact_sls_core.contact.step import SURFACE
from contact_sls_core.scene import limits
from contact_sls_core.scene.files import mesh_shapes
from contact_sls_core.scene.footprint import footprint
from contact_sls_core.scene.rocking import rocking_of
from contact_sls_core.scene.support import friction_radii, support_of, table_friction

BALL = (DATA / "reports/ball.urdf").read_text()
TASK = """
version: 2
robots: [{name: r, urdf: arm.urdf, stiffness: 100, joints: {x: {start: 0}}}]
object: {motion: planar, mass: 0.1, center_of_mass: [0, 0, 0], start: [0.3, 0, 0],
         goal: [0.4, 0, 0], shapes: [{type: mesh, file: bent.stl}]}
"""


@pytest.fixture(scope="module")
def bent(tmp_path_factory):
    """A folder with a bent sausage of 0.16 m in one closed surface, as a scanner gives it."""
    folder, mesh = tmp_path_factory.mktemp("bent"), trimesh.creation.icosphere(3)
    points = mesh.vertices * [0.08, 0.02, 0.018]
    points[:, 1] += 5.0 * points[:, 0] ** 2
    trimesh.Trimesh(points, mesh.faces).export(folder / "bent.stl")
    return folder


def parts_of(scenario):
    return [one for one in scenario.scene.shapes if one.owner == "object"]


def test_the_parts_in_a_file_stay_parts():
    parts = parts_of(cs.load_scenario(DATA / "reports/concave_obj.yaml"))
    volumes = sorted(ConvexHull(part.vertices).volume for part in parts)
    assert volumes == pytest.approx([0.12 * 0.04**2, 0.16 * 0.04**2])
    assert [part.mesh_error for part in parts] == [0.0, 0.0]


def test_a_ball_meets_the_parts_within_the_stated_error_of_where_coal_meets_the_mesh(bent):
    coal = pytest.importorskip("coal")  # Pinocchio 2 rules it out
    scenario = load(bent, TASK, BALL)
    parts, mesh = parts_of(scenario), coal.MeshLoader().load(str(bent / "bent.stl"))
    error, radius = max(part.mesh_error for part in parts), shape(scenario, "tip").size[0]
    assert 1 < len(parts) <= 32 and 0 < error <= 0.002
    pairs, rng, misses = scenario.scene.contacts, np.random.default_rng(0), []
    for x, y, turn in rng.uniform((-0.1, -0.1, -3), (0.1, 0.1, 3), (400, 3)):
        state = np.array([0.0, x, y, turn])
        if (ours := scenario.system.distances(state, pairs).min()) > 0.0:
            frames = scenario.scene.shape_placements(state)[[0, -1]]
            ball, body = (coal.Transform3s(one[:3, :3], one[:3, 3]) for one in frames)
            request = coal.DistanceRequest(), coal.DistanceResult()
            misses.append(coal.distance(coal.Sphere(radius), ball, mesh, body, *request) - ours)
    assert len(misses) > 200 and 0.2 * error < np.abs(misses).max() <= error + 1e-4
    assert parameter_ranges(scenario)[1, SURFACE] == pytest.approx(max(error, 5e-4))
    assert ConvexHull(footprint(scenario.scene)[0]).volume > 5e-4


def test_one_part_is_the_hull_with_its_whole_error(bent):
    (hull,) = parts_of(load(bent, edited(TASK, ".stl}", ".stl, parts: 1}"), BALL))
    assert len(hull.vertices) <= 40 and 0.012 < hull.mesh_error < 0.032


def test_parts_come_from_the_cache_even_if_it_was_damaged(bent, monkeypatch):
    first, computed = parts_of(load(bent, TASK, BALL)), []
    compute = mesh_shapes.mesh_parts
    monkeypatch.setattr(mesh_shapes, "mesh_parts", lambda *a: computed.append(a) or compute(*a))
    again = parts_of(load(bent, TASK, BALL))
    assert not computed
    assert all(np.array_equal(a.vertices, b.vertices) for a, b in zip(first, again, strict=True))
    monkeypatch.setattr(mesh_shapes, "cache_root", lambda: bent)
    for _ in range(2):
        mesh_shapes.mesh_shapes(bent / "bent.stl", np.ones(3), 1)
        (kept,) = bent.glob("*/parts.json")
        kept.write_text('[[[1, 2]], "x"')
    assert len(computed) == 2


def test_a_cut_that_runs_out_of_time_is_named_and_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(mesh_shapes, "cache_root", lambda: tmp_path)
    text = edited(TASK, "bent.stl", str(DATA / "reports/l_parts.obj"))
    with monkeypatch.context() as hurried:
        hurried.setattr(limits, "DECOMPOSITION_SECONDS", 0.0)
        with pytest.warns(cs.InputWarning, match="l_parts.obj: .*its hull .* mm off"):
            (hull,) = parts_of(load(tmp_path, text, BALL))
    assert hull.mesh_error > 0.04 and len(list(tmp_path.glob("*/parts.json"))) == 1  # the hull's
    assert [part.mesh_error for part in parts_of(load(tmp_path, text, BALL))] == [0.0, 0.0]
    for file in tmp_path.glob("*/parts.json"):  # as a release that kept failed cuts wrote them
        file.write_text(json.dumps([[hull.vertices.tolist(), hull.mesh_error, 0.0]]))
    assert len(parts_of(load(tmp_path, text, BALL))) == 2


def test_meshes_get_fewer_parts_than_would_exceed_the_contact_pairs(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "CONTACTS", 1)
    scenario = load(tmp_path, edited(TASK, "bent.stl", str(DATA / "reports/l_parts.obj")), BALL)
    assert parts_of(scenario)[0].mesh_error == pytest.approx(0.06, abs=0.002)


def test_links_and_fixed_meshes_are_cut_and_a_coarse_link_may_not_touch(tmp_path):
    corner = DATA / "reports/l_parts.obj"
    urdf = edited(BALL, '<sphere radius="0.01"/>', f'<mesh filename="{corner}"/>')
    text = edited(TASK, "mesh, file: bent.stl", "box, size: [0.02, 0.02, 0.02]")
    text += f"fixed: [{{name: nook, type: mesh, file: {corner}, position: [1, 1, 0]}}]"
    scenario = load(tmp_path, text, urdf)
    names = [one.name for one in scenario.scene.shapes]
    assert names == ["tip/0", "tip/1", "nook/0", "nook/1", "object"]
    coarse = load(tmp_path, edited(text, "stiffness:", "mesh_parts: {tip: 1}, stiffness:"), urdf)
    apart, touching = coarse.x0[None], np.array([[0.0, 0.11, 0.11, 0.0]])
    assert mesh_check(scenario, touching) is None and mesh_check(coarse, apart).passed
    assert not mesh_check(coarse, np.array([[0.0, 0.18, 0.02, 0.0]])).passed  # 10 mm apart
    check = mesh_check(coarse, touching)
    assert not check.passed and "tip and object may touch" in check.detail
    wide = coarse.with_uncertainty(replace(coarse.uncertainty, surface=0.06))
    assert mesh_check(wide, touching).passed


def test_a_scan_may_be_stated_a_little_off_its_table(bent):
    table = "fixed: [{name: table, type: halfspace, friction: 0.3}]"
    for height in (0.0165, 0.02):
        text = edited(TASK, "mass: 0.1,", f"mass: 0.1, height: {height},") + table
        scene = load(bent, text, BALL).scene
        assert "table" not in {scene.shapes[first].name for first, _ in scene.contacts}
        assert table_friction(scene) == 0.3
    stop = "{name: stop, type: box, size: [1, 1, 0.004], position: [1, 0, 0]}, "
    text = edited(TASK, "mass: 0.1,", "mass: 0.1, height: 0.018,") + table.replace("[", "[" + stop)
    scene = load(bent, text, BALL).scene
    assert "stop" in {scene.shapes[first].name for first, _ in scene.contacts}
    assert table_friction(scene) == 0.3


def test_a_keel_resists_a_turn_only_on_the_facets_that_a_push_can_reach():
    scene = cs.load_scenario("push_box").scene
    ring = np.column_stack([np.cos(turns := np.arange(3) * 2 * np.pi / 3), np.sin(turns)])
    levels = ((0.01, -0.02), (0.06, -0.015), (0.06, 0.02))
    keel = np.vstack([np.column_stack([r * ring, np.full(3, z)]) for r, z in levels])
    hull = replace(scene.shapes[-1], kind="polytope", size=(), vertices=keel)
    scene = replace(scene, shapes=(*scene.shapes[:-1], hull))
    assert rocking_of(scene, 0.0) == pytest.approx((0.01, 0.0), abs=1e-7)
    # The sides slope by 1 in 5, and their planes lie 21 mm beneath the centre.
    assert rocking_of(scene, 0.012).sway == pytest.approx(0.021 * 0.2 / 1.04, rel=1e-4)


def test_a_bulging_base_widens_the_range_of_the_support_and_the_tube(bent):
    text = edited(TASK, "mass: 0.1,", "mass: 0.1, height: 0.001,")
    bulging = load(bent, edited(text, "[0, 0, 0], start", "[0, 0.005, 0], start"), BALL)
    flat = load(bent, edited(text, "mesh, file: bent.stl", "box, size: [0.16, 0.04, 0.036]"), BALL)
    shares = [support_of(s.scene).radii[0] / friction_radii(s.scene)[0] for s in (bulging, flat)]
    assert shares[0] < 0.5 * shares[1] and shares[1] == pytest.approx(0.7)
    sway, still = support_of(bulging.scene).sway, np.tile(bulging.x0, (2, 1))
    assert sway > 1e-3 and not support_of(flat.scene).sway
    assert object_allowance(bulging, still, TubeOptions())[:, :2].min() > sway


@pytest.mark.slow
def test_no_wall_of_an_open_tray_lies_further_from_its_parts_than_they_say(tmp_path):
    box = trimesh.creation.box((0.12, 0.08, 0.04))
    tray = trimesh.Trimesh(box.vertices, box.faces[box.face_normals[:, 2] < 0.5])
    tray.export(tmp_path / "tray.stl")
    parts = mesh_shapes.mesh_shapes(tmp_path / "tray.stl", np.ones(3), 32, (0.0, 0.0, -1.0))
    assert len(parts) >= 5
    points = np.pad(tray.triangles_center, ((0, 0), (0, 1)), constant_values=1.0)
    outside = [(points @ ConvexHull(one.vertices).equations.T).max(axis=1) for one in parts]
    assert np.min(outside, axis=0).max() <= max(one.shortfall for one in parts) + 1e-4 < 0.003
