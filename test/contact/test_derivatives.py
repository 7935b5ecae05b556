"""Implicit derivatives against central differences of the step itself."""

import numpy as np
import pytest
from random_scenes import arm_scene, random_state, with_mimics
from scipy.spatial.transform import Rotation

from contact_sls_core import InputError
from contact_sls_core.contact.system import System

KAPPA, H = 1e-3, 1e-6
PAIRS = [
    ("sphere", "sphere"),
    ("capsule", "sphere"),
    ("capsule", "capsule"),
    ("sphere", "box"),
    ("capsule", "box"),
    ("box", "capsule"),
    ("polytope", "box"),
    ("capsule", "cylinder"),
]


def central(function, size):
    return np.stack([(function(H * e) - function(-H * e)) / (2 * H) for e in np.eye(size)], axis=-1)


def assert_derivatives_match(system, x, u):
    space = system.scene.space
    model = system.linearize(x, u, KAPPA, second_order=True)

    def moved(delta):
        return space.retract(x, delta[: space.size]), u + delta[space.size :], KAPPA

    def changed(delta):
        values = dict(zip(system.parameters, delta + np.array([1, 1, 1, 1, 0]), strict=True))
        return space.difference(system.step(x, u, KAPPA, **values), model.x_next)

    size = space.size + len(u)
    first = central(lambda d: space.difference(system.step(*moved(d)), model.x_next), size)
    np.testing.assert_allclose(np.hstack([model.A, model.B]), first, atol=2e-5, rtol=1e-5)
    np.testing.assert_allclose(model.F, central(changed, 5), atol=2e-5, rtol=1e-5)
    second = central(lambda d: system.linearize(*moved(d)).E, size)
    ours = np.concatenate([model.dE_dx, model.dE_du], axis=2)
    np.testing.assert_allclose(ours, second, atol=2e-5, rtol=1e-4)
    normal = central(lambda d: system.linearize(*moved(d)).cone_forces[:, 0], size)
    np.testing.assert_allclose(model.cone_force_rates[:, 0], normal, atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize("rounding", [0.0, 0.3])
@pytest.mark.parametrize("kinds", PAIRS, ids="-".join)
@pytest.mark.parametrize(
    ("motion", "flat"), [("line", False), ("planar", True), ("planar", False), ("spatial", False)]
)
def test_derivatives_match_finite_differences(motion, flat, kinds, rounding):
    rng = np.random.default_rng(PAIRS.index(kinds))
    for _ in range(3):
        scene = arm_scene(rng, motion, *kinds, flat=flat)
        x = random_state(rng, scene)
        assert_derivatives_match(System(scene, rounding), x, x[:3] + rng.normal(size=3) * 0.03)


@pytest.mark.parametrize("motion", ["planar", "spatial"])
@pytest.mark.parametrize("kinds", PAIRS[3:7:3], ids="-".join)
def test_derivatives_hold_through_mimic_joints(motion, kinds):
    rng = np.random.default_rng(3)
    for _ in range(3):
        scene = with_mimics(rng, arm_scene(rng, motion, *kinds))
        x = random_state(rng, scene)
        assert_derivatives_match(System(scene), x, x[:3] + rng.normal(size=3) * 0.03)


def test_derivatives_hold_at_a_pitch_of_90_degrees():
    rng = np.random.default_rng(1)
    scene = arm_scene(rng, "spatial", "capsule", "polytope")
    x = random_state(rng, scene)
    x[-4:] = Rotation.from_euler("xyz", [0.3, np.pi / 2, 0.0]).as_quat()
    assert_derivatives_match(System(scene), x, x[:3] + 0.02)


def test_the_sign_of_a_quaternion_changes_nothing():
    rng = np.random.default_rng(2)
    scene = arm_scene(rng, "spatial", "capsule", "box")
    system, x = System(scene), random_state(rng, scene)
    flipped = np.concatenate([x[:-4], -x[-4:]])
    one, other = (system.linearize(state, x[:3] + 0.02, KAPPA) for state in (x, flipped))
    np.testing.assert_allclose(scene.space.difference(one.x_next, other.x_next), 0, atol=1e-12)
    for name in "ABEF":
        np.testing.assert_allclose(getattr(one, name), getattr(other, name), atol=1e-9)


def test_derivative_in_kappa():
    rng = np.random.default_rng(3)
    scene = arm_scene(rng, "spatial", "capsule", "box")
    system, x = System(scene), random_state(rng, scene)
    model = system.linearize(x, x[:3], KAPPA)
    above, below = (system.step(x, x[:3], KAPPA + sign * 1e-7) for sign in (1, -1))
    slope = scene.space.difference(above, model.x_next) - scene.space.difference(
        below, model.x_next
    )
    np.testing.assert_allclose(model.dx_dkappa, slope / 2e-7, rtol=1e-4, atol=1e-4)


def test_what_has_no_derivative_is_refused():
    rng = np.random.default_rng(4)
    scene = arm_scene(rng, "planar", "sphere", "sphere")
    system, x = System(scene), random_state(rng, scene)
    with pytest.raises(InputError, match="kappa > 0"):
        system.linearize(x, x[:3], 0.0)
    with pytest.raises(InputError, match="second_order"):
        _ = system.linearize(x, x[:3], KAPPA).dE_du
