"""The tube monitor: compares each pose with the running plan's tube, and reports an exit."""

import sys
from typing import Any

from contact_sls.msg import ExecutionState, Plan, TubeStatus

from ..control.cell import Phase
from ..control.outcome import Failure
from ..control.plans import PackedPlan
from ..control.watch import Standing, TubeWatch
from ..settings.cell import PoseSettings, ToleranceSettings
from ..settings.nodes import MonitorSettings
from ..wire import topics
from .inbox import Inbox
from .managed import ERROR, OK, WARN, Health, ManagedNode
from .process import run
from .sensors import PoseSource

_HEARTBEAT = 0.04  # s


class Monitor(ManagedNode):
    """Connects a `TubeWatch` per run to the pose source and the executor."""

    NAME = "monitor"
    GROUPS = (PoseSettings, ToleranceSettings, MonitorSettings)

    def configure(self) -> None:
        self._tolerance = self.parameters.read(ToleranceSettings)
        self._debounce = self.parameters.read(MonitorSettings).debounce
        self._plan: PackedPlan | None = None
        self._watch: TubeWatch | None = None
        self._run, self._watching, self._published = 0, False, 0.0
        self._statuses = self.advertise(TubeStatus, topics.TUBE_STATUS, topics.NEWEST)
        self._source, self._inbox = PoseSource(self), Inbox(self)
        self._poses = self._source.readings
        self.listen(self._source.kind, self._source.topic, self._on_pose, topics.SENSOR)
        self.listen(Plan, topics.ACTIVE_PLAN, self._on_plan, topics.LATCHED)
        self._inbox.listen(ExecutionState, topics.EXECUTION, self._on_report, topics.STREAM)
        self.every(_HEARTBEAT, self._beat)
        self._deadline = self.every(max(self._debounce, 1e-3), self._expire)
        self._deadline.cancel()

    def health(self) -> Health:
        watch, standing = self._watch, self._standing()
        if watch is not None and standing != Standing.IDLE:
            level = {Standing.INSIDE: OK, Standing.OUTSIDE: WARN, Standing.EXITED: ERROR}[standing]
            margins = dict(zip(watch.names, watch.margins.round(6), strict=False))
            return level, watch.message or "inside the tube", margins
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
        # Only from a run's beginning: without its history, late poses could not be placed.
        if state.phase == Phase.ARMING and state.run != self._run:
            if packed is None or packed.id != state.plan_id:
                return
            allowance = self._tolerance.allowance(packed.plan.scenario)
            self._watch = TubeWatch(packed.plan, self._poses.symmetry, allowance, self._debounce)
            self._run = state.run
        self._watching = running and state.run == self._run
        if self._watching and self._watch is not None:
            stamp = topics.seconds(state.header.stamp)
            self._watch.timeline.note(stamp, state.step, state.progress, state.step_duration)

    def _on_pose(self, message: Any) -> None:
        self._inbox.drain()
        sighting, watch = self._source.take(message, self.now()), self._watch
        if sighting is not None and self._watching and watch is not None:
            before = watch.standing
            watch.see(sighting, self.now())
            if watch.standing == Standing.OUTSIDE != before:
                self._deadline.reset()
            self._publish()

    def _expire(self) -> None:
        self._deadline.cancel()
        if self._watching and self._watch is not None and self._watch.expire(self.now()):
            self._publish()

    def _beat(self) -> None:
        self._inbox.drain()
        if abs(self.now() - self._published) > 0.5 * _HEARTBEAT:
            self._publish()

    def _standing(self) -> Standing:
        if self._watch is None or not (self._watching or self._watch.standing == Standing.EXITED):
            return Standing.IDLE
        return self._watch.standing

    def _publish(self) -> None:
        if not self.active:
            return
        self._published, watch = self.now(), self._watch
        status = TubeStatus(state=int(self._standing()))
        status.header.stamp = topics.stamp_of(self._published)
        if watch is not None and status.state != Standing.IDLE:
            status.run, status.step, status.message = self._run, watch.step, watch.message
            status.pose_stamp = topics.stamp_of(watch.pose_stamp)
            status.name, status.margin = list(watch.names), watch.margins.tolist()
        self._statuses.publish(status)


def main() -> int:
    """Run the node."""
    return run(Monitor)


if __name__ == "__main__":
    sys.exit(main())
