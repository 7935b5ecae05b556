"""The plant node simulates the drivers and the pose source, on the topics that they would use."""

import math
import sys
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from contact_sls.msg import ExecutionState, PlantState
from contact_sls.srv import ResetPlant, Shove
from std_msgs.msg import Float64MultiArray

import contact_sls_core as cs
from contact_sls_core.base.arrays import Array

from ..control.cell import Phase
from ..control.outcome import Code, Failure
from ..control.poses import bounding_box, compose, full_pose, inverse
from ..control.robot import Robot
from ..settings.cell import IDENTITY, PoseSettings
from ..settings.driver import ArmSettings, DriverSettings
from ..settings.nodes import PlannerSettings, PlantSettings
from ..simulation.lockstep import ExecutionReport, Lockstep
from ..simulation.worlds import make_world
from ..wire import topics
from ..wire.drivers import MESSAGE_TYPES, commanded_positions
from ..wire.plans import with_failure
from ..wire.poses import message_type, pose_message
from .managed import OK, Health, ManagedNode
from .polling import PolledSubscriptions
from .process import run
from .simulated_arm import ArmPublisher
from .simulated_gripper import SimulatedGripper

# While the executor's reports set the pace, the plant also ticks with this period, in s.
_WATCHDOG_PERIOD = 0.05
# After this many such ticks without a report, the executor is taken to be gone.
_MAX_MISSED_REPORTS = 20


class Plant(ManagedNode):
    """This node connects a simulated world to the configured driver and pose topics.

    A `Lockstep` keeps the world in step with the executor.
    """

    NAME = "plant"
    GROUPS = (DriverSettings, ArmSettings, PoseSettings, PlantSettings, PlannerSettings)

    def __init__(self) -> None:
        super().__init__()
        self.add_service(Shove, topics.SHOVE, self._shove)
        self.add_service(ResetPlant, topics.RESET_PLANT, self._reset)

    def configure(self) -> None:
        read = self.parameters.read
        self._settings, self._source = read(PlantSettings), read(PoseSettings)
        if not self._settings.lockstep and self._settings.physics == "model":
            raise cs.InputError("the model has no time of its own, so plant.lockstep must be true")
        self._rate, self._delay = (driver := read(DriverSettings)).rate, driver.delay
        self._scenario = cs.load_scenario(self.common.scenario)
        if self._settings.physics == "model" and (model := read(PlannerSettings).chosen_model()):
            self._scenario = self._scenario.with_model(model)
        self._robot = Robot(self.parameters.arms(), self._scenario.scene)
        self._box = bounding_box(self._scenario.scene)
        self._running: int | None = None
        self._gains: dict[str, list[float]] = {}
        if self._settings.physics == "model":
            self.get_logger().info("loading the dynamics; on a first run they compile for a while")
        robot, self._polled = self._robot, PolledSubscriptions(self)
        self._arms = [ArmPublisher(self, arm) for arm in robot.arms]
        self._grippers = {
            index: SimulatedGripper(self, robot.arm_of(index), jaws)
            for index, jaws in robot.jaws.items()
        }
        self._restart(self._settings.seed)
        for arm, part in zip(robot.arms, robot.parts, strict=True):
            if arm.is_gripper:
                continue
            on_command = partial(self._on_command, arm, part)
            self._polled.add_subscription(
                MESSAGE_TYPES[arm.command_type],
                arm.command_topic,
                on_command,
                topics.BEST_EFFORT_LATEST,  # or one lost command would hold up the rest for seconds
            )
            if arm.gains_topic:
                on_gains = partial(self._on_gains, arm.gains_topic)
                self.add_subscription(
                    Float64MultiArray, arm.gains_topic, on_gains, topics.RELIABLE_LATEST
                )
        qos = topics.RELIABLE_QUEUE if self._source.type == "TFMessage" else topics.SENSOR
        self._poses = self.add_publisher(message_type(self._source.type), self._source.topic, qos)
        self._true_states = self.add_publisher(PlantState, topics.TRUE_STATE, topics.RELIABLE_QUEUE)
        self.add_subscription(
            ExecutionState, topics.EXECUTION, self._on_report, topics.BEST_EFFORT_QUEUE
        )
        self._free_running = self.add_timer(1.0 / self._rate, self._tick)
        self.add_timer(_WATCHDOG_PERIOD, self._watchdog)

    def health(self) -> Health:
        return OK, f"simulating {self._scenario.name} ({self._settings.physics})", {**self._gains}

    def _restart(self, seed: int) -> None:
        scenario, joints = self._scenario, self._scenario.space.joints
        world = make_world(scenario, self._settings, seed, self._delay)
        command = world.state[joints] + scenario.u0 - scenario.x0[joints]
        self._commanded, self._last_pose = self._robot.to_driver(command), -math.inf
        by_action = np.isin(np.arange(len(self._commanded)), list(self._grippers))
        streamed = self._robot.planned(~by_action) != 0.0
        patience = _MAX_MISSED_REPORTS * self._settings.lockstep
        self._lockstep = Lockstep(world, command, patience, self._driven, streamed)
        self._stopped_at: Array | None = None
        self._delayed: deque[tuple[float, PlantState]] = deque()
        for index, gripper in self._grippers.items():
            gripper.reset(self._commanded[index])
        for arm in self._arms:
            arm.publish_interlocks(True)

    def _driven(self, u: Array, seconds: float) -> Array:
        """Return what the grippers and a protective stop make of the setpoints ``u``."""
        robot, world, most = self._robot, self._lockstep.world, self._settings.stop_force
        while self._delayed and self._delayed[0][0] <= self._lockstep.time + 0.5 * seconds:
            _, message = self._delayed.popleft()
            message.state = world.state.tolist()
            self._true_states.publish(message)
        if self._stopped_at is None and most and np.linalg.norm(world.force()) > most:
            self._stopped_at = self._scenario.space.joints_of(world.state)
            for arm in self._arms:
                arm.publish_interlocks(False)
        if not self._grippers and self._stopped_at is None:
            return u
        setpoints = robot.to_driver(u if self._stopped_at is None else self._stopped_at)
        for index, gripper in self._grippers.items():
            joint = robot.to_driver(self._scenario.space.joints_of(world.state))[index]
            setpoints[index] = gripper.advance(float(joint), seconds)
        return robot.to_plan(setpoints)

    def _on_command(self, arm: ArmSettings, part: slice, message: Any, arrival: float) -> None:
        try:
            if arm.single_publisher and self.count_publishers(arm.command_topic) > 1:
                raise cs.InputError(f"{arm.command_topic} has several publishers")
            self._commanded[part] = commanded_positions(arm, message)
        except cs.InputError as error:
            self.get_logger().warning(f"ignored: {error}", throttle_duration_sec=1.0)
            return
        self._lockstep.command(self._robot.to_plan(self._commanded))

    def _on_gains(self, topic: str, message: Float64MultiArray) -> None:
        self._gains[topic] = list(message.data)

    def _on_report(self, state: ExecutionState) -> None:
        stamp, phase = topics.seconds(state.header.stamp), Phase(min(state.phase, 4))
        vectors = np.array(state.setpoint), np.array(state.command), np.array(state.lead)
        report = ExecutionReport(stamp, phase, state.run, state.step, state.progress, *vectors)
        if (x := self._lockstep.report(report)) is not None:
            self._publish_true_state(state, x)
        if state.error_code and self._running == state.run:  # The run has just stopped early.
            self._publish_true_state(state, self._lockstep.world.state)
        if phase.is_streaming and self._settings.lockstep:
            self._free_running.cancel()
        self._running = state.run if phase == Phase.RUNNING else None
        self._polled.poll()
        if self.active and self._lockstep.catch_up():
            self._publish()

    def _publish_true_state(self, at: ExecutionState, x: Array) -> None:
        """Publish the state ``x`` of a step, or a later one if the driver has yet to get there."""
        message = PlantState(header=at.header, run=at.run, step=at.step, state=x.tolist())
        if self._delay and self._lockstep.world.lags:
            self._delayed.append((topics.seconds(at.header.stamp) + self._delay, message))
        else:
            self._true_states.publish(message)

    def _watchdog(self) -> None:
        if self._free_running.is_canceled():
            self._tick()

    def _tick(self) -> None:
        self._polled.poll()
        if self._lockstep.catch_up():
            self._publish()
        elif self._lockstep.run_freely(self.now()):
            self._publish()
            if self._free_running.is_canceled():
                self._free_running.reset()

    def _publish(self) -> None:
        robot, world, time = self._robot, self._lockstep.world, self._lockstep.time
        joints, pose = world.measure()
        positions = np.where(robot.held, self._commanded, robot.to_driver(joints))
        force = world.force() if any(arm.wrench_topic for arm in robot.arms) else np.zeros(3)
        for arm, part in zip(self._arms, robot.parts, strict=True):
            arm.publish(time, positions[part], force, self._settings.speed_scaling)
        self.notify_waiters()
        if abs(time - self._last_pose) > 1.0 / self._settings.pose_rate - 0.5 / self._rate:
            self._last_pose = time
            self._poses.publish(self._pose_message(pose, time - world.pose_delay))

    def _pose_message(self, pose: Array, time: float) -> Any:
        """Return the message that the configured pose source would send for ``pose``.

        It gives the pose of the tracked frame, expressed in the source's own frame.
        """
        source, full = self._source, full_pose(self._scenario.scene, pose)
        if source.frame:
            full = compose(inverse(source.frame_in_world), full)
        center, size = self._box
        if source.object_in_tracked != IDENTITY:
            full = compose(full, inverse(source.object_in_tracked))
        elif source.type == "Detection3DArray":
            full = compose(full, (*center, *IDENTITY[3:]))
        frame = source.frame or self.common.world_frame
        return pose_message(source, frame, full, time + source.latency, size.tolist())

    def _shove(self, request: Shove.Request, response: Shove.Response) -> Any:
        return self._respond(response, lambda: self._lockstep.world.shove(request.offset))

    def _reset(self, request: ResetPlant.Request, response: ResetPlant.Response) -> Any:
        return self._respond(response, lambda: self._restart(request.seed))

    def _respond(self, response: Any, action: Callable[[], None]) -> Any:
        if not self.active:
            return with_failure(response, self.rejection())
        try:
            action()
        except cs.ContactSlsError as error:
            return with_failure(response, Failure(Code.INVALID_REQUEST, str(error)))
        return response


def main() -> int:
    """Run the node, and return its exit status."""
    return run(Plant)


if __name__ == "__main__":
    sys.exit(main())
