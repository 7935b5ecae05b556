"""URDFs as they come, checked against Pinocchio's own reading of the untouched files."""

import math
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
import yaml
from scene_files import DATA, URDF, YAML, assert_same, edited, line_of, load, refusal, shape
from scipy.spatial import ConvexHull

import contact_sls_core as cs
from contact_sls_core.scene.files.mesh_process import coal
from contact_sls_core.scene.files.resources import Resources

PACKAGE = Resources().package("example-robot-data", Path(__file__))
TOOL = '<sphere radius="0.03"/>'
CORNERS = [(x, y, z) for x in (-10, 10) for y in (-20, 20) for z in (0, 30)]
MESH = "".join(f"v {x} {y} {z}\n" for x, y, z in [*CORNERS, (0, 0, 15)]) + (
    "f 1 2 3\nf 4 5 6\nf 7 8 9\n"
)

HULLS = {"mesh_parts": {"*": 1}}

# For each robot, the joints to lock; the rest move.
REAL = {
    "panda_description/urdf/panda.urdf": {"panda_finger_joint1": 0.03, "panda_joint3": 0.4},
    "ur_description/urdf/ur5_robot.urdf": {},
    "kinova_description/robots/kinova.urdf": {"j2s6s200_joint_4": 1.0},
    "allegro_hand_description/urdf/allegro_right_hand.urdf": {"joint_1.0": 0.5},
}


def real_robot(folder, path, moving, locked, **more):
    robot = {
        "name": "robot",
        "urdf": f"package://example-robot-data/robots/{path}",
        "stiffness": 100,
        "joints": {name: {"start": 0, "limits": [-9, 9]} for name in moving},
        "locked": locked,
        **more,
    }
    ball = {"motion": "line", "mass": 1, "shapes": [{"type": "sphere", "radius": 0.1}]}
    text = yaml.safe_dump(
        {"robots": [robot], "object": {**ball, "start": [3], "goal": [4]}}, sort_keys=False
    )
    return load(folder, text + "clearances: [{between: [robot, object], distance: 0.01}]\n")


@pytest.mark.parametrize("path", REAL)
def test_shapes_and_weight_follow_pinocchio(tmp_path, path):
    file, rng = str(PACKAGE / "robots" / path), np.random.default_rng(0)
    model = pin.buildModelFromUrdf(file)
    geometry = pin.buildGeomFromUrdf(model, file, pin.COLLISION, package_dirs=[str(PACKAGE.parent)])
    held = dict(REAL[path])
    if "panda" in path:
        held["panda_finger_joint2"] = 0.03  # a mimic, which the scenario leaves out
    moving = [str(name) for name in rng.permutation(list(model.names)[1:]) if name not in held]
    base = pin.SE3(pin.rpy.rpyToMatrix(0.3, -0.4, 2.0), np.array([0.1, 0.2, 0.3]))
    placed = {"position": [0.1, 0.2, 0.3], "rpy": [0.3, -0.4, 2.0]}
    scene = real_robot(tmp_path, path, moving, REAL[path], base=placed, prefix="my_", **HULLS).scene
    assert scene.joint_names == tuple(f"my_{name}" for name in moving)
    assert len(scene.shapes) == geometry.ngeoms + 1

    data, placements = model.createData(), geometry.createData()
    for joints in rng.uniform(-3, 3, (5, len(moving))):
        motion = np.zeros(model.nv)
        for name, value in {**held, **dict(zip(moving, joints, strict=True))}.items():
            motion[model.joints[model.getJointId(name)].idx_v] = value
        q, x = pin.integrate(model, pin.neutral(model), motion), np.append(joints, 3.0)
        pin.updateGeometryPlacements(model, data, geometry, placements, q)
        ours = dict(zip((s.name for s in scene.shapes), scene.shape_placements(x), strict=True))
        for item, theirs in zip(geometry.geometryObjects, placements.oMg, strict=True):
            link, _, number = item.name.rpartition("_")
            placement = ours.get(f"my_{link}/{number}", ours.get(f"my_{link}"))
            np.testing.assert_allclose(placement, (base * theirs).homogeneous, atol=1e-12)
        bodies = scene.body_placements(x)
        moment = sum(
            j.mass * bodies[k] @ [*j.center_of_mass, 1] for k, j in enumerate(scene.joints)
        )
        centre = base.act(pin.centerOfMass(model, data, q))
        np.testing.assert_allclose(moment, data.mass[0] * np.append(centre, 1), atol=1e-10)


def test_a_hull_is_small_and_its_clearance_holds_for_the_mesh(tmp_path):
    path = "ur_description/urdf/ur5_robot.urdf"
    joints = list(pin.buildModelFromUrdf(str(PACKAGE / "robots" / path)).names)[1:]
    scenario = real_robot(tmp_path, path, joints, {})
    hull = shape(scenario, "forearm_link")
    mesh = PACKAGE / "robots/ur_description/meshes/ur5/collision/forearm.stl"
    points = np.array(coal.MeshLoader().load(str(mesh)).vertices())
    faces = ConvexHull(hull.vertices).equations
    outside = (points @ faces[:, :3].T + faces[:, 3]).max()
    assert len(hull.vertices) <= 40 < len(ConvexHull(points).vertices)
    assert 0 < outside < 0.005
    index = scenario.scene.shapes.index(hull)
    (distance,) = (c.distance for c in scenario.scene.clearances if c.first == index)
    assert 0.01 + outside - 1e-6 <= distance < 0.01 + 1.5 * outside


def test_continuous_and_prismatic_joints_in_two_prefixed_robots(tmp_path):
    text = yaml.safe_load(YAML)
    arm = {**text["robots"][0], "locked": {"elbow": "10 deg"}}
    arm["joints"] = {"shoulder": {"start": "400 deg"}, "lift": {"start": "20 cm"}}
    text["robots"] = [{**arm, "name": side, "prefix": f"{side}/"} for side in "ab"]
    text["clearances"] = [{"between": ["a", "b/t*"]}]
    scenario = load(tmp_path, yaml.safe_dump(text, sort_keys=False))
    scene = scenario.scene
    assert scene.joint_names == ("a/shoulder", "a/lift", "b/shoulder", "b/lift")
    assert scene.joint_values("parent").tolist() == [1, -1, 3, -1]
    assert scene.joint_values("upper").tolist() == [math.inf, 0.5] * 2
    assert scene.joint_values("kind").tolist() == ["revolute", "prismatic"] * 2
    assert scene.joints[0].mass == 4
    assert scenario.x0[:2] == pytest.approx([math.radians(400), 0.2])
    assert len(scene.clearances) == 3
    del text["robots"][0]["prefix"], text["robots"][1]["prefix"]
    assert "give each a 'prefix'" in refusal(tmp_path, yaml.safe_dump(text)).cause


@pytest.mark.parametrize(
    "filename, setting, variable",
    [
        ("../ws/share/tools/tip.obj", "", None),
        ("file://{root}/ws/share/tools/tip.obj", "", None),
        ("package://tools/tip.obj", "packages: {tools: ../ws/share/tools}", None),
        ("package://tools/tip.obj", "", ("AMENT_PREFIX_PATH", "ws")),
        ("package://tools/tip.obj", "", ("ROS_PACKAGE_PATH", "ws/share")),
        ("package://ws/share/tools/tip.obj", "", None),
        ("package://my_arm/tip.obj", "", None),
    ],
)
def test_meshes_are_found_without_ros(tmp_path, monkeypatch, filename, setting, variable):
    tools, here = tmp_path / "ws/share/tools", tmp_path / "my_arm-main"
    for folder in (tools, here):
        folder.mkdir(parents=True)
    (here if "my_arm" in filename else tools).joinpath("tip.obj").write_text(MESH)
    (here / "package.xml").write_text("<package><name>my_arm</name></package>")
    if variable:
        monkeypatch.setenv(variable[0], str(tmp_path / variable[1]))
    mesh = f'<mesh filename="{filename.format(root=tmp_path)}" scale="0.001 0.001 -0.002"/>'
    tool = shape(load(here, YAML + setting, edited(URDF, TOOL, mesh)), "tool")
    assert sorted(map(tuple, (tool.vertices * [1000, 1000, -500]).round(6))) == sorted(CORNERS)


def test_a_missing_collision_mesh_matters_only_where_it_is_used(tmp_path):
    urdf = edited(URDF, TOOL, '<mesh filename="package://tools/tip.stl"/>')
    error = refusal(tmp_path, urdf=urdf)
    assert (error.file, error.line) == (str(tmp_path / "arm.urdf"), line_of(urdf, "tip.stl"))
    assert "link 'tool'" in error.cause and "package 'tools'" in error.cause
    own = "    shapes: {tool: [{type: capsule, radius: 1 cm, length: 5 cm}]}\n    locked:"
    tool = shape(load(tmp_path, edited(YAML, "    locked:", own), urdf), "tool")
    assert (tool.kind, tool.size, tool.placement[0, 3]) == ("capsule", (0.01, 0.05), 0.2)
    unused = edited(YAML, "[fore, tool]", "[fore]", "[arm, post]", "[fore, post]")
    assert "tool" not in [part.name for part in load(tmp_path, unused, urdf).scene.shapes]


@pytest.mark.parametrize(
    "content, cause",
    [("not a mesh", "not a readable mesh"), ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "no volume")],
)
def test_bad_meshes(tmp_path, content, cause):
    (tmp_path / "tip.obj").write_text(content)
    assert cause in refusal(tmp_path, urdf=edited(URDF, TOOL, '<mesh filename="tip.obj"/>')).cause


def ball_at(z):
    geometry = '<geometry><sphere radius="0.03"/></geometry>'
    return f'</geometry></collision><collision><origin xyz="0 0 {z}"/>{geometry[:-11]}'


CYLINDER = '<cylinder radius="0.03" length="0.1"/>'


@pytest.mark.parametrize(
    "geometry, kinds",
    [
        ('<capsule radius="0.03" length="0.1"/>', ["capsule"]),
        ('<drake:capsule radius="0.03" length="0.1"/>', ["capsule"]),
        (CYLINDER + ball_at(0.05) + ball_at(-0.05), ["capsule"]),
        (CYLINDER + ball_at(0.05) + ball_at(-0.04), ["cylinder", "sphere", "sphere"]),
    ],
)
def test_capsules(tmp_path, geometry, kinds):
    shapes = load(tmp_path, urdf=edited(URDF, TOOL, geometry)).scene.shapes
    tool = [part for part in shapes if part.name.startswith("tool")]
    assert [part.kind for part in tool] == kinds
    assert tool[0].size == (0.03, 0.1)


def test_exporters_ways_to_say_no_limit(tmp_path):
    none = 'lower="-1e16" upper="1e16" effort="0" velocity="-1"'
    urdf = edited(URDF, 'lower="-2.5" upper="2.5" effort="30" velocity="2"', none)
    elbow = load(tmp_path, edited(YAML, ", limits: [-2, 2], velocity: 1.5", ""), urdf).scene.joints[
        0
    ]
    assert [-elbow.lower, elbow.upper, elbow.effort, elbow.velocity] == [math.inf] * 4


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ('type="continuous"', 'type="floating"', "joint 'shoulder' has the type 'floating'"),
        ('type="continuous"', 'type="planar"', "joint 'shoulder' has the type 'planar'"),
        (TOOL, '<cone radius="1"/>', "<cone> of link 'tool' is not supported"),
        (TOOL, '<sphere radius="0"/>', "above 0"),
        (TOOL, '<sphere radius="0,03"/>', "as in 0.03"),
        (TOOL, '<sphere radius="0.03">', "not valid XML"),
        ('xyz="0.3 0 0"', 'xyz="0.3 0"', "must have 3 values"),
        ('xyz="0.3 0 0"', 'xyz="0.3 nan 0"', "finite"),
        ('<parent link="upper"/>', '<parent link="uper"/>', "Did you mean 'upper'?"),
        ('<link name="carriage"/>', '<link name="base"/>', "two links named 'base'"),
        ("</robot>", '<link name="stray"/></robot>', "no joints connect"),
        (
            "</robot>",
            '<joint name="tie" type="fixed"><parent link="base"/><child link="tool"/></joint>'
            "</robot>",
            "'tie' closes a loop",
        ),
    ],
)
def test_what_is_unsupported_or_wrong_is_refused_by_name(tmp_path, old, new, cause):
    error = refusal(tmp_path, urdf=edited(URDF, old, new))
    assert cause in error.cause
    assert (error.file, error.line) == (str(tmp_path / "arm.urdf"), line_of(URDF, old))


def test_visuals_are_kept_as_far_as_they_can_be_read(tmp_path):
    (tmp_path / "skin.stl").touch()
    visuals = "".join(
        f'<visual><origin xyz="0 0 0.5"/><geometry>{geometry}</geometry>{more}</visual>'
        for geometry, more in (
            ('<mesh filename="skin.stl" scale="2"/>', '<material name="red"/>'),
            ('<mesh filename="package://nowhere/skin.stl"/>', ""),
            ('<box size="1 2"/>', ""),
        )
    )
    red = '<material name="red"><color rgba="1 0 0 1"/></material></robot>'
    scenario = load(
        tmp_path,
        urdf=edited(URDF, '<link name="tool">', f'<link name="tool">{visuals}', "</robot>", red),
    )
    (visual,) = (one for one in scenario.scene.visuals if one.name == "tool")
    assert (visual.file, visual.size) == (str(tmp_path / "skin.stl"), (2, 2, 2))
    assert (visual.color, visual.body) == ((1, 0, 0), shape(scenario, "tool").body)
    assert visual.placement[2, 3] - shape(scenario, "tool").placement[2, 3] == pytest.approx(0.5)


def xacro_with(body):
    namespace = '<robot name="arm" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    return edited(URDF, '<robot name="arm">', namespace + body, TOOL, '<xacro:ball d="$(arg d)"/>')


def test_xacro_with_arguments_includes_and_packages(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/ball.xacro").write_text(
        '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><!-- café -->'
        '<xacro:macro name="ball" params="d"><sphere radius="${d / 2}"/></xacro:macro></robot>',
        encoding="utf-16",
    )
    urdf = xacro_with(
        '<xacro:arg name="d" default="1"/><xacro:include filename="$(find kit)/ball.xacro"/>'
    )
    text = edited(YAML, "    locked:", "    xacro_args: {d: 0.06}\n    locked:")
    expanded = load(tmp_path, text + "packages: {kit: parts}", urdf)
    assert_same(expanded, cs.load_scenario(DATA / "version_1.yaml"))
    assert "no xacro file" in refusal(tmp_path, text).cause


@pytest.mark.parametrize(
    "body, cause",
    [
        ("", "unknown macro name: xacro:ball"),
        ('<xacro:include filename="$(find kit)/a.xacro"/>', "package 'kit' was not found"),
        ('<xacro:macro name="f"><xacro:f/></xacro:macro><xacro:f/>', "without end"),
    ],
)
def test_xacro_faults(tmp_path, body, cause):
    assert cause in refusal(tmp_path, urdf=xacro_with(body)).cause
