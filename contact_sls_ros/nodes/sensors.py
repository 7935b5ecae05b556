"""Subscriptions to joint states and pose estimates."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import geometry_msgs.msg
from rclpy.time import Time
from sensor_msgs.msg import JointState

from ..control.joints import JointReadings
from ..control.poses import Lookup, PoseReadings, Sighting
from ..settings.cell import PoseSettings
from ..settings.driver import ArmSettings, DriverSettings
from ..wire import topics
from .managed import ManagedNode


def numbers(position: Any, orientation: Any) -> tuple[float, ...]:
    """``x, y, z, qx, qy, qz, qw`` of a pose's or a transform's two parts."""
    p, q = position, orientation
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w


def follow_joints(node: ManagedNode, arms: Iterable[ArmSettings]) -> JointReadings:
    """Readings that the arms' state topics keep up to date."""
    readings = JointReadings(node.parameters.read(DriverSettings).timeout)

    def on_state(topic: str, message: JointState) -> None:
        stamp = topics.seconds(message.header.stamp)
        readings.add(topic, message.name, message.position, stamp, node.now())

    for topic in {arm.state_topic for arm in arms}:
        node.listen(JointState, topic, partial(on_state, topic), topics.SENSOR)
    return readings


def follow_poses(node: ManagedNode, then: Callable[[Sighting], None] | None = None) -> PoseReadings:
    """Readings that the pose topic keeps up to date; ``then`` gets each usable pose."""
    settings = node.parameters.read(PoseSettings)
    readings = PoseReadings(settings, node.common.world_frame, _tf_lookup(node))

    def on_pose(message: Any) -> None:
        pose, variance = message.pose, 0.0
        if settings.type == "PoseWithCovarianceStamped":
            pose, variance = pose.pose, float(pose.covariance[:15:7].max())
        header, values = message.header, numbers(pose.position, pose.orientation)
        stamp = topics.seconds(header.stamp)
        sighting = readings.add(header.frame_id, values, stamp, node.now(), variance)
        if sighting is not None and then is not None:
            then(sighting)

    node.listen(getattr(geometry_msgs.msg, settings.type), settings.topic, on_pose, topics.SENSOR)
    return readings


def _tf_lookup(node: ManagedNode) -> Lookup | None:
    """Frames' newest poses from tf2, where it is installed.

    It subscribes when a pose first comes in another frame than the world: ``/tf`` can be busy.
    """
    try:
        from tf2_ros import Buffer, TransformException, TransformListener
    except ImportError:
        return None
    buffer = Buffer()
    listeners: list[Any] = []

    def lookup(frame: str) -> tuple[float, ...] | None:
        if not listeners:
            listeners.append(TransformListener(buffer, node))
            node.on_release(listeners[0].unregister)
        try:
            transform = buffer.lookup_transform(node.common.world_frame, frame, Time()).transform
        except TransformException:
            return None
        return numbers(transform.translation, transform.rotation)

    return lookup
