"""Recorded runs from run records, ROS 2 bags and CSV files, each as a `Trace`."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.atomic import PathLike
from ..exceptions import InputError, InputWarning
from ..policy.run_record import RunRecord, Trace, load_run
from ..scene.description import OBJECT
from ..scene.extents import object_radius
from ..scene.plane import plane_faults
from ..scene.rotations import whole_turns
from ..scene.scenario import Scenario
from .bag_logs import BagOptions, read_bags
from .bag_storage import is_storage, storage_files
from .csv_logs import read_csv
from .plausibility import check_overlap

_SAME_SIZE = 1.1  # two descriptions of one object differ in size by less than this factor


def read_logs(
    scenario: Scenario, paths: Iterable[PathLike], bags: BagOptions | None = None
) -> list[Trace]:
    """Return one trace for each run in these files. A folder holds bags or run records.

    Raises:
        InputError: A file cannot be read, is of another scene, has its poses off the object's
            plane, or is stamped by two clocks. The message names it.
    """
    traces = [one for path in paths for one in _read(scenario, Path(path), bags or BagOptions())]
    return [_unwrapped(trace, scenario.scene.continuous) for trace in traces]


def _unwrapped(trace: Trace, continuous: Array) -> Trace:
    """Return the trace with the ``continuous`` joints and their setpoints counted on past ±π."""
    if not continuous.any():
        return trace
    joints = np.where(continuous, np.unwrap(trace.joints, axis=0), trace.joints)
    setpoints = trace.setpoints - continuous * whole_turns(trace.setpoints - joints)
    return replace(trace, joints=joints, setpoints=setpoints)


def _read(scenario: Scenario, path: Path, options: BagOptions) -> list[Trace]:
    if path.name == "metadata.yaml" and path.is_file():
        path = path.parent
    if path.is_dir():
        records, bags = sorted(path.glob("*.npz")), storage_files(path)
        if bags and (not records or (path / "metadata.yaml").is_file()):
            return read_bags(scenario, path, options)
        if not records:
            raise InputError(
                f"{path} holds neither ROS 2 bags (.mcap, .db3) nor run records (.npz)"
            )
        if bags:  # they may well be of the same runs
            cause = f"{path} holds run records, so its bags are read only if you name them"
            warnings.warn(cause, InputWarning, 1)
        return [_trace_of(scenario, load_run(record), record) for record in records]
    if is_storage(path):
        return read_bags(scenario, path, options)
    if path.suffix.lower() == ".bag":
        raise InputError(f"{path} is a ROS 1 bag; make a ROS 2 bag of it with rosbags-convert")
    if path.suffix.lower() == ".npz":
        return [_trace_of(scenario, load_run(path), path)]
    return read_csv(scenario, path)


def _kinds(scenario: Scenario) -> set[str]:
    return {shape.kind for shape in scenario.scene.shapes if shape.body == OBJECT}


def _trace_of(scenario: Scenario, record: RunRecord, path: Path) -> Trace:
    """Return the record's trace, or else its samples at the steps."""
    theirs = record.plan.scenario
    if theirs.scene.joint_names != scenario.scene.joint_names or theirs.space != scenario.space:
        raise InputError(
            f"{path} is a run of the joints {', '.join(theirs.scene.joint_names)} and a "
            f"{theirs.space.motion} object, which this scenario does not have"
        )
    radii = object_radius(theirs.scene), object_radius(scenario.scene)
    if _kinds(theirs) != _kinds(scenario) or max(radii) > _SAME_SIZE * min(radii):
        raise InputError(f"{path} is a run of {theirs.name!r}, whose object is another")
    # A record has no heights, but its poses were checked against that of its own scenario.
    if fault := plane_faults(scenario, np.array([0.0, 0.0, theirs.scene.object.height]), 0.0):
        raise InputError(f"{path} is a run of {theirs.name!r}, in which {fault}")
    if record.trace is not None:
        check_overlap(str(path), record.trace.times, record.trace.pose_times)
        return record.trace
    joints, poses = scenario.space.split(record.states)
    setpoints = np.vstack([theirs.u0, record.commands])[: len(joints)]
    if record.outcome != "succeeded":  # it stopped somewhere on the way to its last command
        setpoints[-1:] = np.nan
    return Trace.of(record.times, joints, setpoints, record.times, poses)
