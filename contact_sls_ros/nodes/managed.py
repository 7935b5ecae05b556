"""What all nodes share: lifecycle, parameters, diagnostics, and waiting without blocking."""

from collections.abc import Callable
from typing import Any, ClassVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.task import Future

from contact_sls_core.exceptions import ContactSlsError

from ..control.outcome import Code, Failure
from ..settings.cell import CommonSettings
from ..settings.group import Group
from ..stack import NAMESPACE
from ..wire.plans import with_failure
from .parameters import Parameters

Health = tuple[bytes, str, dict[str, Any]]
"""A diagnostic level, a message and named values."""

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


def _cancelled() -> Failure:
    return Failure(Code.CANCELLED, "the goal was cancelled")


class ManagedNode(LifecycleNode):
    """A lifecycle node whose subclasses fill in `configure`, `halt` and `health`.

    Services and actions exist in every state, so that a request always gets a reason. Topics and
    timers live from configure to cleanup, and timers fire only while the node is active.

    Attributes:
        parameters: The node's parameters.
        common: Those that every node has, as of the last configure.
        configured: Whether the node is inactive or active.
        active: Whether it is active.
        goal: The action goal under way, if any; its cancel calls `halt`.
        problem: Why the last configure failed.
    """

    NAME: ClassVar[str]
    GROUPS: ClassVar[tuple[type[Group], ...]]

    def __init__(self) -> None:
        super().__init__(self.NAME, namespace=NAMESPACE)
        self.configured, self.active, self.configure_error = False, False, ""
        self.parameters = Parameters(self, (CommonSettings, *self.GROUPS), lambda: self.configured)
        self.common = CommonSettings()
        self.goal: Any = None
        self._cleanups: list[Callable[[], Any]] = []
        self._waiters: list[tuple[Callable[[], bool], Future]] = []
        self._requests = ReentrantCallbackGroup()  # one that waits must not hold up the others
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_timer(1.0, self.publish_diagnostics)

    def configure(self) -> None:
        """Read the parameters and create topics and timers; raise `ContactSlsError` to refuse."""
        raise NotImplementedError

    def halt(self, failure: Failure) -> None:
        """End whatever is under way, for this reason."""

    def health(self) -> Health:
        """For ``/diagnostics``, while the node is active."""
        return OK, "active", {}

    def now(self) -> float:
        """The node's time, s."""
        return float(self.get_clock().now().nanoseconds / 1e9)

    def add_cleanup(self, cleanup: Callable[[], Any]) -> None:
        """Call ``undo`` at cleanup."""
        self._cleanups.append(cleanup)

    def add_publisher(self, kind: Any, topic: str, qos: Any) -> Any:
        """A publisher that lives until cleanup."""
        publisher = self.create_publisher(kind, topic, qos)
        self.add_cleanup(lambda: self.destroy_publisher(publisher))
        return publisher

    def add_subscription(
        self, kind: Any, topic: str, callback: Callable[[Any], Any], qos: Any, group: Any = None
    ) -> Any:
        """A subscription that lives until cleanup."""
        subscription = self.create_subscription(kind, topic, callback, qos, callback_group=group)
        self.add_cleanup(lambda: self.destroy_subscription(subscription))
        return subscription

    def add_timer(self, period: float, callback: Callable[[], Any]) -> Any:
        """A timer that lives until cleanup and fires while the node is active."""
        timer = self.create_timer(period, lambda: self.active and callback())
        self.add_cleanup(lambda: self.destroy_timer(timer))
        return timer

    def add_service(self, kind: Any, name: str, callback: Callable[..., Any]) -> None:
        """A service whose callback may be a coroutine."""
        self.create_service(kind, name, callback, callback_group=self._requests)

    def add_action_server(self, kind: Any, name: str, execute: Callable[..., Any]) -> None:
        """An action that accepts every goal and every cancel; refusals are results with a code."""

        def on_cancel(handle: Any) -> CancelResponse:
            if handle is self.goal:
                self.halt(_cancelled())
            return CancelResponse.ACCEPT

        ActionServer(
            self, kind, name, execute, cancel_callback=on_cancel, callback_group=self._requests
        )

    def finish_goal(self, handle: Any, result: Any, failure: Failure | None) -> Any:
        """End an action's goal as succeeded, cancelled or aborted, and return its result."""
        if failure is None:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return with_failure(result, failure)

    def rejection(self, goal: Any = None) -> Failure | None:
        """Why a request, which came as the action goal ``goal`` if any, cannot begin."""
        if not self.active:
            return Failure(
                Code.NOT_ACTIVE, f"the {self.NAME} is not active. {self.configure_error}".strip()
            )
        return _cancelled() if goal is not None and goal.is_cancel_requested else None

    async def wait_until(self, condition: Callable[[], bool]) -> None:
        """Return once a call of `wake` finds that ``condition`` holds."""
        if not condition():
            self._waiters.append((condition, future := Future()))
            await future

    def notify_waiters(self) -> None:
        """Let the coroutines in `until` go on whose conditions hold."""
        for waiter in [waiter for waiter in self._waiters if waiter[0]()]:
            self._waiters.remove(waiter)
            waiter[1].set_result(None)
            self.executor.wake()

    def publish_diagnostics(self) -> None:
        """Say now how the node is."""
        if self.active:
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
        """Stop being active, for this reason."""
        if self.active:
            self.halt(failure)
            self.active = False
            self.notify_waiters()

    def release_resources(self) -> None:
        """Undo `configure`."""
        while self._cleanups:
            self._cleanups.pop()()
        self.configured = False

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        try:
            self.parameters.check_names()
            self.common = self.parameters.read(CommonSettings)
            self.configure()
        except Exception as error:  # rclpy would swallow it without a word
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
