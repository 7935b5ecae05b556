"""Keep a study in a folder, which holds its definition and one file for each finished trial."""

import json
from dataclasses import dataclass, fields, replace
from pathlib import Path

from ..base import atomic
from ..exceptions import InputError, PlanFileError
from ..policy import archive
from ..policy.encoding import decode, encode
from ..scene.scenario import Scenario
from .design import Protocol, Study
from .trial import Result, Trial

DEFINITION = "study.npz"
_OWN_NAMES = ("trials", "summary.json", "summary.csv", "trials.csv")


@dataclass(frozen=True, eq=False)
class Definition:
    """All trials in a folder share this definition. More tasks and variants may be added later."""

    scenario: Scenario
    protocol: Protocol


class Folder:
    """A folder stores one study's results. Each is written atomically, so a crash loses none."""

    def __init__(self, path: Path, study: Study) -> None:
        """Start the study in the folder ``path``, or resume it if it is already there.

        Raises:
            InputError: The folder cannot be written, holds another study, or holds unrelated files
                that the study would overwrite.
        """
        self.path = path
        wanted, file = Definition(study.scenario, study.protocol), path / DEFINITION
        _make_folder(path)
        atomic.check_writable(file)
        if file.exists():
            found = archive.load(file, lambda data: archive.unpack(data, {"study": Definition}))
            if differences := _differences(found, wanted):
                raise InputError(
                    f"{path} holds a different study ({'; '.join(differences)}): repeat its "
                    "options to resume it, or choose another folder"
                )
        elif taken := [name for name in _OWN_NAMES if (path / name).exists()]:
            raise InputError(f"{path} has no {DEFINITION}, so its {taken[0]} is not of this study")
        else:
            atomic.write_bytes(file, archive.pack(wanted, "study"))

    def read(self, trial: Trial) -> Result | None:
        """Return the trial's stored result, or None if its file is missing or damaged."""
        try:
            result = decode(json.loads(self._file(trial).read_bytes()), Result, {})
        except (OSError, ValueError, PlanFileError):
            return None
        return trial.with_goal_outcomes(result)  # older files have the errors, but no ``met_goal``

    def write(self, trial: Trial, result: Result) -> None:
        """Store the trial's result in a file of its own."""
        file = self._file(trial)
        _make_folder(file.parent)
        atomic.write_bytes(file, json.dumps(encode(result, Result, {})).encode())

    def _file(self, trial: Trial) -> Path:
        return self.path / "trials" / trial.variant.name / f"{trial.index:05d}.json"


def _make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None


def _content(scenario: Scenario) -> bytes:
    """Return all that a result depends on.

    The visuals do not count, and hold paths. Nor do the links' names, which older files lack,
    or an error of the model that has no effect.
    """
    scene = scenario.scene
    joints = tuple(replace(joint, link="") for joint in scene.joints)
    mimics = tuple(replace(joint, link="") for joint in scene.mimics)
    scene = replace(scene, joints=joints, mimics=mimics, visuals=())
    return archive.pack(replace(scenario, scene=scene, model_error=scenario.drawn_model_error), "")


def _differences(found: Definition, wanted: Definition) -> list[str]:
    differences = [
        f"its {field.name.replace('_', ' ')} is {before}, not {now}"
        for field in fields(Protocol)
        if (before := getattr(found.protocol, field.name))
        != (now := getattr(wanted.protocol, field.name))
    ]
    if _content(found.scenario) != _content(wanted.scenario):
        same_name = found.scenario.name == wanted.scenario.name
        differences.append(
            "the scenario has changed" if same_name else f"its scenario is {found.scenario.name!r}"
        )
    return differences
