"""Write a first, commented scenario for a robot's URDF, and the parameters of its cell."""

import os
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

from ...base.atomic import check_writable, write_bytes
from ...console import progress, values
from ...console.report import Report, table
from ...exceptions import InputError
from ...scene.mesh_errors import mesh_errors


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("urdf", metavar="ROBOT", help="a URDF or xacro file, as a path or package:// URL")
    add("--object", metavar="MESH", help="the object's mesh (default: a box)")
    add("-o", "--out", type=values.path, metavar="FILE", help="the scenario (default: ROBOT.yaml)")
    add("--driver", default="", metavar="NAME", help="presets, as in ur,robotiq; also write a cell")
    add("--control", choices=("impedance", "position"), default="", help="(default: the driver's)")
    add(
        "--stick", action=BooleanOptionalAction, help="push with a stick (default: if it is needed)"
    )
    add("--gripper", default="", metavar="NAME", help="pick with a robotiq or a franka_hand")
    for option, word, meaning in (
        ("--xacro-args", "NAME=VALUE", "the arguments of a xacro file"),
        ("--packages", "NAME=FOLDER", "the folders of packages that are not found"),
    ):
        add(option, nargs="+", action="extend", default=[], metavar=word, help=meaning)


def run(args: Namespace) -> Report:
    """Write the scenario, once it is known to load. An existing file is never replaced."""
    from ...starter.cell_file import cell_file
    from ...starter.template import first_scenario

    out = args.out or Path((Path(args.urdf).name.partition(".")[0] or "robot") + ".yaml")
    cell = out.parent / f"{out.stem}_cell.yaml" if args.driver else None
    for file in filter(None, (out, cell)):
        check_writable(file)
        if os.path.lexists(file):
            raise InputError(f"{file} exists already; remove it, or give another name with --out")
    options = {name: getattr(args, name) for name in ("driver", "control", "stick", "gripper")}
    settings = _pairs(args.xacro_args, "--xacro-args"), _pairs(args.packages, "--packages")
    unread, added = list[str](), list[str]()
    with progress.showing(f"reading {args.urdf}" + f" and {args.object}" * bool(args.object)):
        text, scenario = first_scenario(
            out, args.urdf, args.object, *settings, unread.append, on_stick=added.append, **options
        )
    scene = scenario.scene
    texts = {out: text} | ({cell: cell_file(out, scene, args.driver)} if cell else {})
    for file, content in texts.items():
        write_bytes(file, content.encode())
    errors = mesh_errors(scene)
    rows = [("joints", " ".join(scene.joint_names))]
    rows += [("mimic joints", " ".join(one.name for one in scene.mimics))] * bool(scene.mimics)
    rows += [(f"mesh of {name}", f"within {1e3 * off:.1f} mm") for name, off in errors.items()]
    springs = ", above all the stiffnesses" * bool(scene.controlled("impedance").any())
    advice = f"Replace its guesses{springs}. 'contact-sls view' shows it."
    data = {
        "scenario": out,
        "cell": cell,
        "warnings": unread + added,
        "unread": unread,
        "joints": scene.joint_names,
        "mesh_errors": errors,
    }
    warnings = [f"WARNING: left out {note}" for note in unread]
    warnings += [f"WARNING: {note}" for note in added]
    warnings += ["For a package that is not found, run again with --packages."] * bool(unread)
    return Report(data, [*(f"wrote {file}" for file in texts), table(rows), *warnings, advice])


def _pairs(words: list[str], option: str) -> dict[str, str]:
    """Read ``NAME=VALUE``, or ``NAME:=VALUE`` as xacro's own command has it."""
    pairs = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not (equals and name.removesuffix(":")):
            raise InputError(f"{option} takes NAME=VALUE, got {word!r}")
        pairs[name.removesuffix(":")] = value
    return pairs
