"""This module provides subscriptions that a node polls, so that messages do not wake it."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup

from .managed import ManagedNode


class _UnscheduledGroup(ReentrantCallbackGroup):
    """The rclpy executor never runs the callbacks in this group."""

    def can_execute(self, entity: Any) -> bool:
        return False


class PolledSubscriptions:
    """The messages of these subscriptions wait in their queues until `poll` is called.

    Waking the rclpy executor costs several times as much as handling a message. More importantly, a
    control loop that polls first always acts on the newest data, even after it was delayed.
    """

    def __init__(self, node: ManagedNode) -> None:
        self._node, self._group = node, _UnscheduledGroup()
        self._entries: list[tuple[Any, Callable[[Any, float], Any]]] = []

    def add_subscription(
        self, kind: Any, topic: str, callback: Callable[[Any, float], Any], qos: Any
    ) -> None:
        """Subscribe until cleanup. ``callback`` gets each message and its time of arrival."""
        subscription = self._node.add_subscription(kind, topic, lambda _: None, qos, self._group)
        self._entries.append((subscription, callback))

    def poll(self) -> None:
        """Pass the waiting messages to their callbacks, one topic after another."""
        for subscription, callback in self._entries:
            for _ in range(subscription.qos_profile.depth):  # Bound the work per poll.
                with subscription.handle:
                    taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is None:
                    break
                message, info = taken
                received = info["received_timestamp"]  # This is system time, or 0 if unknown.
                waited = max(0.0, time.time() - 1e-9 * received) if received else 0.0
                callback(message, self._node.now() - waited)
