"""Recorded runs from run records, ROS 2 bags and CSV files, each as a `Trace`."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..atomic import PathLike
from ..exceptions import InputError
from ..policy.run_record import RunRecord, Trace, load_run
from ..scene.description import OBJECT
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from .bag_logs import BagOptions, read_bag
from .csv_logs import read_csv

_BAGS = (".db3", ".mcap")
_SAME_SIZE = 1.1  # two descriptions of one object differ in size by less than this factor


def read_logs(
    scenario: Scenario, paths: Iterable[PathLike], bags: BagOptions | None = None
) -> list[Trace]:
    """Return one trace for each run in these files. A folder is a bag, or holds run records.

    Raises:
        InputError: A file cannot be read, or is of another scene. The message names it.
    """
    traces = []
    for path in map(Path, paths):
        if (path / "metadata.yaml").is_file() or path.suffix.lower() in _BAGS:
            traces.append(read_bag(scenario, path, bags or BagOptions()))
        elif path.is_dir():
            if not (records := sorted(path.glob("*.npz"))):
                raise InputError(f"{path} is neither a ROS 2 bag nor a folder of run records")
            traces += read_logs(scenario, records)
        elif path.suffix.lower() == ".npz":
            traces.append(_trace_of(scenario, load_run(path), path))
        else:
            traces += read_csv(scenario, path)
    return traces


def _kinds(scenario: Scenario) -> set[str]:
    return {shape.kind for shape in scenario.scene.shapes if shape.body == OBJECT}


def _trace_of(scenario: Scenario, record: RunRecord, path: Path) -> Trace:
    """Return the record's trace, or else its samples at the steps."""
    theirs, m = record.plan.scenario, scenario.space.n_joints
    if theirs.scene.joint_names != scenario.scene.joint_names or theirs.space != scenario.space:
        raise InputError(
            f"{path} is a run of the joints {', '.join(theirs.scene.joint_names)} and a "
            f"{theirs.space.motion} object, which this scenario does not have"
        )
    radii = object_radius(theirs.scene), object_radius(scenario.scene)
    if _kinds(theirs) != _kinds(scenario) or max(radii) > _SAME_SIZE * min(radii):
        raise InputError(f"{path} is a run of {theirs.name!r}, whose object is another")
    if record.trace is not None:
        return record.trace
    joints, poses = np.hsplit(record.states, [m])
    setpoints = np.vstack([theirs.u0, record.commands])[: len(joints)]
    if record.outcome != "succeeded":  # it stopped somewhere on the way to its last command
        setpoints[-1:] = np.nan
    return Trace.of(record.times, joints, setpoints, record.times, poses)
