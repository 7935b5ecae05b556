"""This module converts poses to and from the message types that trackers publish."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

from geometry_msgs.msg import Point, Pose, Quaternion, TransformStamped, Vector3

from contact_sls_core.base.arrays import Array
from contact_sls_core.exceptions import InputError

from ..settings.cell import IDENTITY, PoseSettings
from .topics import seconds, stamp_of

_PACKAGES = {"TFMessage": "tf2_msgs", "Detection3DArray": "vision_msgs"}


class Sighting(NamedTuple):
    """A full pose in ``frame``. A stamp of zero means that the message has none.

    If ``of_box`` is set, the pose is that of the centre of the object's bounding box.
    """

    frame: str
    pose: tuple[float, ...]
    stamp: float
    variance: float = 0.0
    of_box: bool = False


def message_type(name: str) -> Any:
    """Return the message class of this name.

    Raises:
        InputError: Its package is not installed.
    """
    package = _PACKAGES.get(name, "geometry_msgs")
    try:
        return getattr(import_module(f"{package}.msg"), name)
    except ImportError:
        raise InputError(
            f"parameter pose.type: {name} needs the ROS package {package}, which is not installed"
        ) from None


def pose_values(position: Any, orientation: Any) -> tuple[float, ...]:
    """Return ``x, y, z, qx, qy, qz, qw`` from the two parts of a pose or transform message."""
    p, q = position, orientation
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w


def sighting_of(message: Any, settings: PoseSettings) -> Sighting:
    """Return the object's pose from a message of any type but TFMessage.

    Raises:
        ValueError: The message does not say where the object is. The error says why.
    """
    if settings.type == "Detection3DArray":
        return _detected(message, settings.object)
    return _sighting(message.header, message.pose)


def pose_message(
    settings: PoseSettings, frame: str, pose: Array, stamp: float, box: Sequence[float] = ()
) -> Any:
    """Return the message with which the configured source would report the full ``pose``.

    A detection is FoundationPose's: it has no id and no class, and ``box`` is its size.
    """
    (x, y, z, qx, qy, qz, qw), message = pose.tolist(), message_type(settings.type)()
    turn, stamped = Quaternion(x=qx, y=qy, z=qz, w=qw), message
    place = Pose(position=Point(x=x, y=y, z=z), orientation=turn)
    if settings.type == "TFMessage":
        message.transforms = [stamped := TransformStamped(child_frame_id=settings.object)]
        stamped.transform.translation, stamped.transform.rotation = Vector3(x=x, y=y, z=z), turn
    elif settings.type == "Detection3DArray":
        messages = import_module("vision_msgs.msg")
        result = messages.ObjectHypothesisWithPose()
        message.detections = [detection := messages.Detection3D(results=[result])]
        result.pose.pose = detection.bbox.center = place
        detection.bbox.size = Vector3(**dict(zip("xyz", box, strict=False)))
    else:
        (message if settings.type == "PoseStamped" else message.pose).pose = place
    stamped.header.frame_id, stamped.header.stamp = frame, stamp_of(stamp)
    return message


def _sighting(header: Any, pose: Any) -> Sighting:
    variance = 0.0
    if hasattr(pose, "covariance"):
        pose, variance = pose.pose, float(pose.covariance[:15:7].max())
    values = pose_values(pose.position, pose.orientation)
    return Sighting(header.frame_id, values, seconds(header.stamp), variance)


def _detected(message: Any, wanted: str) -> Sighting:
    """Return the best-scored detection whose id or class is ``wanted``, or of the only class.

    A lone detection that has neither is the object, since its tracker follows nothing else.
    """
    found = []
    for detection in message.detections:
        box = _sighting(detection.header, detection.bbox.center)
        for result in detection.results or [None]:
            name, score, seen = "", 0.0, box
            if result is not None:
                name, score = result.hypothesis.class_id, result.hypothesis.score
                seen = _sighting(detection.header, result.pose)
            # Some trackers fill in only the box, and leave the hypothesis at its default.
            seen = box if seen.pose == IDENTITY or not any(seen.pose) else seen
            of_box = seen.pose == box.pose and detection.bbox.size.x > 0.0
            found.append((score, name, detection.id, seen._replace(of_box=of_box)))
    if len(message.detections) == 1 and not any(name or key for _, name, key, _ in found):
        wanted = ""
    names = ", ".join(sorted({repr((name or key)[:40]) for _, name, key, _ in found})[:8])
    matches = [entry for entry in found if not wanted or wanted in entry[1:3]]
    if not matches:
        raise ValueError(f"it has no {wanted!r}, only {names}" if found else "it has no detection")
    if not wanted and len(message.detections) > 1 and len({entry[1] for entry in found}) > 1:
        raise ValueError(f"it has {names}; choose one with pose.object")
    seen, header = max(matches, key=lambda entry: entry[0])[3], message.header
    return seen._replace(
        frame=seen.frame or header.frame_id, stamp=seen.stamp or seconds(header.stamp)
    )
