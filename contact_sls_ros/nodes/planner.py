"""The planner node solves in a separate process, and publishes each plan on a latched topic."""

import sys
from typing import Any

from contact_sls.action import ComputePlan
from contact_sls.msg import ExecutionState, Plan, Task
from contact_sls.srv import RequestPlan
from geometry_msgs.msg import PoseStamped

from contact_sls_core.runtime.disk_cache import COMPILING

from ..control.outcome import Failure
from ..planning.request_handler import Request, RequestHandler
from ..settings.cell import PoseSettings, ToleranceSettings
from ..settings.driver import ArmSettings, DriverSettings
from ..settings.nodes import PlannerSettings
from ..wire import topics
from ..wire.plans import describe_certificate, plan_info, plan_message, with_failure
from ..wire.poses import pose_values
from .managed import ERROR, OK, WARN, Health, ManagedNode
from .plan_exchange import PlanPublisher, PlanSubscription
from .polling import PolledSubscriptions
from .process import run
from .sensors import subscribe_to_joints, subscribe_to_poses

_POLL_PERIOD = 0.01


class Planner(ManagedNode):
    """This node connects a `RequestHandler` to the sensors and to clients."""

    NAME = "planner"
    GROUPS = (DriverSettings, ArmSettings, PoseSettings, ToleranceSettings, PlannerSettings)

    def __init__(self) -> None:
        super().__init__()
        self.add_service(RequestPlan, topics.REQUEST_PLAN, self._serve)
        self.add_action_server(ComputePlan, topics.COMPUTE_PLAN, self._compute)

    def configure(self) -> None:
        settings, arms = self.parameters.read(PlannerSettings), self.parameters.arms()
        self._polled = polled = PolledSubscriptions(self)
        joints, self._poses = (
            subscribe_to_joints(self, polled, arms),
            subscribe_to_poses(self, polled),
        )
        tolerance = self.parameters.read(ToleranceSettings)
        self._handler = RequestHandler(
            settings, self.common.scenario, arms, joints, self._poses, self.now, tolerance
        )
        self.add_cleanup(self._handler.solver.close)
        self._health: Health = OK, "idle", {}
        self._plans = PlanPublisher(self, topics.PLAN)
        active_plans = PlanSubscription(self, topics.ACTIVE_PLAN, self._on_active_plan)
        self._handler.active_plans.refresh = active_plans.refresh
        polled.add_subscription(
            ExecutionState, topics.EXECUTION, self._on_report, topics.BEST_EFFORT_LATEST
        )
        if settings.goal_topic:
            self.add_subscription(
                PoseStamped, settings.goal_topic, self._on_goal_pose, topics.RELIABLE_LATEST
            )
        self._poll_timer = self.add_timer(_POLL_PERIOD, self._tick, steady=True)
        self._poll_timer.cancel()

    def halt(self, failure: Failure) -> None:
        if (request := self._handler.request) is not None:
            self._handler.end(failure)
            self._finish(request)

    def waits_for_clock(self) -> bool:
        return self._handler.request is not None and self._handler.request.measuring

    def health(self) -> Health:
        if (request := self._handler.request) is None:
            return self._health
        return (
            OK,
            "solving",
            dict(zip(("stage", "fraction", "cost"), request.progress, strict=True)),
        )

    def _on_active_plan(self, message: Plan) -> None:
        self._handler.active_plans.put(message.info.id, message.data)
        self._handler.solver.warm()  # a run may soon need a new plan

    def _on_report(self, state: ExecutionState, arrival: float) -> None:
        self._handler.last_step, self._handler.setpoint = state.step, state.setpoint
        self._handler.report_time = arrival

    def _on_goal_pose(self, message: PoseStamped) -> None:
        pose = pose_values(message.pose.position, message.pose.orientation)
        try:
            request = Request(full_goal=self._poses.in_world(message.header.frame_id, pose))
        except ValueError as error:
            self.get_logger().warning(f"the goal pose is ignored because {error}")
            return
        if self._submit(request).done:
            self.get_logger().warning(f"the goal pose is ignored: {request.failure}")

    def _submit(self, request: Request, goal: Any = None) -> Request:
        if (rejection := self.rejection(goal)) is not None:
            request.done, request.failure = True, rejection
        else:
            self._handler.submit(request)
            self.notify_waiters()  # it may have displaced another
        if not request.done:
            self.goal = goal
            self._poll_timer.reset()
        return request

    def _tick(self) -> None:
        if (request := self._handler.request) is None:
            return
        before = request.progress
        if not request.solving:
            self._polled.poll()
        self._handler.tick()
        if request.done:
            self._finish(request)
        elif request.progress is not before:
            stage, fraction, cost = request.progress
            if stage == "compiling" != before[0]:
                self.get_logger().info(COMPILING)
            if self.goal is not None:
                feedback = ComputePlan.Feedback(stage=stage, fraction=fraction, cost=cost)
                self.goal.publish_feedback(feedback)

    def _finish(self, request: Request) -> None:
        self.goal = None
        self._poll_timer.cancel()
        if (packed := request.plan) is None:
            self._health = ERROR, str(request.failure), {}
            self.get_logger().warning(str(request.failure))
        else:
            message = plan_message(packed, self.common.world_frame, self.now())
            self._plans.publish(message)
            headline, *details = describe_certificate(message.info.certificate)
            text = f"plan {packed.id} is {headline}"
            self._health = OK if message.info.certificate.certified else WARN, text, {}
            for finding in request.findings:
                self.get_logger().warning(f"the run shows {finding}, and the plan takes that")
            for line in (text, *details):
                self.get_logger().info(line)
        self.notify_waiters()

    async def _plan(self, task: Task, answer: Any, goal: Any = None) -> Failure | None:
        fields = {name: getattr(task, name) for name in task.get_fields_and_field_types()}
        request = self._submit(Request(**fields), goal)
        await self.wait_until(lambda: request.done)
        if request.plan is not None:
            answer.plan = plan_info(request.plan)
        return request.failure

    async def _serve(self, request: RequestPlan.Request, response: RequestPlan.Response) -> Any:
        return with_failure(response, await self._plan(request.task, response))

    async def _compute(self, handle: Any) -> ComputePlan.Result:
        result = ComputePlan.Result()
        return self.finish_goal(
            handle, result, await self._plan(handle.request.task, result, handle)
        )


def main() -> int:
    """Run the node, and return its exit status."""
    return run(Planner)


if __name__ == "__main__":
    sys.exit(main())
