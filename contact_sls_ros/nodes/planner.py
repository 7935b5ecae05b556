"""The planner: solves in a process of its own, and publishes each plan latched."""

import sys
from typing import Any

from contact_sls.action import ComputePlan
from contact_sls.msg import ExecutionState, Plan, Task
from contact_sls.srv import RequestPlan
from geometry_msgs.msg import PoseStamped

from ..control.outcome import Failure
from ..planning.desk import Desk, Request
from ..settings.cell import PoseSettings
from ..settings.driver import ArmSettings, DriverSettings
from ..settings.nodes import PlannerSettings
from ..wire import topics
from ..wire.plans import describe_certificate, plan_info, plan_message, with_failure
from .inbox import Inbox
from .managed import ERROR, OK, WARN, Health, ManagedNode
from .process import run
from .sensors import follow_joints, follow_poses, numbers

_POLL_PERIOD = 0.02


class Planner(ManagedNode):
    """Connects a `Desk` to sensors and users."""

    NAME = "planner"
    GROUPS = (DriverSettings, ArmSettings, PoseSettings, PlannerSettings)

    def __init__(self) -> None:
        super().__init__()
        self.offer_service(RequestPlan, topics.REQUEST_PLAN, self._serve)
        self.offer_action(ComputePlan, topics.COMPUTE_PLAN, self._compute)

    def configure(self) -> None:
        settings, arms = self.parameters.read(PlannerSettings), self.parameters.arms()
        self._inbox = inbox = Inbox(self)
        joints, self._poses = follow_joints(self, inbox, arms), follow_poses(self, inbox)
        self._desk = Desk(settings, self.common.scenario, arms, joints, self._poses, self.now)
        self.on_release(self._desk.solver.close)
        self._health: Health = OK, "idle", {}
        self._plans = self.advertise(Plan, topics.PLAN, topics.LATCHED)
        self.listen(Plan, topics.ACTIVE_PLAN, self._on_active_plan, topics.LATCHED)
        inbox.listen(ExecutionState, topics.EXECUTION, self._on_report, topics.LATEST)
        if settings.goal_topic:
            self.listen(PoseStamped, settings.goal_topic, self._on_goal_pose, topics.NEWEST)
        self._poll = self.every(_POLL_PERIOD, self._tick)
        self._poll.cancel()

    def halt(self, failure: Failure) -> None:
        if (request := self._desk.request) is not None:
            self._desk.end(failure)
            self._finish(request)

    def health(self) -> Health:
        if (request := self._desk.request) is None:
            return self._health
        return (
            OK,
            "solving",
            dict(zip(("stage", "fraction", "cost"), request.progress, strict=True)),
        )

    def _on_active_plan(self, message: Plan) -> None:
        self._desk.last_plan = message.data

    def _on_report(self, state: ExecutionState, arrival: float) -> None:
        self._desk.last_step, self._desk.setpoint = state.step, state.setpoint
        self._desk.reported = arrival

    def _on_goal_pose(self, message: PoseStamped) -> None:
        pose = numbers(message.pose.position, message.pose.orientation)
        try:
            request = Request(full_goal=self._poses.in_world(message.header.frame_id, pose))
        except ValueError as error:
            self.get_logger().warning(f"the goal pose is ignored because {error}")
            return
        if self._submit(request).done:
            self.get_logger().warning(f"the goal pose is ignored: {request.failure}")

    def _submit(self, request: Request, goal: Any = None) -> Request:
        if (refusal := self.refusal(goal)) is not None:
            request.done, request.failure = True, refusal
        else:
            self._desk.submit(request)
        if not request.done:
            self.goal = goal
            self._poll.reset()
        return request

    def _tick(self) -> None:
        if (request := self._desk.request) is None:
            return
        before = request.progress
        if not request.solving:
            self._inbox.drain()
        self._desk.tick()
        if request.done:
            self._finish(request)
        elif request.progress is not before:
            stage, fraction, cost = request.progress
            if stage == "compiling" != before[0]:
                self.get_logger().info(
                    "compiling the kernels: about a minute, on the first run only"
                )
            if self.goal is not None:
                feedback = ComputePlan.Feedback(stage=stage, fraction=fraction, cost=cost)
                self.goal.publish_feedback(feedback)

    def _finish(self, request: Request) -> None:
        self.goal = None
        self._poll.cancel()
        if (packed := request.plan) is None:
            self._health = ERROR, str(request.failure), {}
            self.get_logger().warning(str(request.failure))
        else:
            message = plan_message(packed, self.common.world_frame, self.now())
            self._plans.publish(message)
            headline, *details = describe_certificate(message.info.certificate)
            text = f"plan {packed.id} is {headline}"
            self._health = OK if message.info.certificate.certified else WARN, text, {}
            for line in (text, *details):
                self.get_logger().info(line)
        self.wake()

    async def _plan(self, task: Task, answer: Any, goal: Any = None) -> Failure | None:
        fields = {name: getattr(task, name) for name in task.get_fields_and_field_types()}
        request = self._submit(Request(**fields), goal)
        await self.until(lambda: request.done)
        if request.plan is not None:
            answer.plan = plan_info(request.plan)
        return request.failure

    async def _serve(self, request: RequestPlan.Request, response: RequestPlan.Response) -> Any:
        return with_failure(response, await self._plan(request.task, response))

    async def _compute(self, handle: Any) -> ComputePlan.Result:
        result = ComputePlan.Result()
        return self.conclude(handle, result, await self._plan(handle.request.task, result, handle))


def main() -> int:
    """Run the node."""
    return run(Planner)


if __name__ == "__main__":
    sys.exit(main())
