"""The joint states, setpoints and poses in a ROS 2 bag, as they were sent."""

import math
import warnings
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError, InputWarning
from .bag_storage import Stored, stored_messages

_JOINTS, _REPORTS = "sensor_msgs/msg/JointState", "contact_sls/msg/ExecutionState"
_SETPOINTS = "contact_sls/msg/JointSetpoint"
_POSES = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
_PAUSE = 2.0  # s; a file that begins within this of another's end is the next part of its run

OUR_TYPES = {
    _SETPOINTS: ("std_msgs/Header header", "string[] name", "float64[] position"),
    _REPORTS: (
        "std_msgs/Header header",
        "uint8 phase",
        "uint64 run",
        "string plan_id",
        "uint32 step",
        "float64 progress",
        "float64 step_duration",
        "float64[] setpoint",
    ),
}
"""The fields with which our messages begin in every release. Humble's bags define no types."""


class Stream(NamedTuple):
    """A series of samples with the same meaning.

    Attributes:
        content: ``"joint"``, ``"pose"``, ``"setpoint"``, or ``"report"`` for a setpoint that the
            executor reports without the joints' names.
        topic: The topic.
        names: The joint, the pose's frame, or the joints of a setpoint.
        size: The number of values in a sample.
    """

    content: str
    topic: str
    names: tuple[str, ...]
    size: int


@dataclass
class Samples:
    """The streams of one run, which was recorded at ``source`` from ``begin`` to ``end``."""

    source: Path
    begin: float = np.inf
    end: float = -np.inf
    streams: dict[Stream, "array[float]"] = field(
        default_factory=lambda: defaultdict(lambda: array("d"))
    )

    def rows(self, stream: Stream) -> Array:
        """Return a row for each sample: its stamp, its age on arrival, and its values."""
        return np.array(self.streams[stream]).reshape(-1, 2 + stream.size)

    def of(self, *contents: str) -> list[Stream]:
        """Return the streams that have one of these contents."""
        return [stream for stream in self.streams if stream.content in contents]


def runs_in(files: Iterable[Path]) -> Iterator[Samples]:
    """Yield the runs in these storage files. Files of one folder that follow on are one run."""
    for _, together in groupby(sorted(files, key=lambda file: file.parent), lambda f: f.parent):
        parts = sorted((samples_in([file]) for file in together), key=lambda part: part.begin)
        run = parts[0]
        for part in (part for part in parts[1:] if part.streams):
            if abs(part.begin - run.end) <= _PAUSE and part.begin > run.begin:
                run.end = part.end
                for stream, values in part.streams.items():
                    run.streams[stream] += values
            else:
                yield run
                run = part
        yield run


def samples_in(files: list[Path]) -> Samples:
    """Return the samples of these storage files, as those of one run.

    Raises:
        InputError: A file cannot be read.
    """
    if missing := [name for name in ("rosbags", "mcap", "zstandard") if not find_spec(name)]:
        raise InputError(f"{missing[0]} is missing: install contact_sls with the extra [bags]")
    samples = Samples(files[0])
    for file in files:
        broken: Counter[str] = Counter()
        for stored in stored_messages(file, (_JOINTS, *_POSES, *OUR_TYPES)):
            if (message := _decoded(stored)) is None:
                broken[stored.topic] += 1
                continue
            received = stored.received
            samples.begin, samples.end = min(samples.begin, received), max(samples.end, received)
            stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec or received
            for content, names, values in _contents(stored.kind, message):
                stream = Stream(content, stored.topic, names, len(values))
                samples.streams[stream].extend((stamp, received - stamp, *values))
        for topic, count in broken.items():
            cause = f"{count} messages on {topic} do not fit their type, and are left out"
            warnings.warn(f"{file}: {cause}", InputWarning, stacklevel=1)
    return samples


def _contents(kind: str, message: Any) -> Iterator[tuple[str, tuple[str, ...], list[float]]]:
    """Yield the content, the names and the values of each sample in a message."""
    if kind in _POSES:
        pose = getattr(message.pose, "pose", message.pose)
        p, q = pose.position, pose.orientation
        yield "pose", (message.header.frame_id.lstrip("/"),), [p.x, p.y, p.z, q.x, q.y, q.z, q.w]
    elif kind == _REPORTS:
        yield "report", (), message.setpoint.tolist()
    elif len(message.name) == len(message.position) and kind == _SETPOINTS:
        yield "setpoint", tuple(message.name), message.position.tolist()
    elif len(message.name) == len(message.position):
        for name, position in zip(message.name, message.position.tolist(), strict=True):
            if math.isfinite(position):
                yield "joint", (name,), [position]


def _decoded(stored: Stored) -> Any:
    """Return the message, without any fields after the known ones, or None if it is broken."""
    types = _types()
    layout = types.get_msgdef(stored.kind)
    decoders = {b"\0\0": layout.deserialize_cdr_be, b"\0\1": layout.deserialize_cdr_le}
    try:
        return decoders[stored.data[:2]](memoryview(stored.data)[4:], 0, layout.cls, types)[0]
    except Exception:  # the generated decoders fail in many ways
        return None


@cache
def _types() -> Any:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    types = get_typestore(Stores.ROS2_HUMBLE)
    for kind, fields in OUR_TYPES.items():
        types.register(get_types_from_msg("\n".join(fields), kind))
    return types
