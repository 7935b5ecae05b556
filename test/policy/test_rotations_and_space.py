import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.scene import rotations
from contact_sls_core.scene.space import StateSpace

MOTIONS = ("line", "planar", "spatial")
A, B = Rotation.random(50, 1), Rotation.random(50, 2)
AXES = A.as_rotvec() / A.magnitude()[:, None]
ANGLES = (0.0, 1e-12, 1e-6, 1e-4, 0.3, np.pi / 2, 3.0, np.pi - 1e-9)


def close(found, expected, tolerance=1e-12):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


def random_states(space, seed):
    states = np.random.default_rng(seed).uniform(-4, 4, (50, space.state_size))
    if space.motion == "spatial":
        states[:, -4:] = Rotation.random(50, seed).as_quat()
    return states


def test_products_inverses_and_matrices_agree_with_scipy():
    close(rotations.matrix(A.as_quat()), A.as_matrix())
    close(rotations.matrix(rotations.multiply(A.as_quat(), B.as_quat())), (A * B).as_matrix())
    close(rotations.matrix(rotations.inverse(A.as_quat())), A.inv().as_matrix())
    close(rotations.skew(AXES[0]) @ AXES[1], np.cross(AXES[0], AXES[1]))


@pytest.mark.parametrize("angle", ANGLES)
def test_exp_and_log_agree_with_scipy(angle):
    quaternions = Rotation.from_rotvec(angle * AXES).as_quat()
    close(rotations.exp(angle * AXES), quaternions)
    for scale in (1.0, -1.0, 3.0):
        close(rotations.log(scale * quaternions), angle * AXES)


def test_log_turns_the_short_way():
    close(rotations.log(rotations.exp(5.0 * AXES)), (5.0 - 2 * np.pi) * AXES)


@pytest.mark.parametrize("angle", ANGLES[:-1])
def test_log_jacobian_matches_finite_differences(angle):
    start, step = Rotation.from_rotvec(angle * AXES), 1e-6
    for i, axis in enumerate(step * np.eye(3)):
        ahead, behind = ((start * Rotation.from_rotvec(d)).as_rotvec() for d in (axis, -axis))
        close(rotations.log_jacobian(angle * AXES)[..., i], (ahead - behind) / (2 * step), 1e-7)


@pytest.mark.parametrize("motion", MOTIONS)
def test_difference_undoes_retract(motion):
    space = StateSpace(2, motion)
    origin = random_states(space, 0)
    delta = np.random.default_rng(1).uniform(-1.5, 1.5, (50, space.size))
    close(space.difference(space.retract(origin, delta), origin), delta)
    close(space.difference(space.retract(origin[0], delta), origin[0]), delta)


@pytest.mark.parametrize("motion", MOTIONS)
def test_difference_is_antisymmetric_and_leaves_its_arguments(motion):
    space = StateSpace(2, motion)
    a, b = random_states(space, 0), random_states(space, 1)
    close(space.difference(a, b), -space.difference(b, a))
    close([a, b], [random_states(space, 0), random_states(space, 1)], 0)


def test_a_spatial_difference_is_in_the_origins_frame_whatever_the_signs():
    space = StateSpace(0, "spatial")
    a, b = (np.column_stack([np.zeros((50, 3)), turn.as_quat()]) for turn in (A, B))
    for first, second in ((a, b), (-a, b), (a, -b)):
        close(space.difference(first, second)[:, 3:], (B.inv() * A).as_rotvec())


def test_only_the_objects_angle_wraps():
    found = StateSpace(1, "planar").difference(np.array([7.0, 7.0, 7.0, 7.0]), np.zeros(4))
    close(found, [7, 7, 7, 7 - 2 * np.pi])


def test_checked_normalises_a_rounded_quaternion_in_a_copy():
    given = np.array([1, 2, 3, 0.71, 0, 0, 0.71])
    close(StateSpace(0, "spatial").checked(given), [1, 2, 3, 0.5**0.5, 0, 0, 0.5**0.5])
    assert given[3] == 0.71


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([0] * 7, "unit quaternion"),
        ([0] * 6, "7 values"),
        ([np.nan, 0, 0, 0, 0, 0, 1], "finite"),
        ("pose", "numbers"),
    ],
)
def test_checked_names_what_is_wrong(values, cause):
    with pytest.raises(cs.InputError, match=cause):
        StateSpace(0, "spatial").checked(values)
