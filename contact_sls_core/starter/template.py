"""The commented text of a first scenario file."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np
import yaml

from ..scene.files.document import document_of
from ..scene.files.resources import Resources
from ..scene.files.task import scenario_of
from ..scene.files.validation import validated
from ..scene.scenario import Scenario
from .layout import CLEARANCE, Layout, lay_out, stiffness_guess
from .resting import resting_mesh
from .survey import BALL_RADIUS, survey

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
) -> tuple[str, Scenario]:
    """Return the text of a scenario file for the path ``out``, and the scenario that it holds.

    Args:
        out: Where the file will be. Its paths are relative to that.
        urdf: The robot's URDF or xacro file, as a path or a ``package://`` URL.
        mesh: The object's mesh, likewise. Without one the object is a box.
        xacro_args: The arguments of a xacro file.
        packages: The folders of packages that are not found automatically.
        warn: This is called with the cause for each link whose geometry is left out.

    Raises:
        InputError: A file is missing or wrong.
    """
    here, xacro_args = Path.cwd() / out.name, xacro_args or {}
    folders = {name: Resources().find(folder, here) for name, folder in (packages or {}).items()}
    resources = Resources(folders)

    def reference(given: str) -> str:
        return _text(given if given.startswith("package://") else _relative(find(given), out))

    def find(given: str) -> Path:
        return resources.find(given, here)

    robot = survey(find(urdf), xacro_args, resources)
    for cause in robot.unread:
        warn(cause)
    layout = lay_out(robot, None if mesh is None else resting_mesh(find(mesh)))
    lines = ["# Values that are marked as guesses are not in the URDF. Replace them.", "version: 2"]
    if folders:
        lines += [f"packages: {_mapping({k: _relative(v, out) for k, v in folders.items()})}"]
    lines += ["", "robots:", "  - name: robot", f"    urdf: {reference(urdf)}"]
    lines += [f"    xacro_args: {_mapping(xacro_args)}"] * bool(xacro_args)
    lines += [f"    prefix: {_prefix(layout)}"] * bool(_prefix(layout))
    lines += _robot(layout) + _object(layout, mesh and reference(mesh)) + _surroundings(layout)
    text = "\n".join(lines) + "\n" + _ENDING
    top = document_of(text, out)
    return text, scenario_of(validated(top), top)


def _robot(layout: Layout) -> list[str]:
    robot = layout.robot
    lines = [
        "    # Each stiffness is a guess, in N m/rad or N/m. It must be what your controller uses.",
        "    joints:",
    ]
    locked = [f"      {_text(name)}: {value!r}" for name, value in robot.locked.items()]
    for index, (joint, q) in enumerate(zip(robot.scene.joints, layout.start, strict=True)):
        start = f"{math.degrees(q):.8g} deg" if joint.kind == "revolute" else f"{1e3 * q:.8g} mm"
        name, stiffness = _text(joint.name), f"{stiffness_guess(joint):g}"
        moving = f"{name}: {{start: {start}, stiffness: {stiffness}}}"
        if index in robot.gripper:
            lines += [
                "      # To grip, move the gripper's joint here from 'locked'.",
                f"      # {moving}",
            ]
            locked.append(f"      {name}: {start}")
        else:
            lines.append(f"      {moving}")
    lines += ["    locked:", *locked] * bool(locked)
    lines += [
        "    # Only these links push. They are a guess: those at the ends of the robot.",
        f"    contact_links: [{', '.join(map(_text, robot.tips))}]",
    ]
    if robot.ball_on:
        lines += [
            "    # No collision geometry could be read from the URDF, so this shape is a guess.",
            f"    shapes: {{{_text(robot.ball_on)}: [{{type: sphere, radius: {BALL_RADIUS}}}]}}",
        ]
    return [*lines, "    friction: 0.5  # against the object; a guess"]


def _object(layout: Layout, mesh: str | None) -> list[str]:
    body, turn = layout.body, f"{90 * layout.across} deg"
    lines = [
        "",
        "# A planar object slides on its table. Write 'spatial' for one that may tip or be lifted.",
        "object:",
        "  motion: planar",
        "  shapes:",
    ]
    if mesh:
        keys = f"type: mesh, file: {mesh}" + f", scale: {body.scale:g}" * (body.scale != 1.0)
        keys += f", rpy: {_numbers(body.rpy)}" * any(body.rpy)
        lines += [f"    - {{{keys}}}", f"  center_of_mass: {_numbers(body.center)}  # if uniform"]
    else:
        lines += [f"    - {{type: box, size: {_numbers(np.ptp(body.points, axis=0))}}}  # a guess"]
    return [
        *lines,
        f"  height: {round(layout.height, 5):g}  # of the centre of mass",
        f"  mass: {layout.mass:g}  # a guess",
        f"  start: {_numbers(layout.position)[:-1]}, {turn}]  # of the centre of mass",
        f"  goal: {_numbers(layout.goal)[:-1]}, {turn}]",
    ]


def _surroundings(layout: Layout) -> list[str]:
    side = round(max(2.0 * layout.reach, 4.0 * np.ptp(layout.body.points, axis=0).max()), 1)
    center = round(0.5 * layout.position[0], 2), round(layout.position[1], 2), layout.table - 0.02
    prefix, pairs = _prefix(layout), [(link, "table") for link in layout.off_table]
    pairs += [(link, "object") for link in layout.off_object]
    return [
        "",
        "fixed:",
        "  - name: table",
        "    type: box",
        f"    size: {_numbers([side, side, 0.04])}",
        f"    position: {_numbers(center)}",
        "    friction: 0.4  # a guess",
        "",
        "# The planner keeps these apart. The certificate checks all other links afterwards.",
        "clearances:",
        *(
            f"  - {{between: [{_text(prefix + link)}, {other}], distance: {1e3 * CLEARANCE:g} mm}}"
            for link, other in pairs
        ),
    ]


def _prefix(layout: Layout) -> str:
    """Return a prefix for the robot's names if the file needs one of them, and else nothing."""
    return "robot_" if {"robot", "table", "object"} & set(layout.robot.links) else ""


def _text(name: str) -> str:
    """Return YAML that reads as exactly this text."""
    if re.fullmatch(r"[A-Za-z_][\w./-]*(://[\w./-]+)?", name) and yaml.safe_load(name) == name:
        return name
    return yaml.safe_dump(name, default_style='"', allow_unicode=True, width=math.inf).strip()


def _mapping(entries: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{_text(key)}: {_text(value)}" for key, value in entries.items()) + "}"


def _numbers(values: Iterable[float]) -> str:
    words = (np.format_float_positional(round(v, 5) + 0.0, trim="-") for v in values)
    return f"[{', '.join(words)}]"


def _relative(path: Path, out: Path) -> str:
    """Return the path from the folder of ``out``, or the absolute one if that is shorter."""
    whole = os.path.abspath(path)
    relative = os.path.join(".", os.path.relpath(whole, os.path.realpath(out.parent)))
    relative = relative if relative.startswith("./~") else os.path.normpath(relative)
    return Path(min(relative, whole, key=len)).as_posix()
