"""List the bundled scenarios, or check and describe one."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from ...console.report import Report, table
from ...scene.loading import bundled_scenarios, load_scenario, scenario_path
from ...scene.mesh_errors import mesh_errors


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("scenario", nargs="?", metavar="SCENARIO", help="a name or a YAML file")


def run(args: Namespace) -> Report:
    """Load and describe one scenario or all bundled ones. Loading reports any mistake in a file."""
    if args.scenario is not None:
        data = _describe(args.scenario)
        rows = [(key.replace("_", " "), _format_value(value)) for key, value in data.items()]
        return Report(data, [table(rows)])
    found = [_describe(name) for name in bundled_scenarios()]
    listing = [
        (one["name"], one["motion"], len(one["joints"]), one["horizon"], one["description"])
        for one in found
    ]
    header = ("name", "object", "joints", "steps", "description")
    return Report({"scenarios": found}, [table(listing, header)])


def _describe(name: str) -> dict[str, Any]:
    scenario = load_scenario(name)
    scene, n_joints = scenario.scene, scenario.space.n_joints
    return {
        "name": scenario.name,
        "description": scenario.description,
        "file": scenario_path(name),
        "model": scenario.model,
        "motion": scene.object.motion,
        "joints": list(scene.joint_names),
        "mimic_joints": [joint.name for joint in scene.mimics],
        "joint_start": scenario.x0[:n_joints].tolist(),
        "pose": list(scenario.space.pose_names),
        "start": scenario.x0[n_joints:].tolist(),
        "goal": scenario.goal.tolist(),
        "goal_tolerance": asdict(scenario.goal_tolerance),
        "horizon": scenario.horizon,
        "time_step": scene.time_step,
        "kappa": scenario.kappa,
        "geometry_kappa": scenario.geometry_kappa,
        "shapes": len(scene.shapes),
        "mesh_errors": mesh_errors(scene),
        "contact_pairs": len(scene.contacts),
        "clearance_pairs": len(scene.clearances),
        "uncertainty": {name: v for name, v in asdict(scenario.uncertainty).items() if v},
        "has_task_ranges": scenario.task_ranges is not None,
    }


def _format_value(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name}={_format_value(entry)}" for name, entry in value.items()) or "none"
    if isinstance(value, list):
        return " ".join(map(_format_value, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
