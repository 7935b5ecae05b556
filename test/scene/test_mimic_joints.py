"""Mimic joints move as one coordinate: in the file, the engine and MuJoCo."""

import numpy as np
import pinocchio as pin
import pytest
from scene_files import DATA, edited, load

import contact_sls_core as cs
from contact_sls_core.contact.lag import mass_matrix
from contact_sls_core.physics.world import MujocoWorld

TASK = """
version: 2
robots: [{name: r, urdf: arm.urdf, stiffness: 50, joints: {a: {start: 0.1}, d: {start: 0}}}]
object: {motion: line, mass: 1, shapes: [{type: sphere, radius: 0.1}], start: [3], goal: [4]}
"""
JOINT = """
<link name="{0}"><collision><origin xyz="0.1 0 0"/><geometry><sphere radius="0.01"/></geometry>
</collision><inertial><origin xyz="0.1 0 0.02"/><mass value="0.3"/>
<inertia ixx="1e-3" iyy="2e-3" izz="2e-3" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="{0}" type="{2}"><parent link="{1}"/><child link="{0}"/><axis xyz="0 0.6 0.8"/>
<origin xyz="0.2 0.05 0" rpy="0.3 0 0"/><limit lower="-2" upper="2" effort="90" velocity="3"/>{3}
</joint>"""
JOINTS = (  # a follower of a follower comes first, and a free joint sits on a follower
    ("c", "base", "prismatic", '<mimic joint="b" multiplier="0.1" offset="0.01"/>'),
    ("b", "a", "revolute", '<mimic joint="a" multiplier="-2" offset="0.4"/>'),
    ("d", "b", "revolute", ""),
    ("a", "base", "revolute", ""),
)
URDF = f'<robot name="r"><link name="base"/>{"".join(JOINT.format(*j) for j in JOINTS)}</robot>'


def positions(a, d):
    return {"a": a, "b": -2 * a + 0.4, "c": 0.1 * (-2 * a + 0.4) + 0.01, "d": d}


def test_bodies_and_inertia_follow_pinocchio_with_every_joint_set_by_hand(tmp_path):
    scenario = load(tmp_path, TASK, URDF)
    scene, model = scenario.scene, pin.buildModelFromXML(URDF)
    assert scene.joint_names == ("a", "d") and [one.name for one in scene.mimics] == ["c", "b"]
    data, names, x = model.createData(), list(model.names)[1:], np.array([0.3, -0.7, 3.0])
    q = np.array([positions(*x[:2])[name] for name in names])
    pin.forwardKinematics(model, data, q)
    for body, joint in enumerate(scene.bodies):
        theirs = data.oMi[model.getJointId(joint.name)].homogeneous
        np.testing.assert_allclose(scene.body_placements(x)[body], theirs, atol=1e-12)
    rates = np.array([{"a": (1, 0), "b": (-2, 0), "c": (-0.2, 0), "d": (0, 1)}[n] for n in names])
    full = np.triu(pin.crba(model, data, q))
    full += np.triu(full, 1).T
    np.testing.assert_allclose(mass_matrix(scene, x), rates.T @ full @ rates, atol=1e-10)


def test_the_leader_keeps_to_its_followers_limits_unless_they_leave_no_room(tmp_path):
    leader = load(tmp_path, TASK, URDF).scene.joints[0]
    assert (leader.lower, leader.upper, leader.velocity) == pytest.approx((-0.8, 1.2, 1.5))
    limit = '"-2" upper="2" effort="90" velocity="3"/><mimic joint="a"'
    sloppy = edited(URDF, limit, limit.replace('"-2" upper="2"', '"4.4" upper="6"'))
    leader = load(tmp_path, TASK, sloppy).scene.joints[0]
    assert (leader.lower, leader.upper) == (-2, 2)


def test_a_follower_takes_its_share_of_a_push_as_on_mujoco(tmp_path):
    """Only the follower touches the object, through a gear of 2, so the leader sags by 2 F / k."""
    urdf = edited(
        (DATA / "reports/mimic.urdf").read_text(), 'joint="x"', 'joint="x" multiplier="2"'
    )
    text = """
    version: 2
    robots: [{name: r, urdf: arm.urdf, stiffness: 1000, contact_links: [other],
              joints: {x: {start: 0}}}]
    object: {motion: line, mass: 0.4, shapes: [{type: box, size: [0.04, 0.1, 0.1]}],
             start: [0.031], goal: [0.05]}
    """
    scenario = load(tmp_path, text, urdf)
    x, world = scenario.x0, MujocoWorld(scenario, seed=None)
    for u in np.linspace(0.0, 0.018, 300)[:, None]:
        x = scenario.system.step(x, u)
        world.advance(u, 0.02)
    leader = 0.018 - 2 * 0.5 * 0.4 * 9.81 / 1000
    assert x == pytest.approx([leader, 2 * leader + 0.03], abs=1e-4)
    assert world.state == pytest.approx(x, abs=7e-4)


def test_a_follower_is_neither_locked_nor_moved_on_its_own(tmp_path):
    assert len(cs.load_scenario(DATA / "reports/mimic.yaml").scene.mimics) == 1
    with pytest.raises(cs.ScenarioError, match="joint 'y' mimics 'x', which moves"):
        cs.load_scenario(DATA / "reports/mimic_follower_locked.yaml")
    with pytest.raises(cs.ScenarioError, match="joint 'c' mimics 'a' and moves with it"):
        load(tmp_path, edited(TASK, "d: {", "c: {start: 0}, d: {"), URDF)


def test_a_mounted_robots_followers_hang_on_the_right_bodies(tmp_path):
    second = "{name: s, prefix: s_, mounted_on: b, urdf: arm.urdf, stiffness: 5, joints: "
    text = edited(TASK, "}}}]", "}}}, " + second + "{d: {start: 0}, a: {start: 0.1}}}]")
    scene = load(tmp_path, text, URDF).scene
    frames = scene.body_placements(np.array([0.3, 0.2, 0.2, 0.3, 3.0]))
    at = {joint.name: frames[body] for body, joint in enumerate(scene.bodies)}
    for name in "abcd":
        np.testing.assert_allclose(at[f"s_{name}"], at["b"] @ at[name], atol=1e-12)
