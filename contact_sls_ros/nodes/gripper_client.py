"""This module sends the executor's goals to a gripper's actions."""

from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from ..control.grippers import GripperGoal, Sent
from ..settings.driver import ArmSettings
from ..wire.grippers import actions_of, failure_of, goal_message
from .managed import ManagedNode


class GripperClient:
    """The action clients of one gripper, which exist until cleanup.

    Raises:
        InputError: The actions' package is not installed.
    """

    def __init__(self, node: ManagedNode, arm: ArmSettings) -> None:
        self._arm, self._actions = arm, actions_of(arm)
        self._clients = {
            name: ActionClient(node, kind, name) for name, kind in self._actions.items()
        }
        for client in self._clients.values():
            node.add_cleanup(client.destroy)

    def is_ready(self) -> bool:
        """Return whether the driver serves all the actions."""
        return all(client.server_is_ready() for client in self._clients.values())

    def send(self, goal: GripperGoal) -> Sent:
        """Send a goal without waiting."""
        name, message = goal_message(self._arm, self._actions, goal)
        return _SentGoal(self._clients[name].send_goal_async(message))


class _SentGoal:
    def __init__(self, accepted: Any) -> None:
        self._accepted = accepted
        self._result: Any = None

    def outcome(self) -> str | None:
        if (handle := self._accepted.result()) is None:
            return None
        if not handle.accepted:
            return "the driver rejected the goal, so its controller may be inactive"
        self._result = self._result or handle.get_result_async()
        if (reply := self._result.result()) is None:
            return None
        return failure_of(reply.result, reply.status == GoalStatus.STATUS_SUCCEEDED)

    def cancel(self) -> None:
        def cancel_accepted(future: Any) -> None:
            if (handle := future.result()) is not None and handle.accepted:
                handle.cancel_goal_async()

        self._accepted.add_done_callback(cancel_accepted)
