"""This module subscribes to joint states and pose estimates."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import geometry_msgs.msg
from rclpy.time import Time
from sensor_msgs.msg import JointState

from ..control.joints import JointReadings
from ..control.poses import Lookup, PoseReadings, StampedPose
from ..settings.cell import PoseSettings
from ..settings.driver import ArmSettings, DriverSettings
from ..wire import topics
from .managed import ManagedNode
from .polling import PolledSubscriptions


def pose_values(position: Any, orientation: Any) -> tuple[float, ...]:
    """Return ``x, y, z, qx, qy, qz, qw`` from the two parts of a pose or transform message."""
    p, q = position, orientation
    return p.x, p.y, p.z, q.x, q.y, q.z, q.w


def subscribe_to_joints(
    node: ManagedNode, polled: PolledSubscriptions, arms: Iterable[ArmSettings]
) -> JointReadings:
    """Subscribe to the arms' joint states, and return readings that ``polled`` updates.

    A zero stamp is replaced by the time of arrival.
    """
    readings = JointReadings(node.parameters.read(DriverSettings).timeout)

    def on_state(topic: str, message: JointState, arrival: float) -> None:
        stamp = topics.seconds(message.header.stamp) or arrival
        readings.add(topic, message.name, message.position, stamp, node.now())

    for topic in {arm.state_topic for arm in arms}:
        polled.add_subscription(JointState, topic, partial(on_state, topic), topics.SENSOR)
    return readings


class PoseSource:
    """A pose source turns the messages of the configured pose topic into readings.

    Attributes:
        kind: The topic's message type.
        topic: The topic's name.
        readings: The usable poses that have arrived.
    """

    def __init__(self, node: ManagedNode) -> None:
        self._node, settings = node, node.parameters.read(PoseSettings)
        self.kind, self.topic = getattr(geometry_msgs.msg, settings.type), settings.topic
        self.readings = PoseReadings(settings, node.common.world_frame, _tf_lookup(node))

    def add_message(self, message: Any, arrival: float) -> StampedPose | None:
        """Add a message to the readings, and return its pose unless it is dropped.

        A zero stamp is replaced by the time of arrival.
        """
        pose, variance, header = message.pose, 0.0, message.header
        if self.kind is geometry_msgs.msg.PoseWithCovarianceStamped:
            pose, variance = pose.pose, float(pose.covariance[:15:7].max())
        stamp = topics.seconds(header.stamp) or arrival
        values = pose_values(pose.position, pose.orientation)
        return self.readings.add(header.frame_id, values, stamp, self._node.now(), variance)


def subscribe_to_poses(node: ManagedNode, polled: PolledSubscriptions) -> PoseReadings:
    """Subscribe to the pose topic, and return readings that ``polled`` updates."""
    source = PoseSource(node)
    polled.add_subscription(source.kind, source.topic, source.add_message, topics.SENSOR)
    return source.readings


def _tf_lookup(node: ManagedNode) -> Lookup | None:
    """Return a function that gets a frame's newest pose from tf2, or None without tf2.

    Because ``/tf`` can be busy, the function subscribes only when a pose first arrives in a frame
    other than the world.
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
            node.add_cleanup(listeners[0].unregister)
        try:
            transform = buffer.lookup_transform(node.common.world_frame, frame, Time()).transform
        except TransformException:
            return None
        return pose_values(transform.translation, transform.rotation)

    return lookup
