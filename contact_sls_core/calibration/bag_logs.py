"""Runs from ROS 2 bags, in the scenario's terms. It needs the extra ``bags``, and no ROS."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError, InputWarning, UnknownNameError
from ..policy.run_record import Trace
from ..scene import rotations
from ..scene.scenario import Scenario
from .bag_samples import Samples, Stream, runs_in, samples_in
from .bag_storage import storage_files
from .plausibility import check_offset, check_overlap, in_plane, recorder_offset

_GOALS = "/goal_pose"


@dataclass(frozen=True)
class BagOptions:
    """How a bag's messages map to the scenario.

    Attributes:
        pose_topic: The topic of the object's poses. It is needed only if several could be.
        frame: The pose of the poses' frame in the world, as x, y, z, qx, qy, qz, qw. Without it,
            they must be in ``world_frame``.
        world_frame: The name of the scenario's frame.
        joints: For a joint that the driver names or counts otherwise, ``[-][TOPIC:]NAME``.
        offsets: For a joint whose zero differs, the driver's position there, as in a preset.
        object_in_tracked: The object's pose in the frame that the source tracks.
    """

    pose_topic: str = ""
    frame: tuple[float, ...] = ()
    world_frame: str = "world"
    joints: Mapping[str, str] = field(default_factory=dict)
    offsets: Mapping[str, float] = field(default_factory=dict)
    object_in_tracked: tuple[float, ...] = ()


def read_bags(scenario: Scenario, path: Path, options: BagOptions) -> list[Trace]:
    """Return a trace for each run in a bag or a folder of bags, as `read_bag` does for one."""
    return [_trace(scenario, run, options) for run in runs_in(storage_files(path))]


def read_bag(scenario: Scenario, path: Path, options: BagOptions) -> Trace:
    """Return a bag's joint states and poses, with the executor's setpoints if it has them.

    Raises:
        InputError: The bag cannot be read, lacks a joint or the poses, has its poses off the
            object's plane, or is stamped by two clocks.
    """
    if not (files := storage_files(path)):
        raise InputError(f"cannot read the bag {path}: it has no .mcap or .db3 file")
    return _trace(scenario, samples_in(files), options)


def _trace(scenario: Scenario, run: Samples, options: BagOptions) -> Trace:
    names, source = scenario.scene.joint_names, str(run.source)
    for name in (options.joints.keys() | options.offsets.keys()) - set(names):
        raise UnknownNameError("joint", name, names)
    seen = _poses(run, options)
    tracks = [_joint(run, name, options) for name in names]
    sent = [_setpoints(run, name, names, options) for name in names]
    times, age = tracks[0][:, 0], float(np.median(tracks[0][:, 1]))
    labels = ["the poses", *(f"the joint {name}" for name in names), *["the setpoints"] * len(sent)]
    for what, rows in zip(labels, [seen, *tracks, *sent], strict=True):
        if len(rows):
            check_offset(source, what, float(np.median(rows[:, 1])) - age)
    check_overlap(source, times, seen[:, 0])
    seen = seen[in_plane(scenario, seen[:, 2:], source, "check --frame and --object-in-tracked")]
    joints = np.column_stack([np.interp(times, track[:, 0], track[:, 2]) for track in tracks])
    commanded = np.column_stack(
        [np.append(np.nan, one[:, 2])[np.searchsorted(one[:, 0], times, "right")] for one in sent]
    )
    poses = scenario.scene.object_motion.from_full(seen[:, 2:])
    ages = seen[:, 1] - recorder_offset(age)
    return Trace.of(times, joints, commanded, seen[:, 0], poses, ages)


def _poses(run: Samples, options: BagOptions) -> Array:
    """Return the stamp, the age and the full pose in the world of each of the object's poses."""
    topics = sorted({stream.topic for stream in run.of("pose")})
    named = [topic for topic in topics if topic.lstrip("/") == options.pose_topic.lstrip("/")]
    chosen = named if options.pose_topic else [topic for topic in topics if topic != _GOALS]
    streams = [stream for stream in run.of("pose") if [stream.topic] == chosen]
    rows = _in_order([_in_world(run, stream, options) for stream in streams], 7)
    if not len(rows):
        several = topics and len(chosen) != 1
        found = f"poses on {', '.join(topics)}" if several else "no usable PoseStamped"
        raise InputError(f"{run.source} has {found}; name the object's topic with --pose-topic")
    return rows


def _in_world(run: Samples, stream: Stream, options: BagOptions) -> Array:
    """Return a stream's rows in the world, without those in which the tracker lost the object."""
    rows, (frame,) = run.rows(stream), stream.names
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[np.abs(np.linalg.norm(rows[:, 5:], axis=1) - 1.0) <= 0.05]
    placement = () if frame in ("", options.world_frame) else options.frame or None
    if placement is None and len(rows):
        raise InputError(
            f"the poses of {run.source} are in the frame {frame[:80]!r}; give its pose in the "
            "world with --frame, or its name with --world-frame"
        )
    rows[:, 5:] /= np.linalg.norm(rows[:, 5:], axis=1, keepdims=True)
    for pose in rows[:, 2:]:
        if options.object_in_tracked:
            pose[:] = rotations.compose(pose, options.object_in_tracked)
        if placement:
            pose[:] = rotations.compose(placement, pose)
    return rows


def _joint(run: Samples, name: str, options: BagOptions) -> Array:
    """Return the stamps, ages and positions of the scenario's joint ``name``, (samples, 3)."""
    topic, own = _drivers_name(name, options)
    joints = run.of("joint")
    found = [one for one in joints if one.names == (own,) and topic in ("", one.topic)]
    if len(found) != 1:
        known = sorted(f"{one.topic}:{one.names[0]}" for one in found or joints)[:32]
        raise InputError(
            f"{run.source} has {len(found) or 'no'} joints called {own}; choose among "
            f"{', '.join(known) or 'no JointState'} with --joint {name}=[-][TOPIC:]NAME"
        )
    return _in_our_terms(_in_order([run.rows(found[0])], 1), name, options)


def _setpoints(run: Samples, name: str, names: tuple[str, ...], options: BagOptions) -> Array:
    """Do as `_joint` for the setpoints of ``name``, of which there may be none.

    The executor reports them in the scenario's terms, and sends them to each arm in its driver's.
    """
    if reports := [stream for stream in run.of("report") if stream.size == len(names)]:
        return _in_order([run.rows(one)[:, [0, 1, 2 + names.index(name)]] for one in reports], 1)
    own = _drivers_name(name, options)[1]
    streams = [stream for stream in run.of("setpoint") if own in stream.names]
    if len(topics := sorted({stream.topic for stream in streams})) > 1:
        cause = f"the setpoints of {own} are left out, because {' and '.join(topics)} have them"
        warnings.warn(f"{run.source}: {cause}; record the execution topic too", InputWarning, 1)
        streams = []
    tables = [run.rows(one)[:, [0, 1, 2 + one.names.index(own)]] for one in streams]
    return _in_our_terms(_in_order(tables, 1), name, options)


def _drivers_name(name: str, options: BagOptions) -> tuple[str, str]:
    """Return the topic of a joint's states, which may be empty, and the joint's name on it."""
    topic, _, own = options.joints.get(name, name).removeprefix("-").rpartition(":")
    return topic, own


def _in_our_terms(rows: Array, name: str, options: BagOptions) -> Array:
    sign = -1.0 if options.joints.get(name, name).startswith("-") else 1.0
    return (rows - [0.0, 0.0, options.offsets.get(name, 0.0)]) * [1.0, 1.0, sign]


def _in_order(tables: list[Array], size: int) -> Array:
    """Return the rows of all ``tables``, which have ``size`` values each, by their stamps."""
    rows = np.vstack([np.zeros((0, 2 + size)), *tables])
    return rows[np.argsort(rows[:, 0], kind="stable")]
