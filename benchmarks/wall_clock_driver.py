"""A stand-in for a driver and a tracker, which runs MuJoCo on the wall clock and waits for nobody.

It shares no code with the plant node. ``python -m benchmarks.wall_clock_driver SCENARIO`` starts
it, and a JSON object on the topic ``driver_settings`` restarts it with other `Settings`.
"""

import heapq
import itertools
import json
import math
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from contact_sls.msg import JointSetpoint
from geometry_msgs.msg import PoseStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import String

import contact_sls_core as cs
from contact_sls_core.physics.world import MujocoWorld

from .faulty_servo import FaultyServo

_PERIOD = 0.005


@dataclass(frozen=True)
class Settings:
    """How the cell behaves. Times are in s, and rates in Hz."""

    seed: int | None = 0  # of the world, which begins anew; with None it goes on
    pose_rate: float = 30.0
    pose_delay: float = 0.1
    pose_offset: tuple[float, float, float] = (0.0, 0.0, 0.0)  # added to the reported position
    tilt: float = 0.0  # about x, which is reported while the object is not turned
    zeros_rate: float = 0.0  # of a second publisher of joint states
    stamp_offset: float = 0.0  # of the joints' stamps
    obeys: bool = True
    speed: float = math.inf  # at which the driver plays its setpoints at most
    jog: tuple[float, ...] = ()  # by which another controller moves the joints
    wraps: bool = False  # whether the joints are reported within ±π
    hidden: float = 0.0  # no pose is seen for this long
    stiffness: float = 1.0  # a factor on the scenario's
    friction: float = 1.0  # a factor on that of the links
    shove: tuple[float, ...] = ()
    chaos: float = 0.0  # the chance each that a message is dropped, doubled, delayed or false


class Driver:
    """The node. It publishes joints at 200 Hz, with the springs' torques."""

    def __init__(self, scenario: cs.Scenario) -> None:
        self._scenario, self.node = scenario, rclpy.create_node("driver", namespace="contact_sls")
        self._joints = self.node.create_publisher(JointState, "/joint_states", 10)
        self._poses = self.node.create_publisher(
            PoseStamped, "object_pose", qos_profile_sensor_data
        )
        self._ready = self.node.create_publisher(String, "driver_ready", 1)
        self._queue: list[tuple[float, int, Any, Any]] = []
        self._order, self._last = itertools.count(), {"pose": 0.0, "zeros": 0.0}
        self._configure(String(data="{}"))
        self.node.create_subscription(JointSetpoint, "setpoint", self._on_setpoint, 1)
        self.node.create_subscription(String, "driver_settings", self._configure, 1)
        self.node.create_timer(_PERIOD, self._tick)

    def _configure(self, message: String) -> None:
        self._settings = settings = Settings(**json.loads(message.data))
        scene = self._scenario.scene
        joints = tuple(replace(j, stiffness=settings.stiffness * j.stiffness) for j in scene.joints)
        self._stiffness = np.array([joint.stiffness for joint in joints])
        if settings.seed is not None:
            shapes = tuple(
                replace(one, friction=one.friction * (settings.friction if one.body >= 0 else 1.0))
                for one in scene.shapes
            )
            scenario = replace(self._scenario, scene=replace(scene, joints=joints, shapes=shapes))
            self._world = MujocoWorld(scenario, settings.seed, pose_delay=0.0)
            self._servo, self._time = FaultyServo(scenario.u0), time.time()
            self._rng = np.random.default_rng(settings.seed)
        self._servo.obeys, self._servo.speed = settings.obeys, settings.speed
        self._hidden_until = time.time() + settings.hidden
        if settings.jog:
            self._servo.jog(self._world.measured_joints(), np.array(settings.jog))
        if settings.shove:
            self._world.shove(settings.shove)
        self._ready.publish(message)

    def _on_setpoint(self, message: JointSetpoint) -> None:
        self._servo.receive(np.array(message.position))

    def _tick(self) -> None:
        settings, now, names = self._settings, time.time(), list(self._scenario.scene.joint_names)
        seconds = max(now - self._time, 0.0)
        self._world.advance(command := self._servo.advance(seconds), seconds)
        self._time, q = now, self._world.measured_joints()
        efforts = (self._stiffness * (command - q)).tolist()
        if settings.wraps:
            q = np.angle(np.exp(1j * q))
        state = JointState(name=names, position=q.tolist(), effort=efforts)
        zeros = JointState(name=names, position=[0.0] * len(q))
        self._send(self._joints, state, zeros, now + settings.stamp_offset, now)
        if self._is_due("zeros", settings.zeros_rate, now):
            self._send(self._joints, zeros, zeros, now, now)
        if self._is_due("pose", settings.pose_rate, now) and now >= self._hidden_until:
            pose = self._world.measured_pose()
            true, false = self._pose_message(pose), self._pose_message(pose + 0.3)
            self._send(self._poses, true, false, now, now + settings.pose_delay)
        while self._queue and self._queue[0][0] <= now:
            _, _, publisher, message = heapq.heappop(self._queue)
            publisher.publish(message)

    def _is_due(self, what: str, rate: float, now: float) -> bool:
        due = math.floor(now * rate) != math.floor(self._last[what] * rate)
        self._last[what] = now
        return due

    def _pose_message(self, pose: np.ndarray) -> PoseStamped:
        message, settings = PoseStamped(), self._settings
        place = np.add([*pose[:2], self._scenario.scene.object.height], settings.pose_offset)
        p, q = message.pose.position, message.pose.orientation
        message.header.frame_id, (p.x, p.y, p.z) = "world", place.tolist()
        q.x, q.z = math.sin(0.5 * settings.tilt), math.sin(0.5 * pose[2])
        q.w = math.sqrt(1.0 - q.x**2 - q.z**2)
        return message

    def _send(self, publisher: Any, true: Any, false: Any, stamp: float, due: float) -> None:
        dropped, doubled, delayed, wrong = self._rng.random(4) < self._settings.chaos
        due += delayed * self._rng.uniform(0.0, 0.08)
        for message in [false if wrong else true] * (0 if dropped else 1 + doubled):
            message.header.stamp.sec, message.header.stamp.nanosec = (
                int(stamp),
                int(stamp % 1 * 1e9),
            )
            heapq.heappush(self._queue, (due, next(self._order), publisher, message))


class Remote:
    """The handle with which a `Client` sets the driver up."""

    def __init__(self, client: Any) -> None:
        self._client, self._answers = client, []
        self._settings = client.node.create_publisher(String, "driver_settings", 1)
        client.node.create_subscription(String, "driver_ready", self._answers.append, 1)

    def send(self, **settings: Any) -> None:
        """Give the driver these `Settings`, without waiting."""
        self._settings.publish(String(data=json.dumps(settings)))

    def set(self, **settings: Any) -> None:
        """Give the driver these `Settings`, and wait until it has them."""
        client = self._client
        client.wait(self._settings.get_subscription_count, 120.0)
        for _ in range(20):
            self._answers.clear()
            self.send(**settings)
            if client.wait(lambda: self._answers, 5.0):
                return
        raise TimeoutError("the driver does not answer")


@contextmanager
def driver_process(scenario: str) -> Iterator[None]:
    """Run the driver of a planar scenario in a process of its own."""
    command = [sys.executable, "-m", "benchmarks.wall_clock_driver", scenario]
    with subprocess.Popen(command, cwd=Path(__file__).parents[1]) as process:
        try:
            yield
        finally:
            process.kill()


if __name__ == "__main__":
    rclpy.init()
    rclpy.spin(Driver(cs.load_scenario(sys.argv[1])).node)
