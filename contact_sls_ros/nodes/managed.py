"""This module provides the lifecycle, parameters, diagnostics and waiting that all nodes share."""

import time
from collections.abc import Callable
from typing import Any, ClassVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.task import Future

from contact_sls_core.exceptions import ContactSlsError

from ..control.clocks import ClockWatch
from ..control.outcome import Code, Failure
from ..settings.cell import CommonSettings
from ..settings.group import Group
from ..stack import NAMESPACE
from ..wire.plans import with_failure
from .parameters import Parameters

Health = tuple[bytes, str, dict[str, Any]]
"""A node's health consists of a diagnostic level, a message and named values."""

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


_CLOCK_PERIOD = 0.25  # s


def _cancelled() -> Failure:
    return Failure(Code.CANCELLED, "the goal was cancelled")


class ManagedNode(LifecycleNode):
    """This is a lifecycle node whose subclasses implement `configure`, `halt` and `health`.

    Services and actions exist in every state, so that a refused request is always told why. Topics
    and timers exist from configure to cleanup, and timers fire only while the node is active.

    Attributes:
        parameters: The node's parameters.
        common: The parameters that every node has, as they were at the last configure transition.
        configured: Whether the node is configured, that is, in the state inactive or active.
        active: Whether the node is in the state active.
        goal: The action goal in progress, if there is one. Cancelling it calls `halt`.
        configure_error: The reason why the last configure transition failed.
    """

    NAME: ClassVar[str]
    GROUPS: ClassVar[tuple[type[Group], ...]]

    def __init__(self) -> None:
        super().__init__(self.NAME, namespace=NAMESPACE)
        self.configured, self.active, self.configure_error = False, False, ""
        self.parameters = Parameters(self, (CommonSettings, *self.GROUPS), lambda: self.configured)
        self.common = CommonSettings()
        self.goal: Any = None
        self._actions: list[str] = []
        self._cleanups: list[Callable[[], Any]] = []
        self._waiters: list[tuple[Callable[[], bool], Future]] = []
        self._requests = ReentrantCallbackGroup()  # A waiting request must not block others.
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._steady, self._clock_watch = Clock(clock_type=ClockType.STEADY_TIME), ClockWatch()
        self.create_timer(1.0, self.publish_diagnostics, clock=self._steady)
        self.create_timer(_CLOCK_PERIOD, self._watch_clock, clock=self._steady)

    def configure(self) -> None:
        """Read the parameters, and create topics and timers. Raise `ContactSlsError` to fail."""
        raise NotImplementedError

    def halt(self, failure: Failure) -> None:
        """End any work in progress, and give ``failure`` as the reason."""

    def health(self) -> Health:
        """Return the status to publish on ``/diagnostics`` while the node is active."""
        return OK, "active", {}

    def waits_for_clock(self) -> bool:
        """Return whether work is in progress that cannot go on while the clock stands still."""
        return False

    def clock_failure(self) -> Failure | None:
        """Return the failure of a simulated clock that does not run, or None."""
        self._clock_watch.look(self.now(), time.monotonic())
        return self._clock_watch.failure(self.common.clock_timeout)

    def _watch_clock(self) -> None:
        if (failure := self.clock_failure()) is not None and self.active and self.waits_for_clock():
            self.halt(failure)

    def duplicate_failure(self) -> Failure | None:
        """Return the failure of another node that serves this node's actions, or None.

        Both would take each request, and a client would hear of only one of them.
        """
        for action in self._actions:
            if self.count_publishers(status := f"{action}/_action/status") > 1:
                servers = self.get_publishers_info_by_topic(status)
                names = (f"{one.node_namespace.rstrip('/')}/{one.node_name}" for one in servers)
                return Failure(
                    Code.DUPLICATE_NODE,
                    f"a duplicate {self.NAME} is running: {' and '.join(names)} each serve "
                    f"{action}; stop the second launch, or give it another namespace (a node that "
                    "was killed counts until the middleware has missed it, after about 20 s)",
                )
        return None

    def now(self) -> float:
        """Return the time of the node's clock, in s."""
        return float(self.get_clock().now().nanoseconds / 1e9)

    def add_cleanup(self, cleanup: Callable[[], Any]) -> None:
        """Register ``cleanup`` to be called when the node is cleaned up."""
        self._cleanups.append(cleanup)

    def add_publisher(self, kind: Any, topic: str, qos: Any) -> Any:
        """Create a publisher that exists until cleanup."""
        publisher = self.create_publisher(kind, topic, qos)
        self.add_cleanup(lambda: self.destroy_publisher(publisher))
        return publisher

    def add_subscription(
        self, kind: Any, topic: str, callback: Callable[[Any], Any], qos: Any, group: Any = None
    ) -> Any:
        """Create a subscription that exists until cleanup."""
        subscription = self.create_subscription(kind, topic, callback, qos, callback_group=group)
        self.add_cleanup(lambda: self.destroy_subscription(subscription))
        return subscription

    def add_timer(self, period: float, callback: Callable[[], Any], steady: bool = False) -> Any:
        """Create a timer that exists until cleanup, and fires only while the node is active.

        A ``steady`` one also fires while simulated time stands still.
        """
        clock = self._steady if steady else None
        timer = self.create_timer(period, lambda: self.active and callback(), clock=clock)
        self.add_cleanup(lambda: self.destroy_timer(timer))
        return timer

    def add_service(self, kind: Any, name: str, callback: Callable[..., Any]) -> None:
        """Create a service. Its callback may be a coroutine."""
        self.create_service(kind, name, callback, callback_group=self._requests)

    def add_action_server(self, kind: Any, name: str, execute: Callable[..., Any]) -> None:
        """Create an action server that accepts every goal and every cancel request.

        A refusal is reported as a result with an error code.
        """

        def on_cancel(handle: Any) -> CancelResponse:
            if handle is self.goal:
                self.halt(_cancelled())
            return CancelResponse.ACCEPT

        self._actions.append(self.resolve_topic_name(name))
        ActionServer(
            self, kind, name, execute, cancel_callback=on_cancel, callback_group=self._requests
        )

    def finish_goal(self, handle: Any, result: Any, failure: Failure | None) -> Any:
        """Mark an action's goal as succeeded, cancelled or aborted, and return its result."""
        if failure is None:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return with_failure(result, failure)

    def rejection(self, goal: Any = None) -> Failure | None:
        """Return the reason why a request cannot begin, or None if it can.

        If the request came through an action, ``goal`` is its goal handle.
        """
        if (duplicate := self.duplicate_failure()) is not None:
            return duplicate
        if not self.active:
            return Failure(
                Code.NOT_ACTIVE, f"the {self.NAME} is not active. {self.configure_error}".strip()
            )
        return _cancelled() if goal is not None and goal.is_cancel_requested else None

    async def wait_until(self, condition: Callable[[], bool]) -> None:
        """Wait without blocking until `notify_waiters` finds that ``condition`` holds."""
        if not condition():
            self._waiters.append((condition, future := Future()))
            await future

    def notify_waiters(self) -> None:
        """Resume each coroutine in `wait_until` whose condition now holds."""
        for waiter in [waiter for waiter in self._waiters if waiter[0]()]:
            self._waiters.remove(waiter)
            waiter[1].set_result(None)
            self.executor.wake()

    def publish_diagnostics(self) -> None:
        """Publish the node's current status on ``/diagnostics``."""
        if self.active and (failure := self.duplicate_failure() or self.clock_failure()):
            level, text, values = ERROR, str(failure), dict[str, Any]()
        elif self.active:
            level, text, values = self.health()
        else:
            level, text, values = ERROR if self.configure_error else WARN, str(self.rejection()), {}
        name = self.get_fully_qualified_name()
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        status = DiagnosticStatus(
            level=level, name=name, message=text, hardware_id=self.get_namespace(), values=pairs
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def become_inactive(self, failure: Failure) -> None:
        """Halt any work with ``failure`` as the reason, and stop being active."""
        if self.active:
            self.halt(failure)
            self.active = False
            self.notify_waiters()

    def release_resources(self) -> None:
        """Destroy everything that `configure` created."""
        while self._cleanups:
            self._cleanups.pop()()
        self.configured = False

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        try:
            self.parameters.check_names()
            self.common = self.parameters.read(CommonSettings)
            self.configure()
        except Exception as error:  # rclpy would discard it silently.
            self.configure_error = str(error) if isinstance(error, ContactSlsError) else repr(error)
            self.get_logger().error(f"cannot configure: {self.configure_error}")
            self.release_resources()
            return TransitionCallbackReturn.FAILURE
        self.configured, self.configure_error = True, ""
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self.active = True
        self.get_logger().info("active")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self.become_inactive(Failure(Code.DEACTIVATED, f"the {self.NAME} was deactivated"))
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self.release_resources()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        self.become_inactive(Failure(Code.SHUTDOWN, f"the {self.NAME} was shut down"))
        return self.on_cleanup(state)
