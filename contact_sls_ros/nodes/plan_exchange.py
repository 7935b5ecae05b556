"""Plans go out on a latched topic and through a service, so that none depends on one message."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from contact_sls.msg import Plan
from contact_sls.srv import GetPlan

from ..wire import topics
from .managed import ManagedNode

# A request or its answer can be lost too, so it is repeated with this period, in s.
_RETRY_PERIOD = 0.5


class PlanPublisher:
    """Publishes plans on ``topic``, and serves the newest as ``get_<topic>``.

    Attributes:
        newest: The plan that was published last. Its id is empty before the first.
    """

    def __init__(self, node: ManagedNode, topic: str) -> None:
        self._publisher, self.newest = node.add_publisher(Plan, topic, topics.LATCHED), Plan()
        service = node.create_service(GetPlan, f"get_{topic}", self._serve)
        node.add_cleanup(partial(node.destroy_service, service))

    def publish(self, message: Plan) -> None:
        """Make ``message`` the newest plan."""
        self.newest = message
        self._publisher.publish(message)

    def _serve(self, request: GetPlan.Request, response: GetPlan.Response) -> GetPlan.Response:
        newest = self.newest
        known = request.known_id == newest.info.id
        response.plan = Plan(header=newest.header, info=newest.info) if known else newest
        return response


class PlanSubscription:
    """Passes the plans of ``topic`` to ``callback``, and on request those that went missing."""

    def __init__(self, node: ManagedNode, topic: str, callback: Callable[[Plan], None]) -> None:
        self._node, self._callback = node, callback
        self._id, self._stamp, self._asked, self._answered = "", 0.0, 0.0, 0.0
        self._client = node.create_client(GetPlan, f"get_{topic}")
        node.add_cleanup(partial(node.destroy_client, self._client))
        node.add_subscription(Plan, topic, self._receive, topics.LATCHED)

    def require(self, plan_id: str | None = None) -> None:
        """Ask for the newest plan, unless ``plan_id`` is at hand. With None, any plan will do."""
        if plan_id not in ("", self._id) and (plan_id or not self._id):
            self._ask(0.0)

    def refresh(self) -> Callable[[], bool]:
        """Ask for the newest plan, and return a function that polls for the answer.

        That function is true once the callback has had the newest plan, or if nobody serves one.
        """
        since = time.monotonic()
        return lambda: self._answered >= since or not self._ask(since)

    def _ask(self, since: float) -> bool:
        """See that a request from after ``since`` is under way, if anybody can answer it."""
        if not self._client.service_is_ready():
            return False
        if self._asked < max(since, (now := time.monotonic()) - _RETRY_PERIOD):
            self._asked, future = now, self._client.call_async(GetPlan.Request(known_id=self._id))
            future.add_done_callback(partial(self._on_answer, now))
        return True

    def _on_answer(self, asked: float, future: Any) -> None:
        plan, self._answered = future.result().plan, max(asked, self._answered)
        # Another node may have published a plan since. A stamp from the future is of a reset clock.
        superseded = topics.seconds(plan.header.stamp) < self._stamp <= self._node.now()
        if len(plan.data) and plan.info.id != self._id and not superseded:
            self._receive(plan)

    def _receive(self, message: Plan) -> None:
        self._id = message.info.id
        self._stamp = topics.seconds(message.header.stamp) or self._node.now()
        self._callback(message)
