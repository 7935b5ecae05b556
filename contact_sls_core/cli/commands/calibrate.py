"""Fit a scenario to recorded runs, and write it with ranges that cover them."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from ...console import progress, values
from ...console.report import Report, table
from ...exceptions import InputError
from ...scene.loading import load_scenario, scenario_path
from ...scene.scenario import Scenario
from ...scene.space import FULL_POSES

if TYPE_CHECKING:
    from ...calibration.calibrate import Calibration


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a bundled name or a YAML file")
    add("logs", nargs="+", type=values.path, metavar="LOG", help="run records, ROS 2 bags or CSV")
    add("-o", "--out", type=values.path, required=True, metavar="FILE", help="the new scenario")
    add(
        "--plot", type=values.path, metavar="FILE", help="the fit's picture (default: beside --out)"
    )
    add = parser.add_argument_group("bags").add_argument
    add("--pose-topic", default="", metavar="TOPIC", help="if there are several with poses")
    add("--world-frame", default="world", metavar="NAME", help="the scenario's frame")
    add("--frame", nargs="+", metavar="VALUE", help="the poses' frame in it: x y z qx qy qz qw")
    add(
        "--joint",
        action="append",
        default=[],
        metavar="OURS=[-][TOPIC:]NAME",
        help="a joint that the driver names or counts otherwise; may be repeated",
    )
    add(
        "--offset",
        action="append",
        default=[],
        metavar="OURS=VALUE",
        help="the driver's position where a joint of ours is at 0; may be repeated",
    )
    add("--object-in-tracked", nargs="+", metavar="VALUE", help="if a marker is tracked: x y z ...")


def run(args: Namespace) -> Report:
    """Calibrate the scenario. The command fails if that explains too little, or does harm."""
    values.check_outputs([args.out])
    source, plot = scenario_path(args.scenario), args.plot or args.out.with_suffix(".png")
    scenario = load_scenario(args.scenario)
    from ...calibration.bag_logs import BagOptions
    from ...calibration.calibrate import calibrate
    from ...calibration.logs import read_logs
    from ...calibration.scenario_file import write_scenario
    from ...plots.calibration import plot_calibration
    from ...plots.saving import check_path
    from ...scene.files.quantities import parse

    values.check_outputs([args.out, plot], [source, *args.logs])
    check_path(plot)
    frame, in_tracked = (
        tuple(values.pose(words, FULL_POSES, flag)) if words else ()
        for words, flag in (
            (args.frame, "--frame"),
            (args.object_in_tracked, "--object-in-tracked"),
        )
    )
    joints = _assignments(args.joint, "--joint takes OURS=[-][TOPIC:]NAME")
    offsets = {
        name: float(parse(text, "angle", "length"))
        for name, text in _assignments(args.offset, "--offset takes OURS=VALUE").items()
    }
    bags = BagOptions(args.pose_topic, frame, args.world_frame, joints, offsets, in_tracked)
    traces = read_logs(scenario, args.logs, bags)
    progress.compile_kernels()
    with progress.showing(f"fitting {scenario.name} to {len(traces)} runs"):
        result = calibrate(scenario, traces)
    write_scenario(result, source, args.out)
    plot_calibration(result, plot)
    return _report(result, len(traces), {"scenario": args.out, "plot": plot})


def _assignments(entries: list[str], usage: str) -> dict[str, str]:
    if wrong := [entry for entry in entries if "=" not in entry]:
        raise InputError(f"{usage}, got {wrong[0]!r}")
    return dict(entry.split("=", 1) for entry in entries)


def _report(result: "Calibration", runs: int, files: dict[str, Any]) -> Report:
    old, new = _figures(result.original), _figures(result.scenario)
    motion, count = result.scenario.space.object_motion, int(result.after.moving.sum())
    errors = [one.mean_errors(result.scenario) for one in (result.before, result.after)]
    covered = [one.share for one in result.coverages]
    widths = [one.median_widths(result.scenario) for one in result.coverages]
    rows = [
        ("mean error", *(motion.error_text(*error) for error in errors)),
        ("whole runs in their tubes", *(f"{part:.0%}" for part in covered)),
        ("median last width of those", *(motion.error_text(*width) for width in widths)),
        *((key, _shown(old[key]), _shown(new[key])) for key in new if np.any(old[key] != new[key])),
    ]
    unknown = [
        f"Not determined: {one.label}, which needs {one.needs}." for one in result.undetermined
    ]
    data = {
        **files,
        "runs": runs,
        "stretches": count,
        "error": dict(zip(("before", "after"), errors, strict=True)),
        "coverage": dict(zip(("before", "after"), covered, strict=True)),
        "width": dict(zip(("before", "after"), widths, strict=True)),
        "before": old,
        "after": new,
        "latency": result.fit.values.get("latency"),
        "undetermined": [one.name for one in result.undetermined],
        "notes": result.notes,
    }
    text: list[Any] = [
        f"{result.original.name}: fitted to {count} stretches of {runs} runs; SI units",
        table(rows, ("", "before", "after, held out")),
        *unknown,
        *result.notes,
        *(f"{name}: {path}" for name, path in files.items()),
    ]
    return Report(data, text, result.explains_motion and not result.is_worse)


def _figures(scenario: Scenario) -> dict[str, Any]:
    """Return what a calibration can change, by the names that a scenario file uses."""
    from ...contact.lag import joint_lags, pose_latency
    from ...scene.description import OBJECT
    from ...scene.extents import object_radius
    from ...scene.support import support_of

    scene, support, space = scenario.scene, support_of(scenario.scene), scenario.space
    stiffness, piece = (
        scene.joint_values("stiffness"),
        next(s for s in scene.shapes if s.body == OBJECT),
    )
    figures = {
        "friction": sorted({scene.shapes[link].friction for link, _ in scene.contacts}),
        "stiffness": stiffness.tolist(),
        "damping": (stiffness * joint_lags(scenario)).tolist(),
        "mass": scene.object.mass,
        "the object's radius": object_radius(scene),
        "pose_latency": pose_latency(scenario),
    }
    if space.object_motion.rests_on_table:
        figures["support.friction"] = support.friction
    else:
        figures["the first shape's position"] = piece.placement[:3, 3].tolist()
        figures["start"] = scenario.x0[space.position].tolist()
    if space.object_motion.turns_on_table:
        figures["support.radius, least to largest"] = list(support.radii)
        figures["support.center"] = support.center.tolist()
        figures["support.center_error"] = support.offset
        figures |= {f"model_error.{key}": v for key, v in asdict(scenario.model_error).items()}
    return figures | {f"uncertainty.{key}": v for key, v in asdict(scenario.uncertainty).items()}


def _shown(value: Any) -> str:
    return ", ".join(f"{entry:.3g}" for entry in np.atleast_1d(value))
