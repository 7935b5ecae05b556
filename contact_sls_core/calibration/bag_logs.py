"""One run from a ROS 2 bag. It needs the package rosbags, and no ROS."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..exceptions import ContactSlsError, InputError, UnknownNameError
from ..policy.run_record import Trace
from ..scene import rotations
from ..scene.scenario import Scenario

_JOINTS, _REPORTS = "sensor_msgs/msg/JointState", "contact_sls/msg/ExecutionState"
_SETPOINTS = "contact_sls/msg/JointSetpoint"
_POSES = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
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


def read_bag(scenario: Scenario, path: Path, options: BagOptions) -> Trace:
    """Return a bag's joint states and poses, with the executor's setpoints if it has them.

    Raises:
        InputError: The bag cannot be read, or lacks a joint or the poses.
    """
    names = scenario.scene.joint_names
    for name in (options.joints.keys() | options.offsets.keys()) - set(names):
        raise UnknownNameError("joint", name, names)
    series: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    seen: dict[str, list[list[float]]] = defaultdict(list)
    setpoints = []
    for topic, kind, received, message in _messages(path):
        stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec or received
        if kind == _JOINTS and len(message.name) == len(message.position):
            for name, position in zip(message.name, message.position, strict=True):
                series[topic, name] += [(stamp, position)] * bool(np.isfinite(position))
        elif kind == _REPORTS and len(message.setpoint) == len(names):
            setpoints.append([stamp, *message.setpoint])
        elif kind == _SETPOINTS and tuple(message.name) == names:
            setpoints.append([stamp, *message.position])
        elif kind in _POSES and (topic == options.pose_topic or not options.pose_topic):
            seen[topic] += [[stamp, received - stamp, *pose] for pose in _pose(message, options)]
    seen.pop(_GOALS * (not options.pose_topic), None)
    if len(seen) != 1 or not (rows := next(iter(seen.values()))):
        found = f"poses on {', '.join(sorted(seen))}" if len(seen) > 1 else "no usable PoseStamped"
        raise InputError(f"{path} has {found}; name the object's topic with --pose-topic")
    tracks = [_joint(path, series, name, options) for name in names]
    times, table = tracks[0][:, 0], np.array(rows)
    joints = np.column_stack([np.interp(times, *track.T) for track in tracks])
    commanded = np.full(joints.shape, np.nan)
    if setpoints:
        sent = np.array(sorted(setpoints))
        latest = np.searchsorted(sent[:, 0], times, side="right") - 1
        commanded[latest >= 0] = sent[latest[latest >= 0], 1:]
    poses = _coordinates(scenario, table[:, 2:])
    return Trace.of(times, joints, commanded, table[:, 0], poses, table[:, 1])


def _messages(path: Path) -> Iterator[tuple[str, str, float, Any]]:
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("rosbags is missing: install contact_sls with the extra [bags]") from None
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            kinds = {_JOINTS, _REPORTS, _SETPOINTS, *_POSES} & reader.typestore.types.keys()
            wanted = [one for one in reader.connections if one.msgtype in kinds]
            for one, received, data in reader.messages(wanted) if wanted else ():
                yield one.topic, one.msgtype, 1e-9 * received, reader.deserialize(data, one.msgtype)
    except ContactSlsError:
        raise
    except Exception as error:  # rosbags has no common class for a damaged file
        raise InputError(f"cannot read the bag {path}: {error}") from None


def _pose(message: Any, options: BagOptions) -> Iterator[Array]:
    """Yield the message's full pose in the world, unless the tracker had lost the object."""
    pose, frame = getattr(message.pose, "pose", message.pose), message.header.frame_id.lstrip("/")
    p, q = pose.position, pose.orientation
    full = np.array([p.x, p.y, p.z, q.x, q.y, q.z, q.w])
    if not (np.isfinite(full).all() and abs(np.linalg.norm(full[3:]) - 1.0) <= 0.05):
        return
    if options.object_in_tracked:
        full = rotations.compose(full, options.object_in_tracked)
    if frame in ("", options.world_frame):
        yield full
    elif options.frame:
        yield rotations.compose(options.frame, full)
    else:
        raise InputError(
            f"the bag's poses are in the frame {frame[:80]!r}; give its pose in the world with "
            "--frame, or its name with --world-frame"
        )


def _joint(
    path: Path,
    series: Mapping[tuple[str, str], list[tuple[float, float]]],
    name: str,
    options: BagOptions,
) -> Array:
    """Return the stamps and positions of the scenario's joint ``name``, (samples, 2)."""
    source, offset = options.joints.get(name, name), options.offsets.get(name, 0.0)
    topic, _, own = source.removeprefix("-").rpartition(":")
    found = [
        key for key, rows in series.items() if rows and key[1] == own and topic in ("", key[0])
    ]
    if len(found) != 1:
        known = ", ".join(sorted(":".join(key) for key in found or series)[:32]) or "no JointState"
        raise InputError(
            f"{path} has {len(found) or 'no'} joints called {own}; choose among {known} with "
            f"--joint {name}=[-][TOPIC:]NAME"
        )
    sign = -1.0 if source.startswith("-") else 1.0
    return (np.array(sorted(series[found[0]])) - [0.0, offset]) * [1.0, sign]


def _coordinates(scenario: Scenario, poses: Array) -> Array:
    """Return the object's part of a state for each full pose."""
    if scenario.space.motion == "spatial":
        return poses
    axes = rotations.matrix(poses[:, 3:])[:, :2, 0]
    planar = np.column_stack([poses[:, :2], np.arctan2(axes[:, 1], axes[:, 0])])
    return planar[:, : scenario.space.of_object.size]
