"""A calibration written into a copy of the scenario's file."""

import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..base import atomic
from ..scene.files.document import read_document
from ..scene.files.schema import ScenarioSpec
from ..scene.files.validation import validated
from ..scene.support import support_of
from .calibrate import Calibration
from .quantities import CENTER, center_shift

_PAPER_SETTINGS = ("horizon", "kappa", "geometry_kappa", "weights")


class _Dumper(yaml.SafeDumper):
    """It writes the file's own scalars as they stood, and repeats what an alias stood for."""

    yaml_implicit_resolvers: Any = {}  # noqa: RUF012 (the reader takes every scalar as text)

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        looks_empty = text in ("", "~", "null", "Null", "NULL")
        return self.represent_scalar("tag:yaml.org,2002:str", text, "'" if looks_empty else None)


_Dumper.add_representer(str, _Dumper.represent_text)


def write_scenario(calibration: Calibration, source: Path, target: Path) -> None:
    """Write the scenario file ``source`` with the calibrated values to ``target``.

    Comments are not carried over, and relative paths are made to hold from the new folder.

    Raises:
        InputError: A file cannot be read or written.
    """
    top = read_document(source)
    spec, document = validated(top), _copied(top.value)
    if spec.contact_model != calibration.scenario.model:
        document = {key: value for key, value in document.items() if key not in _PAPER_SETTINGS}
        document["model"] = calibration.scenario.model
    _set_robots(document, spec, calibration)
    _set_object(document["object"], spec, calibration)
    scenario = calibration.scenario
    declared = {name: value for name, value in asdict(scenario.uncertainty).items() if value}
    document["uncertainty"] = _numbers(declared)
    if scenario.model_error != calibration.original.model_error:
        document["model_error"] = _numbers(asdict(scenario.model_error))
    if scenario.pose_latency != calibration.original.pose_latency:
        document["pose_latency"] = _numbers(scenario.pose_latency)
    _rebase(document, source.absolute().parent, target.absolute().parent)
    lines = [
        "This scenario was fitted to recorded runs by contact-sls calibrate.",
        *(f"Not determined: {one.label}." for one in calibration.undetermined),
    ]
    text = "".join(f"# {line}\n" for line in lines) + yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    atomic.write_bytes(target, text.encode())


def _copied(value: Any) -> Any:
    """Return a copy that shares nothing, and has no keys without a value."""
    if isinstance(value, dict):
        return {key: _copied(entry) for key, entry in value.items() if entry is not None}
    return [_copied(entry) for entry in value] if isinstance(value, list) else value


def _numbers(value: Any, digits: int = 4) -> Any:
    if isinstance(value, dict):
        return {key: _numbers(entry, digits) for key, entry in value.items()}
    if np.ndim(value):
        return [_numbers(entry, digits) for entry in value]
    return f"{value + 0.0:.{digits}g}"


def _set_robots(document: dict[str, Any], spec: ScenarioSpec, calibration: Calibration) -> None:
    factor = float(np.exp(calibration.fit.values.get("friction", 0.0)))
    old, new = (
        {joint.name: joint for joint in scenario.scene.joints}
        for scenario in (calibration.original, calibration.scenario)
    )
    for robot, own in zip(document["robots"], spec.robots, strict=True):
        if factor != 1.0:
            robot["friction"] = _numbers(factor * own.friction)
        if factor != 1.0 and own.link_friction:
            robot["link_friction"] = _numbers({k: factor * v for k, v in own.link_friction.items()})
        for name, joint in robot.get("joints", {}).items():
            for key in ("stiffness", "damping"):
                value = getattr(new[own.prefix + name], key)
                if value != getattr(old[own.prefix + name], key):
                    joint[key] = _numbers(value)
    scene = calibration.scenario.scene
    touching = {scene.shapes[link].owner for link, _ in scene.contacts}
    for entry, fixed in zip(document.get("fixed", ()), spec.fixed, strict=True):
        if factor != 1.0 and fixed.name in touching:
            entry["friction"] = _numbers(factor * fixed.friction)


def _set_object(section: dict[str, Any], spec: ScenarioSpec, calibration: Calibration) -> None:
    values, scenario, own = calibration.fit.values, calibration.scenario, spec.object
    body, center = scenario.scene.object, np.array(own.center_of_mass or (0.0, 0.0, 0.0))
    if "mass" in values:
        section.pop("density", None)
        section["mass"] = _numbers(body.mass)
        if own.inertia is not None:
            section["inertia"] = _numbers(body.inertia[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])
    if "surface" in values:
        section["surface_offset"] = _numbers(own.surface_offset + values["surface"])
    moved = any(name in values for name in CENTER)
    if moved and not scenario.scene.object_motion.rests_on_table:
        section["center_of_mass"] = _numbers(center + center_shift(values), 7)
        section["start"] = _numbers(scenario.space.pose_of(scenario.x0), 9)
        section["goal"] = _numbers(scenario.goal, 9)
        if scenario.via:
            section["via"] = [_numbers(pose, 9) for pose in scenario.via]
    stated, support = section.get("support", {}), support_of(scenario.scene)
    if "table_friction" in values:
        stated["friction"] = _numbers(support.friction)
    if "support" in values:
        stated.pop("pressure", None)
        stated["radius"] = _numbers(support.radii[1])
        stated["error"] = _numbers(support.radii[2] / support.radii[1] - 1.0)
    if moved and scenario.scene.object_motion.turns_on_table:
        stated["center"] = _numbers(center[:2] + support.center)
        stated["center_error"] = _numbers(body.center_error)
    if stated:
        section["support"] = stated


def _rebase(document: dict[str, Any], source: Path, target: Path) -> None:
    """Make the document's relative paths lead from ``target`` to where they led from ``source``."""

    def moved(reference: str) -> str:
        path = reference.strip().replace("\\", "/").removeprefix("file://")
        if source == target or re.match(r"[/~]|\w+:/|\$\(", path):
            return reference
        return os.path.relpath(os.path.realpath(source / path), os.path.realpath(target))

    shapes = [*document["object"]["shapes"], *document.get("fixed", ())]
    for robot in document["robots"]:
        robot["urdf"] = moved(robot["urdf"])
        shapes += [shape for own in robot.get("shapes", {}).values() for shape in own]
    for shape in shapes:
        shape.update({"file": moved(shape["file"])} if "file" in shape else {})
    for name, folder in document.get("packages", {}).items():
        document["packages"][name] = moved(folder)
