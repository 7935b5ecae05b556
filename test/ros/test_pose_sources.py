"""Poses from ``/tf`` and from detections. The wire is tested where its messages are installed."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from bench import await_active, collect, expect, running
from contact_sls.msg import Plan
from geometry_msgs.msg import Pose, PoseStamped, PoseWithCovariance, TransformStamped, Vector3
from scipy.spatial.transform import Rotation, Slerp
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

import contact_sls_core as cs
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.scene.description import OBJECT
from contact_sls_core.scene.symmetry import Symmetry
from contact_sls_ros.control.poses import PoseReadings
from contact_sls_ros.control.transforms import TransformTree
from contact_sls_ros.settings.cell import IDENTITY, PoseSettings
from contact_sls_ros.stack import Stack
from contact_sls_ros.trial import Simulation
from contact_sls_ros.wire import topics
from contact_sls_ros.wire.poses import sighting_of


def matrix(pose):
    turn = Rotation.from_quat(pose[3:]).as_matrix()
    return np.block([[turn, np.c_[list(pose[:3])]], [np.eye(4)[3]]])


def test_a_moving_camera_is_placed_as_of_the_poses_stamp():
    rng, tree = np.random.default_rng(0), TransformTree()
    places, turns = rng.normal(size=(4, 3)), Rotation.random(4, random_state=1)
    table, mount, before, after = np.hstack([places, turns.as_quat()])
    tree.add("base", "table", table, 0.0, static=True)
    tree.add("/hand", "camera", mount, 0.0, static=True)
    for stamp, pose in ((10.0, before), (10.1, after), (10.05, table)):
        tree.add("base", "hand", pose, stamp, static=False)
    turn = Slerp([0, 1], turns[2:])(0.3).as_quat()
    hand = np.append(0.7 * before[:3] + 0.3 * after[:3], turn)
    expected = np.linalg.inv(matrix(table)) @ matrix(hand) @ matrix(mount)
    assert np.allclose(matrix(tree.lookup("table", "camera", 10.03)), expected)
    assert tree.lookup("elsewhere", "camera", 10.0) is None and tree.carrier("camera") == "hand"
    with pytest.raises(ValueError, match=r"'hand' is 0\.4 s from"):
        tree.lookup("table", "camera", 10.5)


def test_a_transform_that_never_changes_may_be_older_but_not_any_age():
    tree = TransformTree()
    for stamp in (1.0, 2.0):
        tree.add("world", "camera", IDENTITY, stamp, static=False)
    tree.add("a", "b", IDENTITY, 0.0, static=True)
    tree.add("b", "a", (math.nan,) * 7, 0.0, static=True)
    assert tuple(tree.lookup("world", "camera", 2.9)) == IDENTITY
    assert tree.lookup("world", "a", 1.0) is None  # a loop
    with pytest.raises(ValueError, match="from its stamp"):
        tree.lookup("world", "camera", 5.0)


@pytest.mark.parametrize("places", [[0.0], [0.0, 0.1], [0.0, 0.0, 0.0], [0.0, 0.0, 0.1]])
@pytest.mark.parametrize("stamp", [8.5, 11.5])
def test_a_few_transforms_do_not_show_that_a_camera_stands_still(places, stamp):
    tree = TransformTree()
    for index, x in enumerate(places):
        tree.add("world", "camera", (x, *IDENTITY[1:]), 10.0 + 0.01 * index, static=False)
    assert tree.lookup("world", "camera", 9.91)[0] == 0.0
    with pytest.raises(ValueError, match=r"is 1\.\d+ s from its stamp"):
        tree.lookup("world", "camera", stamp)


def test_the_tilt_is_that_of_the_most_upright_look():
    tipped = Rotation.from_euler("ZXZ", [0.7, 0.2, 1.0])
    flipped = tipped * Rotation.from_euler("x", math.pi)
    assert Symmetry((1, 1, 0)).least_tilt(tipped.as_quat()) == pytest.approx(0.2)
    assert Symmetry((1, 1, 1)).least_tilt(flipped.as_quat()) == pytest.approx(math.pi - 0.2)
    assert Symmetry((2, 2, 2)).least_tilt(flipped.as_quat()) == pytest.approx(0.2)
    rolled = Rotation.from_euler("YX", [0.3, 2.0])
    assert Symmetry((0, 1, 1)).least_tilt(rolled.as_quat()) == pytest.approx(0.3)


def detections(*entries):
    """The layout of a Detection3DArray, from each detection's class, score and x."""
    found = []
    for name, score, x in entries:
        box, pose = Pose(), PoseWithCovariance()
        (pose.pose if score else box).position.x = x
        result = SimpleNamespace(hypothesis=SimpleNamespace(class_id=name, score=score), pose=pose)
        bbox = SimpleNamespace(center=box, size=Vector3(x=0.1 * (not score)))
        found.append(SimpleNamespace(header=Header(), id="", results=[result], bbox=bbox))
    header = Header(frame_id="camera", stamp=topics.stamp_of(3.0))
    return SimpleNamespace(header=header, detections=found)


def test_the_best_detection_of_the_object_is_taken_and_an_ambiguous_one_is_not():
    def seen(wanted, *entries):
        return sighting_of(
            detections(*entries), PoseSettings(type="Detection3DArray", object=wanted)
        )

    several = ("cup", 0.9, 1.0), ("box", 0.4, 2.0), ("box", 0.6, 3.0)
    assert seen("box", *several)[:3] == ("camera", (3.0, *IDENTITY[1:]), 3.0)
    assert seen("", ("", 0.0, 4.0)).pose[0] == 4.0  # only the bounding box is filled in
    for wanted, entries, words in (
        ("", several, "choose one"),
        ("can", several, "only 'box', 'cup'"),
        ("", (), "no detection"),
    ):
        with pytest.raises(ValueError, match=words):
            seen(wanted, *entries)


@pytest.mark.parametrize("wanted", ["", "tee"])
@pytest.mark.parametrize("stated", [IDENTITY, (0.0, 0.25, *IDENTITY[2:])])
def test_foundationposes_nameless_box_is_the_object_and_is_moved_to_its_centre(wanted, stated):
    settings = PoseSettings(type="Detection3DArray", object=wanted, object_in_tracked=stated)
    readings, scene = PoseReadings(settings, "camera"), cs.load_scenario("push_t").scene
    message = detections(("", 0.0, 4.0))
    turn = message.detections[0].bbox.center.orientation
    turn.z = turn.w = math.sqrt(0.5)
    seen = sighting_of(message, settings)
    readings.add(seen.frame, seen.pose, seen.stamp, 3.0, of_box=seen.of_box)
    readings.track(scene)
    boxes = [shape for shape in scene.shapes if shape.body == OBJECT]
    ends = [box.placement[1, 3] + half * box.size[1] for box in boxes for half in (-0.5, 0.5)]
    middle = 0.5 * (min(ends) + max(ends))
    assert abs(middle) > 0.01
    expected = 4.0 + middle if stated == IDENTITY else 3.75
    assert readings.newest(3.0).pose[:3] == pytest.approx([expected, 0.0, 0.0])
    with pytest.raises(ValueError, match="has no 'cup'"):
        sighting_of(detections(("", 0.0, 4.0), ("", 0.0, 5.0)), replace(settings, object="cup"))


@pytest.mark.parametrize(
    ("kind", "package"), [("TFMessage", "tf2_msgs"), ("Detection3DArray", "vision_msgs")]
)
def test_a_run_takes_its_poses_from_the_wire(ros, nudge, tmp_path, kind, package):
    pytest.importorskip(package)
    nudge(8).save(tmp_path / "plan.npz")
    camera = {"pose.frame": "camera", "pose.frame_in_world": [0.0, 0.5, 1.5, 1.0, 0.0, 0.0, 0.0]}
    stack = Stack(plant="model", overrides={"pose.type": kind, "pose.object": "tag", **camera})
    with running(stack, ["executor", "monitor", "plant"]) as (processes, client):
        simulation = Simulation(client)
        await_active(processes, client)
        trial = simulation.run(str(tmp_path / "plan.npz"))
        assert (trial.outcome, trial.tube_exits) == ("succeeded", 0)


def test_a_late_pose_from_a_moving_camera_is_placed_by_tf(ros):
    tf = pytest.importorskip("tf2_msgs.msg")
    with running(Stack("pusher"), ["planner"]) as (processes, client):
        node = client.node
        transforms = node.create_publisher(tf.TFMessage, "/tf", 10)
        poses = node.create_publisher(PoseStamped, "object_pose", 10)
        joints = node.create_publisher(JointState, "/joint_states", 10)

        def camera(time):
            return 0.3 * math.sin(2.0 * time)

        def publish():
            now, entry = node.get_clock().now().nanoseconds / 1e9, TransformStamped()
            entry.header, entry.child_frame_id = Header(frame_id="world"), "camera"
            entry.header.stamp, entry.transform.translation.x = topics.stamp_of(now), camera(now)
            pose = PoseStamped(header=Header(frame_id="camera", stamp=topics.stamp_of(now - 0.2)))
            pose.pose.position.x = 0.2 - camera(now - 0.2)
            transforms.publish(tf.TFMessage(transforms=[entry]))
            poses.publish(pose)
            joints.publish(JointState(name=["slide"], position=[0.0]))

        node.create_timer(0.01, publish)
        await_active(processes, client)
        plans = collect(client, Plan, topics.PLAN, topics.LATCHED)
        client.plan()
        expect(client, lambda: plans)
        assert plan_from_bytes(plans[0].data).scenario.x0[1] == pytest.approx(0.2, abs=2e-3)
