"""The laws of the three motions, checked against SciPy's rotations."""

import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from contact_sls_core import InputError
from contact_sls_core.scene.motions import LINE, PLANAR, SPATIAL, motion_named
from contact_sls_core.scene.space import StateSpace

HEIGHT = 0.3
COUNT = 40

every_motion = pytest.mark.parametrize("motion", [LINE, PLANAR, SPATIAL], ids=lambda one: one.name)


def drawn(motion, seed):
    """Return poses, with their world positions and SciPy's rotations."""
    rng = np.random.default_rng(seed)
    x, y, z, angle = rng.uniform(-8.0, 8.0, (4, COUNT))
    zero, height = np.zeros(COUNT), np.full(COUNT, HEIGHT)
    quaternions = rng.normal(size=(COUNT, 4))
    quaternions /= np.linalg.norm(quaternions, axis=1, keepdims=True)
    pose, position, rotation = {
        "line": ([x], [x, zero, height], Rotation.identity(COUNT)),
        "planar": ([x, y, angle], [x, y, height], Rotation.from_rotvec(np.c_[zero, zero, angle])),
        "spatial": ([x, y, z, quaternions], [x, y, z], Rotation.from_quat(quaternions)),
    }[motion.name]
    return np.column_stack(pose), np.column_stack(position), rotation


@pytest.mark.parametrize(
    ("motion", "facts", "units"),
    [
        (LINE, {"rests_on_table"}, "m"),
        (PLANAR, {"rests_on_table", "turns", "turns_on_table"}, "m m rad"),
        (SPATIAL, {"turns", "is_curved"}, "m m m rad rad rad"),
    ],
)
def test_facts_and_units(motion, facts, units):
    names = ("rests_on_table", "turns", "turns_on_table", "is_curved")
    assert {name for name in names if getattr(motion, name)} == facts
    assert motion.units == tuple(units.split())


@every_motion
def test_placements_and_full_poses(motion):
    poses, positions, rotations = drawn(motion, 0)
    expected = np.tile(np.eye(4), (COUNT, 1, 1))
    expected[:, :3, :3], expected[:, :3, 3] = rotations.as_matrix(), positions
    assert np.allclose(motion.placement(poses, HEIGHT), expected)
    assert np.allclose(motion.placement(poses[0], HEIGHT), expected[0])
    assert np.array_equal(motion.placement(motion.identity, 0.0), np.eye(4))
    full = motion.to_full(poses, HEIGHT)
    assert np.array_equal(full[:, :3], positions)
    assert np.allclose(Rotation.from_quat(full[:, 3:]).as_matrix(), rotations.as_matrix())


@every_motion
def test_a_full_pose_gives_the_pose_that_is_nearest_to_the_expected_one(motion):
    poses, positions, rotations = drawn(motion, 1)
    near = motion.retract(poses, np.full(len(motion.axes), 0.4))
    for sign in (1.0, -1.0):
        full = np.hstack([positions, sign * rotations.as_quat()])
        assert np.allclose(motion.from_full(full, near), poses)
        assert np.allclose(motion.difference(motion.from_full(full), poses), 0.0)


def test_a_tilted_planar_object_keeps_its_yaw():
    tilted = Rotation.from_euler("xyz", [0.2, -0.1, 2.5]).as_quat()
    assert np.allclose(PLANAR.from_full(np.r_[1.0, 2.0, 3.0, tilted]), [1.0, 2.0, 2.5])


@every_motion
def test_differences_and_errors(motion):
    (poses, positions, rotations), (origins, starts, turns) = drawn(motion, 2), drawn(motion, 3)
    shift, turn = positions - starts, (turns.inv() * rotations).as_rotvec()
    assert np.allclose(motion.difference(poses, origins), np.hstack([shift, turn])[:, motion.axes])
    assert np.allclose(motion.errors(poses, origins), np.linalg.norm([shift, turn], axis=2))


@every_motion
def test_retracting_a_difference_leads_back(motion):
    (poses, positions, rotations), origins = drawn(motion, 4), drawn(motion, 5)[0]
    back = motion.placement(motion.retract(origins, motion.difference(poses, origins)), HEIGHT)
    assert np.allclose(back[:, :3, 3], positions)
    assert np.allclose(back[:, :3, :3], rotations.as_matrix())


@every_motion
def test_the_jacobian_of_a_difference_matches_finite_differences(motion):
    poses, origins = drawn(motion, 6)[0], drawn(motion, 7)[0]
    columns = [
        motion.difference(motion.retract(poses, step), origins)
        - motion.difference(motion.retract(poses, -step), origins)
        for step in 1e-6 * np.eye(len(motion.axes))
    ]
    found = motion.difference_jacobian(motion.difference(poses, origins))
    assert np.allclose(found, np.stack(columns, axis=-1) / 2e-6, atol=1e-6)


@every_motion
def test_angles_for_people_turn_about_the_worlds_axes(motion):
    for pose, position, rotation in zip(*drawn(motion, 8), strict=True):
        values = motion.to_angles(pose)
        assert np.array_equal(values[motion.position], position[motion.position])
        angles = dict(zip(motion.angle_names, values[motion.rotation], strict=True))
        rpy = [
            angles.get("roll", 0),
            angles.get("pitch", 0),
            angles.get("yaw", angles.get("turn", 0)),
        ]
        assert np.allclose(Rotation.from_euler("xyz", rpy).as_matrix(), rotation.as_matrix())
        assert np.allclose(motion.difference(motion.from_angles(values), pose), 0.0)


def test_an_error_has_an_angle_only_if_the_object_turns():
    assert LINE.error_text(0.01234, 0.0) == "12.3 mm"
    assert PLANAR.error_text(0.01234, 0.5) == "12.3 mm, 0.5000 rad"


@every_motion
def test_states_split_and_join(motion):
    space, joints = StateSpace(2, motion.name), np.array([0.1, -7.0])
    poses, origins = drawn(motion, 9)[0], drawn(motion, 10)[0]
    states = space.join(joints, poses)
    assert np.array_equal(states, np.hstack([np.tile(joints, (COUNT, 1)), poses]))
    assert np.array_equal(space.pose_of(states), poses)
    delta = space.difference(states, space.join(np.zeros(2), origins))
    of_joints, of_pose = space.split(delta)
    assert (of_joints == joints).all()  # a joint is never wrapped
    assert np.array_equal(of_pose, motion.difference(poses, origins))
    with_commands = np.hstack([delta, np.ones((COUNT, 2))])
    assert np.array_equal(with_commands[:, space.pose_tangent], of_pose)
    assert np.array_equal(with_commands[:, space.turn], of_pose[:, motion.rotation])


@every_motion
def test_a_space_keeps_the_name_as_a_plain_string(motion):
    space = StateSpace(2, motion.name)
    assert type(space.motion) is str
    assert space.object_motion is motion
    assert pickle.loads(pickle.dumps(space)).object_motion is motion


def test_an_unknown_motion_lists_the_known_ones():
    with pytest.raises(InputError, match="line, planar, spatial"):
        motion_named("hinged")
