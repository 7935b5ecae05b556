import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from handmade_plans import MOTIONS, handmade_plan
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.drawing import palette
from contact_sls_core.policy.certificate import Check
from contact_sls_core.scene.description import Visual
from contact_sls_core.scene.scenario import Tolerance
from contact_sls_core.scene.uncertainty import Uncertainty

pytest.importorskip("visualization_msgs")

from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from contact_sls_ros.markers import live_markers, plan_markers
from contact_sls_ros.markers.planned import TEXT_COLUMNS
from contact_sls_ros.wire.plans import certificate_message
from contact_sls_ros.wire.topics import MARKERS, PLAN_MARKERS


def xyz(message):
    return np.array([message.x, message.y, message.z])


def shown(array, namespace):
    return [m for m in array.markers if m.ns == namespace and m.action == Marker.ADD]


def live(plan, k, x=None, **extras):
    return live_markers(plan.scenario, plan, k, plan.states[k] if x is None else x, "w", **extras)


def pressing(*forces):
    return SimpleNamespace(point=np.ones((len(forces), 3)), force=np.reshape(forces, (-1, 3)))


@pytest.mark.parametrize("motion", MOTIONS)
def test_markers_pass_the_checks_that_rviz_makes(motion):
    plan = handmade_plan(motion, horizon=100)
    arrays = [
        plan_markers(plan, "w"),
        live(plan, 40, trail=plan.states[:40], status="running", contacts=pressing([1, 0, 0])),
        live(plan, 100, trail=[plan.states[0], plan.states[1] * np.nan], contacts=pressing()),
        live_markers(plan.scenario, None, 0, plan.states[0], "w"),
    ]
    for array in arrays:
        markers = deserialize_message(serialize_message(array), MarkerArray).markers
        assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
        for marker in (marker for marker in markers if marker.action == Marker.ADD):
            q, lines = marker.pose.orientation, (Marker.LINE_STRIP, Marker.LINE_LIST)
            assert marker.header.frame_id == "w" and marker.color.a > 0
            assert np.linalg.norm([*xyz(q), q.w]) == pytest.approx(1)
            assert np.isfinite([xyz(p) for p in (marker.pose.position, *marker.points)]).all()
            assert marker.type not in lines or len(marker.points) >= 2
            if marker.type == Marker.TEXT_VIEW_FACING:  # x is the width of a space in RViz 2
                assert 0.0 == marker.scale.y < marker.scale.x < marker.scale.z
            else:
                assert (xyz(marker.scale) > 0).sum() == (1 if marker.type in lines else 3)


def test_each_array_replaces_or_deletes_all_of_the_last():
    plan = handmade_plan(horizon=100)
    full = live(plan, 3, trail=plan.states[:3], status="x", contacts=pressing([1, 0, 0], [0, 1, 0]))
    bare = live_markers(plan.scenario, None, 0, plan.states[0], "w")
    assert [(m.ns, m.id) for m in full.markers] == [(m.ns, m.id) for m in bare.markers]
    for namespace in ("tube", "trail", "status", "contact forces"):
        assert shown(full, namespace) and not shown(bare, namespace)


def test_robot_shapes_lie_where_the_joints_put_them():
    plan = handmade_plan()
    array = live(plan, 0, [np.pi / 2, 0.1, 0.5, 0.1, 0.0])
    cylinder, first_cap, second_cap, tip = shown(array, "robot")
    np.testing.assert_allclose(xyz(cylinder.pose.position), [0, 0.15, 0.1], atol=1e-12)
    np.testing.assert_allclose(xyz(cylinder.scale), [0.08, 0.08, 0.3])
    np.testing.assert_allclose(xyz(first_cap.pose.position), [0, 0, 0.1], atol=1e-12)
    np.testing.assert_allclose(xyz(second_cap.pose.position), [0, 0.3, 0.1], atol=1e-12)
    np.testing.assert_allclose(xyz(tip.pose.position), [0, 0.4, 0.1], atol=1e-12)
    (fence,) = shown(array, "constraints")
    assert fence.pose.position.x - fence.scale.z / 2 == pytest.approx(0.95)


def test_visual_meshes_stand_in_for_their_links_shapes_where_they_exist(tmp_path, monkeypatch):
    (folder := tmp_path / "share" / "kit").mkdir(parents=True)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    for name in ("a b.stl", "skin.dae"):
        (folder / name).touch()
    plan = handmade_plan()
    scene, scale = plan.scenario.scene, (0.001, 0.002, 0.003)
    first, last = (one for one in scene.shapes if one.body >= 0)
    visuals = (
        Visual(last.name, "mesh", 1, last.placement, scale, str(folder / "a b.stl"), "", (1, 0, 0)),
        Visual(last.name, "mesh", 1, np.eye(4), scale, "/gone.dae", "package://kit/skin.dae"),
        Visual(first.name, "mesh", 0, np.eye(4), scale, "/gone.stl"),
    )
    plan = replace(plan, scenario=replace(plan.scenario, scene=replace(scene, visuals=visuals)))
    array = live(plan, 0, [np.pi / 2, 0.1, 0.5, 0.1, 0.0])
    plain, skin = shown(array, "visuals")
    assert (plain.type, plain.mesh_resource) == (
        Marker.MESH_RESOURCE,
        (folder / "a b.stl").as_uri(),
    )
    assert (skin.mesh_resource, skin.mesh_use_embedded_materials) == (visuals[1].url, True)
    np.testing.assert_allclose(xyz(plain.pose.position), [0, 0.4, 0.1], atol=1e-12)
    assert (*xyz(plain.scale), plain.color.r, plain.color.g) == (*scale, 1.0, 0.0)
    assert (len(shown(array, "robot")), len(shown(array, "collision shapes"))) == (3, 1)


def test_the_object_has_the_measured_orientation():
    plan = handmade_plan("spatial")
    half_turns = Rotation.from_rotvec(np.pi * np.eye(3)).as_quat()
    for quaternion in (*half_turns, *Rotation.random(20, 0).as_quat()):
        crate, handle = shown(live(plan, 0, [0, 0, 1, 2, 3, *quaternion]), "object")
        q = crate.pose.orientation
        assert abs(np.dot([*xyz(q), q.w], quaternion)) == pytest.approx(1)
        expected = np.add([1, 2, 3], Rotation.from_quat(quaternion).apply([0.05, 0, 0]))
        np.testing.assert_allclose(xyz(handle.pose.position), expected)


def test_the_tube_lies_ahead_and_takes_the_colour_of_the_margin():
    plan = handmade_plan("line")
    lower, upper = plan.tube.lower[:, -1], plan.tube.upper[:, -1]
    boxes = shown(live(plan, 5), "tube")
    np.testing.assert_allclose([b.pose.position.x - b.scale.x / 2 for b in boxes], lower[5:])
    np.testing.assert_allclose([b.pose.position.x + b.scale.x / 2 for b in boxes], upper[5:])
    noise = plan.scenario.uncertainty.position_noise
    for position, colour in [
        (0.5 * (lower[5] + upper[5]), palette.SAFE),
        (upper[5] + 0.99 * noise, palette.CLOSE),
        (upper[5] + 1.01 * noise, palette.BROKEN),
    ]:
        found = shown(live(plan, 5, [*plan.states[5, :2], position]), "tube")[0].color
        np.testing.assert_allclose([found.r, found.g, found.b], colour, atol=0.01)


def test_between_steps_the_margin_is_that_of_the_interpolated_tube():
    plan = handmade_plan("line", horizon=4)
    x = 0.25 * (plan.tube.lower + plan.tube.upper)[1:3].sum(axis=0)
    for k, extras, colour in [
        (1.5, {}, palette.SAFE),
        (1, {}, palette.BROKEN),
        (1, {"margin": 0.0}, palette.CLOSE),
    ]:
        assert shown(live(plan, k, x, **extras), "tube")[0].color.r == pytest.approx(colour[0])


def test_forces_keep_their_direction_and_ratio():
    contacts = pressing([0, 2, 0], [0, 0, 0], [-4, 0, 0], [np.nan, 0, 0])
    arrows = shown(live(handmade_plan(), 0, contacts=contacts), "contact forces")
    large, small = (xyz(arrow.points[1]) - xyz(arrow.points[0]) for arrow in arrows)
    np.testing.assert_allclose([large, small] / -large[0], [[-1, 0, 0], [0, 0.5, 0]])


def test_plan_markers_show_the_goal_and_the_nominal_path():
    plan = handmade_plan()
    array = plan_markers(plan, "w")
    assert array.markers[0].action == Marker.DELETEALL
    np.testing.assert_allclose(xyz(shown(array, "goal")[0].pose.position), [0.8, 0.3, 0.1])
    path = [xyz(point)[:2] for point in shown(array, "nominal path")[0].points]
    np.testing.assert_allclose(path, plan.states[:, 2:4])


def certificate_text(plan):
    """The words of the certificate's marker on one line, and the red part of its colour."""
    (marker,) = shown(plan_markers(plan, "w"), "certificate")
    assert max(map(len, marker.text.splitlines())) <= TEXT_COLUMNS
    return marker.text.replace("\n", " "), marker.color.r


def test_the_certificate_marker_gives_the_chance_of_success():
    plan = handmade_plan()
    plan = replace(plan, certificate=replace(plan.certificate, success_probability=0.9939))
    text, red = certificate_text(plan)
    assert text.startswith("Certified Chance of success: at least 99.3%, at 95% confidence")
    assert red == pytest.approx(palette.ACTUAL[0])


def test_a_long_reason_is_cut_short_but_no_caveat_is():
    plan = handmade_plan()
    plan = replace(
        plan,
        scenario=replace(plan.scenario, goal_tolerance=Tolerance(), uncertainty=Uncertainty()),
        tube=replace(plan.tube, upper=plan.tube.upper + 1.0),
        certificate=replace(plan.certificate, checks=(Check("goal", False, "far " * 500),)),
    )
    text, red = certificate_text(plan)
    assert text.startswith("Not certified: goal: far") and text.count("far") < 50
    assert "... Chance of success: unknown, because no goal was checked" in text
    assert len(plan.caveats) == 3 and all(f"Caveat: {caveat}" in text for caveat in plan.caveats)
    assert red == pytest.approx(palette.BROKEN[0])


def test_a_plan_from_an_older_release_shows_its_certificate():
    plan = cs.load_plan(Path(__file__).parents[1] / "data" / "plan_v1.npz")
    text, _ = certificate_text(plan)
    assert text.startswith(f"Certified Chance of success: {plan.chance_of_success}")
    assert all(caveat in text for caveat in plan.caveats)
    assert math.isnan(certificate_message(plan).success_probability)


def test_a_state_that_is_not_finite_is_refused():
    with pytest.raises(cs.InputError, match="finite"):
        live(handmade_plan(), 0, [0, 0, np.nan, 0, 0])


def test_the_rviz_config_latches_the_plan_and_has_the_goal_tool():
    path = Path(__file__).parents[2] / "config" / "contact_sls.rviz"
    manager = yaml.safe_load(path.read_text())["Visualization Manager"]
    topics = {
        entry["Topic"]["Value"]: entry["Topic"]["Durability Policy"]
        for entry in manager["Displays"] + manager["Tools"]
        if "Topic" in entry
    }
    assert topics == {
        f"/contact_sls/{PLAN_MARKERS}": "Transient Local",
        f"/contact_sls/{MARKERS}": "Volatile",
        "/goal_pose": "Volatile",
    }
