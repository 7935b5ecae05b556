"""The monitor node compares each pose with the running plan's tube, and reports an exit."""

import sys
from typing import Any

from contact_sls.msg import ExecutionState, Plan, TubeStatus

from ..control.cell import Phase
from ..control.outcome import Failure
from ..control.plans import PackedPlan
from ..control.tube_monitor import TubeMonitor, TubeState
from ..settings.cell import PoseSettings, ToleranceSettings
from ..settings.nodes import MonitorSettings
from ..wire import topics
from .managed import ERROR, OK, WARN, Health, ManagedNode
from .plan_exchange import PlanSubscription
from .polling import PolledSubscriptions
from .process import run
from .sensors import PoseSource

_HEARTBEAT_PERIOD = 0.04  # s
_FIRST_STEPS = 1  # a run that takes over from another does not wait for the monitor


class Monitor(ManagedNode):
    """This node connects one `TubeMonitor` per run to the pose source and the executor."""

    NAME = "monitor"
    GROUPS = (PoseSettings, ToleranceSettings, MonitorSettings)

    def configure(self) -> None:
        self._tolerance = self.parameters.read(ToleranceSettings)
        self._debounce = self.parameters.read(MonitorSettings).debounce
        self._plan: PackedPlan | None = None
        self._monitor: TubeMonitor | None = None
        self._run, self._monitoring, self._published = 0, False, 0.0
        self._statuses = self.add_publisher(TubeStatus, topics.TUBE_STATUS, topics.RELIABLE_LATEST)
        self._source, self._polled = PoseSource(self), PolledSubscriptions(self)
        self._poses = self._source.readings
        self.add_subscription(
            self._source.kind, self._source.topic, self._on_pose, self._source.qos
        )
        self._plans = PlanSubscription(self, topics.ACTIVE_PLAN, self._on_plan)
        self._polled.add_subscription(
            ExecutionState, topics.EXECUTION, self._on_report, topics.BEST_EFFORT_QUEUE
        )
        self.add_timer(_HEARTBEAT_PERIOD, self._heartbeat)
        self._debounce_timer = self.add_timer(max(self._debounce, 1e-3), self._on_debounce_timer)
        self._debounce_timer.cancel()

    def health(self) -> Health:
        monitor, tube_state = self._monitor, self._tube_state()
        if monitor is not None and tube_state != TubeState.IDLE:
            level = {TubeState.INSIDE: OK, TubeState.OUTSIDE: WARN, TubeState.EXITED: ERROR}[
                tube_state
            ]
            margins = dict(zip(monitor.names, monitor.margins.round(6), strict=False))
            return level, monitor.message or "inside the tube", margins
        try:
            self._poses.newest(self.now())
        except Failure as stale:
            return WARN, str(stale), {}
        return OK, "idle", {}

    def _on_plan(self, message: Plan) -> None:
        try:
            self._plan = PackedPlan.read(message.data)
        except Failure as failure:
            self.get_logger().error(str(failure))

    def _on_report(self, state: ExecutionState, arrival: float) -> None:
        packed, running = self._plan, state.phase in (Phase.ARMING, Phase.RUNNING)
        # Monitor a run only from its start, because placing late poses needs its whole history.
        if running and state.step <= _FIRST_STEPS and state.run != self._run:
            if packed is None or packed.id != state.plan_id:
                self._plans.require(state.plan_id)
                return
            self._poses.track(packed.plan.scenario.scene)
            allowance = self._tolerance.allowance(packed.plan.scenario)
            self._monitor = TubeMonitor(
                packed.plan,
                self._poses.symmetry_of(packed.plan.scenario.scene),
                allowance,
                self._debounce,
                self._tolerance,
            )
            self._run = state.run
            if state.phase == Phase.RUNNING:
                self._monitor.take_over(topics.seconds(state.header.stamp))
        self._monitoring = running and state.run == self._run
        if self._monitoring and self._monitor is not None:
            stamp = topics.seconds(state.header.stamp)
            self._monitor.timeline.add_report(
                stamp, state.step, state.progress, state.step_duration, state.delay
            )

    def _on_pose(self, message: Any) -> None:
        self._polled.poll()
        estimate, monitor = self._source.add_message(message, self.now()), self._monitor
        if estimate is not None and self._monitoring and monitor is not None:
            before = monitor.state
            monitor.update(estimate, self.now())
            if monitor.state == TubeState.OUTSIDE != before:
                self._debounce_timer.reset()
            self._publish()

    def _on_debounce_timer(self) -> None:
        self._debounce_timer.cancel()
        if (
            self._monitoring
            and self._monitor is not None
            and self._monitor.check_debounce(self.now())
        ):
            self._publish()

    def _heartbeat(self) -> None:
        self._polled.poll()
        if abs(self.now() - self._published) > 0.5 * _HEARTBEAT_PERIOD:
            self._publish()

    def _tube_state(self) -> TubeState:
        if self._monitor is None or not (
            self._monitoring or self._monitor.state == TubeState.EXITED
        ):
            return TubeState.IDLE
        return self._monitor.state

    def _publish(self) -> None:
        if not self.active:
            return
        self._published, monitor = self.now(), self._monitor
        status = TubeStatus(state=int(self._tube_state()))
        status.header.stamp = topics.stamp_of(self._published)
        if monitor is not None and status.state != TubeState.IDLE:
            status.run, status.step, status.message = self._run, monitor.step, monitor.message
            status.pose_stamp = topics.stamp_of(monitor.pose_stamp)
            status.name, status.margin = list(monitor.names), monitor.margins.tolist()
        self._statuses.publish(status)


def main() -> int:
    """Run the node, and return its exit status."""
    return run(Monitor)


if __name__ == "__main__":
    sys.exit(main())
