"""Files as vendors ship them: other units, nested workspaces, macros, and parts of one robot."""

import shutil

import numpy as np
import pinocchio as pin
import pytest
import yaml
from scene_files import DATA, edited, load, shape

import contact_sls_core as cs
from contact_sls_core.contact.lag import mass_matrix
from contact_sls_core.scene.files.resources import Resources

ROBOTS = Resources().package("example-robot-data", DATA) / "robots"
BALL = {"motion": "line", "mass": 1, "shapes": [{"type": "sphere", "radius": 0.1}]}


@pytest.fixture
def reports(tmp_path):
    return shutil.copytree(DATA / "reports", tmp_path / "reports")


def refusal_of(path):
    with pytest.raises(cs.ScenarioError) as caught:
        cs.load_scenario(path)
    return caught.value.cause


@pytest.mark.parametrize("name", ["dae_inch", "scale_one"])
def test_a_mesh_in_another_unit_has_its_true_size(reports, name):
    tip = shape(cs.load_scenario(reports / f"{name}.yaml"), "tip")
    assert np.ptp(tip.vertices, axis=0) == pytest.approx([0.02, 0.04, 0.08], rel=1e-5)


def test_an_object_in_millimetres_is_refused_until_it_is_scaled(reports):
    path = reports / "object_in_mm.yaml"
    assert "80 m long" in refusal_of(path) and "scale: 0.001" in refusal_of(path)
    path.write_text(edited(path.read_text(), ".stl}", ".stl, scale: 0.001}"))
    assert np.ptp(shape(cs.load_scenario(path), "object").vertices) == pytest.approx(0.08)


def test_a_package_is_found_anywhere_in_the_workspace_unless_it_is_ignored(reports):
    assert cs.load_scenario(reports / "nested_package.yaml").scene.joint_names == ("x",)
    (reports / "ws" / "hands" / "COLCON_IGNORE").touch()
    cause = refusal_of(reports / "nested_package.yaml")
    assert cause.count("'hand_description' was not found") == 1 and "class" not in cause


def test_a_xacro_file_of_macros_or_with_arguments_says_so(reports):
    assert "only defines macros (hand)" in refusal_of(reports / "macro_only.yaml")
    urdf = reports / "macro_only.urdf"
    urdf.write_text(edited(urdf.read_text(), "</robot>", '<link name="$(arg side)"/></robot>'))
    assert "takes side from 'xacro_args'" in refusal_of(reports / "macro_only.yaml")


def slides(*mimics):
    """A URDF of the slide x, and of further slides along y that each mimic another."""
    joint = (
        '<link name="{0}"><collision><geometry><sphere radius="0.01"/></geometry></collision>'
        '</link><joint name="{0}" type="prismatic"><parent link="base"/><child link="{0}"/>'
        '<axis xyz="0 1 0"/><limit lower="-1" upper="1"/>{1}</joint>'
    )
    joints = "".join(joint.format(*entry) for entry in (("x", ""), *mimics))
    return f'<robot name="r"><link name="base"/>{joints}</robot>'


def with_robots(folder, *robots, urdf=""):
    task = {"robots": list(robots), "object": {**BALL, "start": [3], "goal": [4]}}
    return load(folder, yaml.safe_dump(task, sort_keys=False), urdf)


def test_followers_of_followers_take_their_place_in_any_order(tmp_path, reports):
    robot = {"name": "r", "urdf": "arm.urdf", "joints": {"x": {"start": 0, "stiffness": 1}}}
    last = "c", '<mimic joint="b" multiplier="-2" offset="0.01"/>'
    middle = "b", '<mimic joint="a" multiplier="3" offset="0.02"/>'
    urdf = slides(last, middle, ("a", ""))
    scenario = with_robots(tmp_path, robot | {"locked": {"a": 0.1}}, urdf=urdf)
    assert [shape(scenario, name).placement[1, 3] for name in "bc"] == pytest.approx([0.32, -0.63])
    with pytest.raises(cs.ScenarioError, match="closes a circle"):
        with_robots(tmp_path, robot, urdf=slides(last, ("b", '<mimic joint="c"/>')))
    assert "mimics 'gripper', which does not exist" in refusal_of(reports / "mimic_wrong.yaml")


def section(name, path, **more):
    model = pin.buildModelFromUrdf(str(ROBOTS / path))
    joints = {str(joint): {"start": 0, "limits": [-9, 9]} for joint in list(model.names)[1:]}
    return model, {
        "name": name,
        "urdf": str(ROBOTS / path),
        "stiffness": 1,
        "joints": joints,
    } | more


def test_a_hand_on_an_arm_moves_and_weighs_as_pinocchio_joins_them(tmp_path):
    pytest.importorskip("pinocchio", "3")  # older ones cannot join these two
    arm, first = section("arm", "ur_description/urdf/ur5_robot.urdf", contact_links=[])
    base = {"position": [0.01, 0.02, 0.1], "rpy": [0.3, -0.4, 2.0]}
    path = "allegro_hand_description/urdf/allegro_right_hand.urdf"
    hand, second = section("hand", path, mounted_on="tool0", base=base)
    scene = with_robots(tmp_path, first, second).scene
    on_tool = pin.SE3(pin.rpy.rpyToMatrix(*base["rpy"]), np.array(base["position"]))
    whole = pin.appendModel(arm, hand, arm.getFrameId("tool0"), on_tool)
    data, ids = whole.createData(), [whole.getJointId(name) for name in scene.joint_names]
    x, q = np.random.default_rng(0).uniform(-1, 1, len(ids) + 1), np.zeros(whole.nq)
    q[order := np.array(ids) - 1] = x[:-1]
    pin.forwardKinematics(whole, data, q)
    for index, joint in enumerate(ids):
        assert np.allclose(scene.body_placements(x)[index], data.oMi[joint].homogeneous)
    theirs = np.diag(pin.crba(whole, data, q))[order]
    assert np.allclose(np.diag(mass_matrix(scene, x))[:6], theirs[:6], rtol=1e-3)
    for robots, words in (
        ((second, first), "must come before"),
        ((first, second | {"mounted_on": "tool"}), "Did you mean 'tool0'"),
    ):
        with pytest.raises(cs.ScenarioError, match=words):
            with_robots(tmp_path, *robots)
