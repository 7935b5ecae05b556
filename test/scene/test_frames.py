"""The batched frames of a link, against the scene's own placements."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import contact_sls_core as cs
from contact_sls_core.scene.frames import frames_of


@pytest.mark.parametrize("name", ["panda_push_t", "over_wall"])
def test_frames_and_their_derivatives(name):
    scenario, rng = cs.load_scenario(name), np.random.default_rng(0)
    scene, (joints, pose) = scenario.scene, scenario.space.split(scenario.x0)
    body, point, move = len(joints) - 1, rng.normal(size=3), 1e-6 * rng.normal(size=len(joints))
    joints = joints + rng.normal(size=len(joints))
    at = frames_of(scene, body, point, np.array([joints, joints + move]))
    placement = scene.body_placements(np.append(joints, pose))[body]
    np.testing.assert_allclose(at.position[0], placement[:3] @ [*point, 1.0], atol=1e-12)
    turn = Rotation.from_matrix(at.rotation[1] @ placement[:3, :3].T).as_rotvec()
    change = np.append(at.position[1] - at.position[0], turn)
    np.testing.assert_allclose(at.jacobian[0] @ move, change, atol=1e-10)
