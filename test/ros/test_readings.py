"""Joint states and pose estimates as real sources send them."""

import math

import numpy as np
import pytest
from handmade_plans import handmade_scene
from scipy.spatial.transform import Rotation

from contact_sls_core import InputError
from contact_sls_core.scene.symmetry import Symmetry
from contact_sls_ros.control.joints import JointReadings
from contact_sls_ros.control.outcome import Code, Failure
from contact_sls_ros.control.poses import PoseReadings, full_pose, medoid, object_pose
from contact_sls_ros.settings.cell import PoseSettings

POSE = (0.1, 0.2, 0.3, 0.0, 0.0, 0.0, 1.0)
NONE = Symmetry((1, 1, 1))


def angle_between(a, b):
    return (Rotation.from_quat(a).inv() * Rotation.from_quat(b)).magnitude()


def test_joints_are_kept_apart_by_topic_and_never_go_back_in_time():
    readings, keys = JointReadings(timeout=1.0), [("/left", "a"), ("/right", "a")]
    readings.add("/right", ["a"], [2.0], stamp=10.0, now=10.0)
    readings.add("/left", ["b", "a"], [9.0, 1.0], stamp=10.2, now=10.2)
    readings.add("/left", ["a"], [5.0], stamp=10.1, now=10.3)
    positions, stamp = readings.read(keys, 10.3)
    assert (list(positions), stamp) == ([1.0, 2.0], 10.0)
    with pytest.raises(Failure, match=r"a on /right is 1\.1 s old"):
        readings.read(keys, 11.1)


@pytest.mark.parametrize(
    ("names", "positions", "stamp", "words"),
    [
        (["a"], [math.inf], 5.0, "a is inf"),
        (["a", "b"], [1.0], 5.0, "1 positions for 2 names"),
        (["a"], [1.0], 1e9, "ahead of this clock"),
    ],
)
def test_a_stale_joint_names_what_was_wrong_with_its_messages(names, positions, stamp, words):
    readings = JointReadings(timeout=1.0)
    readings.add("/s", names, positions, stamp, now=5.0)
    with pytest.raises(Failure, match=words) as caught:
        readings.read([("/s", "a")], 5.0)
    assert caught.value.code == Code.STALE_JOINTS


def test_readings_recover_when_the_clock_is_set_back():
    joints, poses = JointReadings(1.0), PoseReadings(PoseSettings(), "world")
    for time in (100.0, 1.0):
        joints.add("/s", ["a"], [time], time, time)
        poses.add("world", POSE, time, time)
    assert joints.read([("/s", "a")], 1.0)[0] == [1.0]
    assert poses.newest(1.0).stamp == 1.0


@pytest.mark.parametrize(
    ("frame", "pose", "stamp", "variance", "words"),
    [
        ("world", (0.0,) * 7, 5.0, 0.0, "quaternion has length 0"),
        ("world", (math.nan, *POSE[1:]), 5.0, 0.0, "not finite"),
        ("world", (100.0, 550.0, 340.0, *POSE[3:]), 5.0, 0.0, "millimetres"),
        ("camera", POSE, 5.0, 0.0, "'camera' is unknown"),
        ("world", POSE, 7.0, 0.0, "ahead of this clock"),
        ("world", POSE, 3.0, 0.0, "no newer"),
        ("world", POSE, 5.0, 0.01, "max_deviation"),
        ("world", POSE, 5.0, math.nan, "max_deviation"),
    ],
)
def test_unusable_poses_are_dropped_with_a_reason(frame, pose, stamp, variance, words):
    readings = PoseReadings(PoseSettings(max_deviation=0.05), "world")
    assert readings.add("/world", POSE, 4.0, 4.0)
    assert readings.add(frame, pose, stamp, 5.0, variance) is None
    assert readings.newest(4.5).stamp == 4.0
    with pytest.raises(Failure, match=words):
        readings.newest(5.0)


def test_frames_compose_as_matrices_do_and_tf_comes_before_the_parameter():
    rng = np.random.default_rng(0)
    camera, seen, offset, looked_up = (
        (*rng.normal(size=3).tolist(), *Rotation.random(random_state=i).as_quat().tolist())
        for i in range(4)
    )

    def matrix(pose):
        return np.block(
            [[Rotation.from_quat(pose[3:]).as_matrix(), np.c_[list(pose[:3])]], [np.eye(4)[3]]]
        )

    settings = PoseSettings(
        frame="cam", frame_in_world=camera, object_in_tracked=offset, latency=0.2
    )
    for known, outer in (({}, camera), ({"cam": looked_up}, looked_up)):
        estimate = PoseReadings(settings, "world", known.get).add("cam", seen, 1.0, 1.0)
        assert np.allclose(matrix(estimate.pose), matrix(outer) @ matrix(seen) @ matrix(offset))
        assert estimate.stamp == 0.8


@pytest.mark.parametrize(
    ("orders", "group"), [((4, 4, 4), "O"), ((2, 2, 2), "D2"), ((1, 1, 6), "C6")]
)
def test_every_look_of_a_symmetric_object_gives_the_same_orientation(orders, group):
    symmetry, rng = Symmetry(orders), np.random.default_rng(1)
    for expected in Rotation.random(5, random_state=2):
        true = expected * Rotation.from_rotvec(rng.uniform(-0.2, 0.2, 3))
        for turn in Rotation.create_group(group):
            look = (true * turn).as_quat() * rng.choice([-1, 1])
            found = symmetry.nearest(look, expected.as_quat())
            assert angle_between(found, true.as_quat()) < 1e-7 and found @ expected.as_quat() > 0


def test_a_cylinder_may_spin_and_flip_but_its_tilt_is_seen():
    expected, tilt = Rotation.random(random_state=3), Rotation.from_rotvec([0.1, 0, 0])
    for spin in np.linspace(-3, 3, 7):
        look = expected * tilt * Rotation.from_euler("ZX", [spin, math.pi])
        found = Symmetry((2, 1, 0)).nearest(look.as_quat(), expected.as_quat())
        assert angle_between(found, (expected * tilt).as_quat()) < 1e-7


def test_an_impossible_symmetry_is_refused():
    with pytest.raises(InputError, match="no object has"):
        Symmetry((3, 5, 1))


def test_a_planar_angle_is_unwrapped_towards_the_plan():
    scene = handmade_scene("planar")
    for theta in np.linspace(-9, 9, 37):
        pose = np.array([0.3, -0.2, theta])
        seen = full_pose(scene, pose) * [1, 1, 1, -1, -1, -1, -1]
        assert np.allclose(object_pose(scene, NONE, seen, pose + 0.3), pose)


def test_the_medoid_of_three_poses_is_never_the_outlier():
    space, near = handmade_scene("planar").space.of_object, np.array([0.0, 0.0, 3.14])
    poses = [near, near * -1 + 0.001, near + 0.5]
    for shift in range(3):
        assert medoid(poses[shift:] + poses[:shift], space) is not poses[2]
