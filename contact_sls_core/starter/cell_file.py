"""The parameter file of a cell that matches a first scenario and a driver's preset."""

import os
from pathlib import Path
from typing import Any

import yaml

from ..exceptions import InputError
from ..scene.description import Joint, Scene
from .presets import driver_parameters


def cell_file(scenario_file: Path, scene: Scene, driver: str) -> str:
    """Return the text of the file, which overrides the presets that ``driver`` names.

    Raises:
        InputError: A preset is unknown, or drives another number of joints than the scene has.
    """
    preset = driver_parameters(driver)
    arm, own = preset.get("arms", [""])[0], dict[str, Any]()
    if "command_type" in preset:
        own = _arm(preset, arm, [joint for joint in scene.joints if not joint.jaws], driver)
    parameters: dict[str, Any] = {"scenario": os.path.abspath(scenario_file)}
    parameters |= {"driver": {"arms": [arm], arm: own} if arm else own} if arm or own else {}
    notes = [f"The cell for driver:={driver.replace(' ', '')}. docs/reference/ros.md has the rest."]
    if "follows" in own:
        notes.append("Check that 'follows' pairs the driver's joints with the scenario's.")
    if "assumed_stiffness" in own:
        notes.append("Once the robot has this stiffness, rename assumed_stiffness to stiffness.")
    parameters["pose"] = {"topic": "/object_pose", "type": "PoseStamped"}
    notes.append("The pose is a guess. docs/reference/drivers.md describes other sources.")
    tree = {"/**": {"ros__parameters": parameters}}
    text = yaml.safe_dump(tree, default_flow_style=None, sort_keys=False, allow_unicode=True)
    return "".join(f"# {note}\n" for note in notes) + str(text)


def _arm(preset: dict[str, Any], arm: str, joints: list[Joint], driver: str) -> dict[str, Any]:
    """Return what makes this arm of the preset drive exactly ``joints``."""
    stated, names = preset | preset.get(arm, {}), [joint.name for joint in joints]
    theirs = [name.replace("{arm}", arm) for name in stated["joints"]]
    if len(theirs) != len(names):
        raise InputError(
            f"the preset {driver} drives {len(theirs)} joints, but the robot has {len(names)}: "
            f"{', '.join(names)}; copy a preset and edit it instead"
        )
    own, follows = dict[str, Any](), stated.get("follows", theirs)
    if sorted(follows) != sorted(names):
        follows = names
        has_prefix = all(ours.endswith(its) for ours, its in zip(names, theirs, strict=True))
        own |= {"joints": [*names]} if has_prefix else {}
        own |= {"follows": [*names]} if "follows" in stated or not has_prefix else {}
        plain = {"signs": [1.0] * len(names), "offsets": [0.0] * len(names)}
        own |= {key: values for key, values in plain.items() if key in stated}
    if joints[0].control == "impedance":
        stiffness = {joint.name: joint.stiffness for joint in joints}
        own["assumed_stiffness"] = [stiffness[name] for name in follows]
    return own
