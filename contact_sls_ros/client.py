"""Plan and execute from Python, without writing any ROS code.

::

    with Client() as client:
        plan = client.plan(goal=(0.0, 0.3, 0.0))
        print(client.execute(plan).position_error)
"""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import rclpy
from action_msgs.msg import GoalStatus
from contact_sls.action import ComputePlan, ExecutePlan, Home
from contact_sls.msg import PlanInfo, Task
from contact_sls.srv import Redirect
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from .control.outcome import Code, Failure
from .stack import NAMESPACE
from .wire import topics

Progress = Callable[[Any], None]
"""This function is called with each feedback message of an action."""

_ACTIONS = {
    topics.COMPUTE_PLAN: (ComputePlan, "planner"),
    topics.EXECUTE_PLAN: (ExecutePlan, "executor"),
    topics.HOME: (Home, "executor"),
}


class Client:
    """A client makes blocking calls to nodes that are already running.

    Pressing Ctrl-C during a call cancels it, and the robot holds. A call that is refused or stopped
    raises `Failure`, which carries the error code.

    Args:
        namespace: The ROS namespace of the nodes.
        timeout: How long to wait for a node to appear and become active, in s.
        while_waiting: A function that is called repeatedly during every wait. An exception that it
            raises ends the call.

    Attributes:
        node: The client's own ROS node, which is spun during every wait.
        actions: The action clients, keyed by action name.
    """

    def __init__(
        self,
        namespace: str = NAMESPACE,
        timeout: float = 30.0,
        while_waiting: Callable[[], None] = lambda: None,
    ) -> None:
        self._timeout, self._while_waiting = timeout, while_waiting
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(
            f"client_{time.time_ns():x}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.actions = {
            name: ActionClient(self.node, kind, name) for name, (kind, _) in _ACTIONS.items()
        }
        self._services: dict[str, Any] = {}

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Leave the ROS graph. The nodes carry on with whatever they are doing."""
        self._executor.shutdown()
        for action in self.actions.values():
            action.destroy()
        self.node.destroy_node()
        self._context.shutdown()

    def plan(
        self,
        goal: Sequence[float] = (),
        start: Sequence[float] = (),
        *,
        progress: Progress | None = None,
        **task: Any,
    ) -> PlanInfo:
        """Plan a motion to the object pose ``goal``, and return its summary and certificate.

        The motion begins at ``start``, or by default at the measured state. Further keywords set
        the fields of ``msg/Task.msg``. A plan that is not certified raises no error, so look at the
        result's ``certificate``.
        """
        request = _task(goal=goal, start=start, **task)
        return self._run_action(topics.COMPUTE_PLAN, ComputePlan.Goal(task=request), progress).plan

    def home(self, plan: PlanInfo | str | None = None, progress: Progress | None = None) -> None:
        """Move the robot slowly to the start of ``plan``, which is given as for `execute`."""
        self._run_action(topics.HOME, Home.Goal(**_plan_fields(plan)), progress)

    def execute(
        self,
        plan: PlanInfo | str | None = None,
        *,
        allow_uncertified: bool = False,
        replans: int = 0,
        progress: Progress | None = None,
        check: bool = True,
    ) -> ExecutePlan.Result:
        """Run a plan to its end, and return the action's result.

        ``plan`` is a result of `plan`, the path of a file on the executor's machine, or None for
        the newest plan. With ``check=False``, a refusal or a stop is reported in the result and is
        not raised.
        """
        goal = ExecutePlan.Goal(
            allow_uncertified=allow_uncertified, replans=replans, **_plan_fields(plan)
        )
        return self._run_action(topics.EXECUTE_PLAN, goal, progress, check)

    def redirect(self, goal: Sequence[float], **task: Any) -> None:
        """Give the running job a new goal, whichever client started it. Keywords are as for `plan`.

        This returns at once. The job's result tells whether the goal was met.
        """
        response = self.call(
            Redirect, topics.REDIRECT, Redirect.Request(task=_task(goal=goal, **task))
        )
        if response.error_code:
            raise Failure(response.error_code, response.error_msg)

    def stop(self) -> None:
        """Make the executor hold the robot, whichever client started the motion."""
        self.call(Trigger, topics.STOP, Trigger.Request())

    def call(self, kind: Any, service: str, request: Any, timeout: float | None = None) -> Any:
        """Call any service of the type ``kind``, and return its response."""
        if service not in self._services:
            self._services[service] = self.node.create_client(kind, service)
        client, timeout = self._services[service], timeout or self._timeout
        if self.wait(client.service_is_ready, timeout):
            future = client.call_async(request)
            if self.wait(future.done, timeout):
                return future.result()
            client.remove_pending_request(future)
        raise Failure(Code.NOT_ACTIVE, f"the service {service} does not answer")

    def wait_until_active(self, nodes: Iterable[str], timeout: float | None = None) -> None:
        """Wait until each of ``nodes`` is in the lifecycle state active."""
        deadline = time.monotonic() + (timeout or self._timeout)
        for name in nodes:
            while not self._is_active(name):
                if time.monotonic() > deadline:
                    raise Failure(
                        Code.NOT_ACTIVE, f"no {name} is active in {self.node.get_namespace()}"
                    )
                self.wait(lambda: False, 0.05)

    def wait(self, condition: Callable[[], Any], timeout: float = math.inf) -> bool:
        """Spin until ``condition`` holds or ``timeout`` s pass, and return whether it holds."""
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                return False
            self._while_waiting()
            self._executor.spin_once(timeout_sec=0.05)
        return True

    def send(self, action: str, goal: Any, progress: Progress | None = None) -> Any:
        """Send a goal to one of the three actions, and return its handle once it is accepted."""
        client, node = self.actions[action], _ACTIONS[action][1]
        self.wait_until_active([node])
        if self.wait(client.server_is_ready, self._timeout):
            on_feedback = (lambda message: progress(message.feedback)) if progress else None
            sent = client.send_goal_async(goal, on_feedback)
            try:
                if self.wait(sent.done, self._timeout):
                    return sent.result()
            except BaseException:  # the goal may be under way already
                self._executor.spin_until_future_complete(sent, timeout_sec=2.0)
                if sent.done():
                    self._cancel(sent.result())
                raise
        raise Failure(Code.NOT_ACTIVE, f"the {node} does not answer")

    def _is_active(self, name: str) -> bool:
        try:
            state = self.call(GetState, f"{name}/get_state", GetState.Request(), 1.0).current_state
        except Failure:
            return False
        return bool(state.id == State.PRIMARY_STATE_ACTIVE)

    def _run_action(
        self, action: str, goal: Any, progress: Progress | None, check: bool = True
    ) -> Any:
        handle, client = self.send(action, goal, progress), self.actions[action]
        try:
            future = handle.get_result_async()
            self.wait(lambda: future.done() or not client.server_is_ready())
            if not self.wait(future.done, 1.0):
                raise Failure(Code.SHUTDOWN, f"the {_ACTIONS[action][1]} has gone away")
        except BaseException:
            self._cancel(handle)
            raise
        result = future.result().result
        if future.result().status == GoalStatus.STATUS_UNKNOWN:  # its empty result reads as success
            result.error_code = int(Code.DUPLICATE_NODE)
            result.error_msg = f"a duplicate {_ACTIONS[action][1]} answered, which lacks this goal"
        if check and result.error_code:
            raise Failure(result.error_code, result.error_msg)
        return result

    def _cancel(self, handle: Any) -> None:
        self._executor.spin_until_future_complete(handle.cancel_goal_async(), timeout_sec=2.0)


def _task(**fields: Any) -> Task:
    for name, kind in Task.get_fields_and_field_types().items():
        if name in fields and "double" in kind:  # messages take neither integers nor arrays
            values = np.ravel(fields[name]).astype(float).tolist()
            fields[name] = float(fields[name]) if kind == "double" else values
    return Task(**fields)


def _plan_fields(plan: Any) -> dict[str, str]:
    if plan is None:
        return {}
    return {"plan_id": plan.id} if isinstance(plan, PlanInfo) else {"plan_file": str(plan)}
