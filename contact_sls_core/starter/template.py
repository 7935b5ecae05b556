"""The commented text of a first scenario file."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..exceptions import InputError
from ..scene.drives import SQUEEZES
from ..scene.files.document import document_of
from ..scene.files.resources import Resources
from ..scene.files.task import scenario_of
from ..scene.files.validation import validated
from ..scene.mesh_errors import MESH_TOLERANCE, covering
from ..scene.scenario import Scenario
from ..scene.support import EARTH_GRAVITY
from .layout import CLEARANCE, Layout, lay_out, lay_out_pick
from .posture import reach_of
from .presets import driver_parameters
from .resting import Resting, resting_mesh
from .robot_lines import prefix_of, robot_lines
from .survey import ARM, Survey, survey
from .tools import GripperKind, Tool, gripper_kind, with_gripper, with_stick
from .yaml_text import mapping, numbers, text

_FORCE, _LEAST_FORCE = 5.0, 30.0  # times the object's weight, and N; max_force is the larger
_ROUGH = "  # for the hulls that stand for the meshes that push; give those 'shapes' to lower it"
_PICKING = (
    "# The gripper lets go at the end, and the object falls by no more than this.",
    "release: true",
    "max_drop: 5 mm",
)
_ENDING = """
# A certified plan ends this near the goal in 99% of runs.
goal_tolerance: {position: 10 mm, angle: 0.1}

# The certificate allows for these errors, either way. Declare what your cell really gives.
uncertainty:
  position_noise: 1 mm
  angle_noise: 5 mrad
  position_bias: 2 mm  # what the camera's calibration leaves
  angle_bias: 10 mrad
  start_position: 2 mm
  start_angle: 10 mrad
  friction: 20%
  mass: 20%
  stiffness: 10%
"""


def first_scenario(
    out: Path,
    urdf: str,
    mesh: str | None = None,
    xacro_args: Mapping[str, str] | None = None,
    packages: Mapping[str, str] | None = None,
    warn: Callable[[str], None] = lambda _: None,
    *,
    on_stick: Callable[[str], None] = lambda _: None,
    driver: str = "",
    control: str = "",
    stick: bool | None = None,
    gripper: str = "",
) -> tuple[str, Scenario]:
    """Return the text of a scenario file for the path ``out``, and the scenario that it holds.

    Args:
        out: Where the file will be. Its paths are relative to that.
        urdf: The robot's URDF or xacro file, as a path or a ``package://`` URL.
        mesh: The object's mesh, likewise. Without one the object is a box.
        xacro_args: The arguments of a xacro file.
        packages: The folders of packages that are not found automatically.
        warn: This is called with the cause for each link whose geometry is left out.
        on_stick: This is called with the cause if a stick is added that was not asked for.
        driver: The presets of the arm and perhaps of a gripper, with a comma between them.
        control: ``"impedance"`` or ``"position"``. The default is the driver's, or the first.
        stick: Whether to mount a stick. By default an arm gets one if its own tips cannot push.
        gripper: ``"robotiq"`` or ``"franka_hand"``, to pick the object. A URDF that has no gripper
            gets the bundled one. The default is the driver's, unless there is a ``stick``.

    Raises:
        InputError: A file is missing or wrong, or the options contradict each other.
    """
    if stick and gripper:
        raise InputError("give a stick or a gripper, not both")
    here, xacro_args = Path.cwd() / out.name, xacro_args or {}
    folders = {name: Resources().find(folder, here) for name, folder in (packages or {}).items()}
    resources = Resources(folders)

    def reference(given: str) -> str:
        return text(given if given.startswith("package://") else _relative(find(given), out))

    def find(given: str) -> Path:
        return resources.find(given, here)

    preset, robot = driver_parameters(driver), survey(find(urdf), xacro_args, resources)
    for cause in robot.unread:
        warn(cause)
    gripper = gripper or next(iter(preset.get("grippers", ())), "")
    control = _control(control, preset)
    kind = gripper_kind(gripper) if gripper and not stick else None
    body = None if mesh is None else resting_mesh(find(mesh))
    layout, tool = _picking(robot, body, kind) if kind else _pushing(robot, body, stick, on_stick)
    lines = ["# Values that are marked as guesses are not in the URDF. Replace them.", "version: 2"]
    if folders:
        lines += [f"packages: {mapping({k: _relative(v, out) for k, v in folders.items()})}"]
    lines += ["", "robots:", "  - name: robot", f"    urdf: {reference(urdf)}"]
    lines += [f"    xacro_args: {mapping(xacro_args)}"] * bool(xacro_args)
    lines += robot_lines(layout, control, preset, tool, kind)
    lines += _object(layout, mesh and reference(mesh)) + _surroundings(layout, tool)
    lines += ["", *_PICKING] * layout.picks
    if control == "position" or preset.get("wrench_topic"):
        most = max(
            _FORCE * EARTH_GRAVITY * layout.mass, _LEAST_FORCE, SQUEEZES * kind.force if kind else 0
        )
        lines += ["", "# No link pushes harder, and a wrench above this stops the robot."]
        lines += [f"max_force: {most:.0f} N"]
    content = "\n".join(lines) + "\n" + _ENDING
    if (surface := layout.robot.mesh_error - MESH_TOLERANCE) > 0.0:
        content += f"  surface: {covering(surface)}{_ROUGH}\n"
    top = document_of(content, out)
    return content, scenario_of(validated(top), top)


def _control(control: str, preset: Mapping[str, Any]) -> str:
    own = preset.get("control", "impedance" if "command_type" in preset else control)
    if control not in ("", own):
        raise InputError(f"that driver has {own} control, not {control} control")
    return str(own or "impedance")


def _picking(robot: Survey, mesh: Resting | None, kind: GripperKind) -> tuple[Layout, Tool | None]:
    robot, tool = (robot, None) if robot.gripper else with_gripper(robot, kind)
    return lay_out_pick(robot, mesh, kind.stroke), tool


def _pushing(
    robot: Survey, mesh: Resting | None, stick: bool | None, on_stick: Callable[[str], None]
) -> tuple[Layout, Tool | None]:
    """Lay out a push, with a stick if that was asked for or the arm's own tips are of no use."""
    if not stick:
        bare, tips = lay_out(robot, mesh), " and ".join(robot.tips)
        is_rough = robot.mesh_error > MESH_TOLERANCE
        if stick is False or len(robot.trunk) < ARM or not (is_rough or bare.crowded):
            return bare, None
        why = f"the hull of {tips} is {1e3 * robot.mesh_error:.1f} mm off its mesh"
        why = why if is_rough else f"other links are in the way of {tips}"
        on_stick(
            f"added a stick to push with, because {why}; fit one, or run again with --no-stick"
        )
    robot, tool = with_stick(robot, reach_of(robot))
    return lay_out(robot, mesh), tool


def _object(layout: Layout, mesh: str | None) -> list[str]:
    body, turn = layout.body, f"{90 * layout.across} deg"
    lines = [
        "",
        "# A planar object slides on its table. Write 'spatial' for one that may tip or be lifted.",
        "object:",
        f"  motion: {'spatial' if layout.picks else 'planar'}",
        "  shapes:",
    ]
    if mesh:
        keys = f"type: mesh, file: {mesh}" + f", scale: {body.scale:g}" * (body.scale != 1.0)
        keys += f", rpy: {numbers(body.rpy)}" * any(body.rpy)
        lines += [f"    - {{{keys}}}", f"  center_of_mass: {numbers(body.center)}  # if uniform"]
    else:
        lines += [f"    - {{type: box, size: {numbers(np.ptp(body.points, axis=0))}}}  # a guess"]
    if layout.picks:
        start, goal = (numbers([*xy, layout.height]) for xy in (layout.position, layout.goal))
        lines += [f"  mass: {layout.mass:g}  # a guess", f"  start: {{position: {start}}}"]
        return [*lines, f"  goal: {{position: {goal}}}"]
    return [
        *lines,
        f"  height: {round(layout.height, 5):g}  # of the centre of mass",
        f"  mass: {layout.mass:g}  # a guess",
        f"  start: {numbers(layout.position)[:-1]}, {turn}]  # of the centre of mass",
        f"  goal: {numbers(layout.goal)[:-1]}, {turn}]",
    ]


def _surroundings(layout: Layout, tool: Tool | None) -> list[str]:
    side = round(max(2.0 * layout.reach, 4.0 * np.ptp(layout.body.points, axis=0).max()), 1)
    center = round(0.5 * layout.position[0], 2), round(layout.position[1], 2), layout.table - 0.02
    pairs = [(link, "table") for link in layout.off_table]
    pairs += [(link, "object") for link in layout.off_object]
    prefix, own = prefix_of(layout, tool), layout.robot.mounts
    pairs = [(prefix * (link in own) + link, other) for link, other in pairs]
    return [
        "",
        "fixed:",
        "  - name: table",
        "    type: box",
        f"    size: {numbers([side, side, 0.04])}",
        f"    position: {numbers(center)}",
        "    friction: 0.4  # a guess",
        "",
        "# The planner keeps these apart. The certificate checks all other links afterwards.",
        "clearances:",
        *(
            f"  - {{between: [{text(link)}, {other}], distance: {1e3 * CLEARANCE:g} mm}}"
            for link, other in pairs
        ),
    ]


def _relative(path: Path, out: Path) -> str:
    """Return the path from the folder of ``out``, or the absolute one if that is shorter."""
    whole = os.path.abspath(path)
    relative = os.path.join(".", os.path.relpath(whole, os.path.realpath(out.parent)))
    relative = relative if relative.startswith("./~") else os.path.normpath(relative)
    return Path(min(relative, whole, key=len)).as_posix()
