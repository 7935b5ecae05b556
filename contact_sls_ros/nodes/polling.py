"""Subscriptions that are read when the node wants, not when messages come."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup

from .managed import ManagedNode


class _UnscheduledGroup(ReentrantCallbackGroup):
    """rclpy's executor passes over the members of this group."""

    def can_execute(self, entity: Any) -> bool:
        return False


class PolledSubscriptions:
    """Topics whose messages wait in their queues until `drain`.

    Waking rclpy's executor costs several times as much as handling a message. More important, a
    control loop that drains first always decides on the newest data, also after it was held up.
    """

    def __init__(self, node: ManagedNode) -> None:
        self._node, self._group = node, _UnscheduledGroup()
        self._entries: list[tuple[Any, Callable[[Any, float], Any]]] = []

    def add_subscription(
        self, kind: Any, topic: str, callback: Callable[[Any, float], Any], qos: Any
    ) -> None:
        """Subscribe until cleanup. ``callback`` gets each message and the time when it came."""
        subscription = self._node.add_subscription(kind, topic, lambda _: None, qos, self._group)
        self._entries.append((subscription, callback))

    def poll(self) -> None:
        """Hand the waiting messages to their callbacks, topic by topic."""
        for subscription, callback in self._entries:
            for _ in range(subscription.qos_profile.depth):  # a flood must not keep us here
                with subscription.handle:
                    taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is None:
                    break
                message, info = taken
                received = info["received_timestamp"]  # system time; 0 in some middlewares
                waited = max(0.0, time.time() - 1e-9 * received) if received else 0.0
                callback(message, self._node.now() - waited)
