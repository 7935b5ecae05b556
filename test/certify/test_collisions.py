"""Nothing is certified through a wall, nor through a link that the scenario leaves out."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import contact_sls_core as cs
from contact_sls_core.certify.envelope import Envelope
from contact_sls_core.policy.plan_file import plan_from_bytes
from contact_sls_core.problem.trajectory import play, policy_along

THIN_WALL = Path(__file__).parents[1] / "data" / "thin_wall.yaml"
URDF = """<robot name="pusher"><link name="base"/>
<link name="ball"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
<link name="mast"><collision><origin xyz="0 0 0.2"/><geometry>{mast}</geometry></collision></link>
<joint name="slide" type="prismatic"><parent link="base"/><child link="ball"/><axis xyz="1 0 0"/>
<limit lower="-1" upper="1"/></joint>
<joint name="weld" type="fixed"><parent link="ball"/><child link="mast"/></joint></robot>"""
TASK = """
robots: [{{name: robot, urdf: robot.urdf, contact_links: [ball], joints: {{slide: {{start: 0, stiffness: 50}}}}}}]
object: {{motion: line, shapes: [{{type: sphere, radius: 0.05}}], mass: 0.01, start: [0.11], goal: [0.5]}}
horizon: 10
fixed: [{{name: beam, type: box, size: [0.002, 1, 0.02], position: [{x}, 0, {z}]}}]
"""  # noqa: E501


def under_a_beam(folder, x=0.2, z=0.2, mast='<box size="0.002 0.02 0.02"/>'):
    (folder / "robot.urdf").write_text(URDF.format(mast=mast))
    (folder / "task.yaml").write_text(TASK.format(x=x, z=z))
    return cs.solve(cs.load_scenario(folder / "task.yaml"))


@pytest.mark.parametrize("method", cs.METHODS)
def test_no_method_certifies_a_step_through_a_thin_wall(method):
    plan = cs.solve(cs.load_scenario(THIN_WALL), method)
    assert not plan.certificate.certified or plan.tube.upper[:, 1].max() < 0.388


def test_verify_sees_a_step_through_a_wall_that_every_state_clears(planned):
    scenario = cs.load_scenario(THIN_WALL)
    commands = np.where(np.arange(30) < 10, 0.3, 0.45)[:, None]  # one step of 0.14 m
    policy, nothing = policy_along(scenario, play(scenario, commands, 0.0)), np.zeros((31, 3))
    assert np.abs(policy.states[:, 1] - 0.4).min() > 0.03
    tube = Envelope.analytic(scenario, policy, nothing, nothing).tube()
    result = cs.verify(replace(planned("pusher"), scenario=scenario, policy=policy, tube=tube), 20)
    assert [check.status for check in result.checks[:2]] == ["failed", "failed"]
    assert re.search(r"wall and object is broken by 0\.01\d* m at step 10", result.reason)
    assert result.violations == 20


def test_a_link_that_is_left_out_is_named_when_it_hits_something_between_two_steps(tmp_path):
    plan = under_a_beam(tmp_path)
    assert np.abs(plan.states[:, 0] - 0.2).min() > 0.002
    assert "collisions: beam and mast collide at step" in plan.certificate.reason
    assert "beam and mast" in cs.verify(plan_from_bytes(plan.to_bytes()), 1).reason


def test_a_link_that_passes_close_by_is_no_collision(tmp_path):
    check = under_a_beam(tmp_path, z=0.221).certificate.checks[-1]
    assert (check.name, check.status) == ("collisions", "passed")


def test_what_could_not_be_checked_is_named(tmp_path):
    unread = under_a_beam(tmp_path, mast='<mesh filename="lost.stl"/>').certificate
    assert unread.certified and "not checked: mast (" in unread.checks[-1].detail
    exempt = under_a_beam(tmp_path, x=0.0).certificate
    assert exempt.certified and "overlap at the start: beam and mast" in exempt.checks[-1].detail


ARM = """<robot name="arm"><link name="base"/><link name="carriage"/><link name="boom">{boom}</link>
<link name="ball"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
<link name="tool0"/><link name="camera">{camera}</link>
<joint name="slide" type="prismatic"><parent link="base"/><child link="carriage"/><axis xyz="1 0 0"/><limit lower="-1" upper="1"/></joint>
<joint name="lift" type="prismatic"><parent link="carriage"/><child link="boom"/><origin xyz="0 0 0"/><axis xyz="0 0 1"/><limit lower="-1" upper="1"/></joint>
<joint name="wrist" type="continuous"><parent link="boom"/><child link="ball"/><origin xyz="{length} 0 0"/><axis xyz="1 0 0"/></joint>
<joint name="flange" type="fixed"><parent link="ball"/><child link="tool0"/></joint>
<joint name="mount" type="fixed"><parent link="ball"/><child link="camera"/></joint></robot>"""  # noqa: E501
ARM_TASK = """
robots: [{name: arm, urdf: robot.urdf, stiffness: 50, contact_links: [ball], joints: {slide: {start: 0}, lift: {start: 0}, wrist: {start: 0}}}]
object: {motion: line, shapes: [{type: sphere, radius: 0.05}], mass: 0.01, start: [0.41], goal: [0.5]}
horizon: 5
"""  # noqa: E501
BOX = '<{0}><geometry><box size="0.02 0.02 0.02"/></geometry></{0}>'
LOST = '<collision><geometry><mesh filename="lost.stl"/></geometry></collision>'


@pytest.mark.parametrize(
    ("boom", "camera", "length", "named"),
    [
        (BOX.format("collision"), "", 0.3, ""),
        ("", "", 0.0, ""),
        (BOX.format("visual"), BOX.format("visual"), 0.3, "boom, camera."),
        ("", "", 0.3, "boom."),
        (BOX.format("collision"), BOX.format("visual") + LOST, 0.3, "camera ("),
    ],
)
def test_a_caveat_names_the_links_without_collision_geometry(tmp_path, boom, camera, length, named):
    (tmp_path / "robot.urdf").write_text(ARM.format(boom=boom, camera=camera, length=length))
    (tmp_path / "task.yaml").write_text(ARM_TASK)
    plan = plan_from_bytes(cs.solve(cs.load_scenario(tmp_path / "task.yaml")).to_bytes())
    for caveats in (plan.caveats, cs.verify(plan, 1).caveats):
        found = [caveat for caveat in caveats if "no collision geometry" in caveat]
        assert [f"what they hit: {named}" in caveat for caveat in found] == [True] * bool(named)
    detail = plan.certificate.checks[-1].detail
    assert not named or (named[:-1] in detail and "can meet" not in detail)
