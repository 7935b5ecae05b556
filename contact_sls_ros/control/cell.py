"""This module gives a motion access to the robot cell's sensors and to its setpoint."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum

import numpy as np

from contact_sls_core.arrays import Array
from contact_sls_core.policy import pace

from ..settings.nodes import ExecutorSettings
from .joints import JointKey, JointReadings
from .outcome import Code, Failure
from .poses import PoseReadings
from .robot import Robot
from .ticks import T, Ticks, retry
from .tube_monitor import MonitorStatus

# A joint this far from where it should be has been moved by something else, in rad or m.
_JUMP_TOLERANCE = 0.05
# A driver whose states have failed for this long may have restarted and lost its setpoint, in s.
_RESTART_TIME = 2.0


class Phase(IntEnum):
    """The phase says what the executor is doing. The values match ``msg/ExecutionState.msg``."""

    IDLE = 0
    ARMING = 1
    RUNNING = 2
    HOMING = 3
    HOLDING = 4

    @property
    def is_streaming(self) -> bool:
        """This is true in the phases that send a setpoint in every control period."""
        return self not in (Phase.IDLE, Phase.HOLDING)


class Cell:
    """A cell holds the sensor readings, the monitor's status and the setpoint that motions move.

    Args:
        settings: The executor's parameters.
        period: The control period, in s.
        joints: The joint readings, which the caller keeps up to date.
        poses: The pose readings, which the caller keeps up to date.
        unsubscribed_topics: A function that returns the command topics that have no subscriber.

    Attributes:
        now: The time of the current control period, in s.
        sent: The time at which the setpoint was sent in this period, in s.
        phase: What the executor is doing.
        monitor_status: The newest status from the monitor. The caller sets it.
        robot: The robot whose joints `setpoint` commands.
        setpoint: The joint positions that were last sent to the drivers, or are about to be sent.
    """

    def __init__(
        self,
        settings: ExecutorSettings,
        period: float,
        joints: JointReadings,
        poses: PoseReadings,
        unsubscribed_topics: Callable[[], Sequence[str]],
    ) -> None:
        self.settings, self.period, self.joints, self.poses = settings, period, joints, poses
        self._unsubscribed_topics = unsubscribed_topics
        self.now, self.sent, self.phase = 0.0, 0.0, Phase.IDLE
        self.monitor_status: MonitorStatus | None = None
        self.robot: Robot | None = None
        self.setpoint: Array = np.zeros(0)
        self._last_positions: Array = np.zeros(0)
        self._setpoint_active, self._silent_since = False, math.inf

    def measure(self, robot: Robot) -> tuple[Array, float]:
        """Return the measured joint positions and their stamp.

        Raises:
            Failure: The joint states are stale, or a command topic has no subscriber.
        """
        if unsubscribed := self.check_driver():
            raise Failure(Code.NO_DRIVER, f"nothing subscribes to {', '.join(unsubscribed)}")
        try:
            positions, stamp = self.joints.read(robot.keys, self.now)
        except Failure as failure:
            if self.phase.is_streaming and failure.code == Code.STALE_JOINTS:
                self._silent_since = min(self._silent_since, self.now)
            raise
        if self.phase.is_streaming:
            self._last_positions = positions
        return positions, stamp

    def check_driver(self) -> Sequence[str]:
        """Return the command topics that have no subscriber.

        If there are any, the last setpoint stops counting as active, because a driver that comes
        back has lost it. The same holds if its states failed during a motion and stay away.
        """
        unsubscribed = self._unsubscribed_topics()
        if self.robot is not None and math.isfinite(self._silent_since):
            self._setpoint_active &= abs(self.now - self._silent_since) < _RESTART_TIME
            with suppress(Failure):
                self.joints.read(self.robot.keys, self.now)
                self._silent_since = math.inf
        self._setpoint_active &= not unsubscribed
        return unsubscribed

    def measure_since(self, robot: Robot, since: float) -> Array:
        """Return joint positions on which the samples since the time ``since`` agree.

        Raises:
            Failure: There are too few such samples yet, they disagree, or `measure` fails.
        """
        self.measure(robot)
        return self.joints.agreed(robot.keys, since, self.now)

    def wait_for(self, attempt: Callable[[], T]) -> Ticks[T]:
        """Repeat ``attempt`` until it raises no `Failure`, or the start timeout has passed."""
        return retry(attempt, lambda: self.now, self.settings.start_timeout)

    def active_setpoint(self, keys: Sequence[JointKey]) -> Array | None:
        """Return the last setpoint if the joints ``keys`` still track it, and otherwise None.

        A joint tracks the setpoint while it lies between the setpoint and its position at the end
        of the last motion. If it does not, a person or another controller has moved the robot, and
        sending the setpoint again would make it jump.
        """
        if self.robot is None or self.robot.keys != keys or not self._setpoint_active:
            return None
        try:
            positions, _ = self.joints.read(keys, self.now)
        except Failure:
            return None
        low, high = np.sort([self.setpoint, self._last_positions], axis=0)
        tracking = (low - _JUMP_TOLERANCE <= positions) & (positions <= high + _JUMP_TOLERANCE)
        return self.setpoint if tracking.all() else None

    def start_streaming(self, robot: Robot, positions: Array, phase: Phase) -> None:
        """Start sending setpoints to ``robot``, and enter ``phase``.

        The first setpoint is the active one, which keeps a grasp. If no setpoint is active, it is
        the measured ``positions``.

        Raises:
            Failure: The first setpoint is so far beyond a joint limit that clamping it would make
                the robot jump.
        """
        active = self.active_setpoint(robot.keys)
        start = positions
        if active is not None and self.robot is not None:
            # A stiffer spring gets less preload, so that its torque does not jump.
            stiffer = robot.stiffness > self.robot.stiffness
            preload_fraction = np.divide(
                self.robot.stiffness, robot.stiffness, out=np.ones(len(start)), where=stiffer
            )
            start = active - (1.0 - preload_fraction) * (active - positions)
        excess = np.abs(robot.clamp(start) - start)
        if excess.max() > _JUMP_TOLERANCE:
            worst = int(excess.argmax())
            raise Failure(
                Code.PLAN_DOES_NOT_FIT,
                f"{robot.label(worst)} stands {excess[worst]:.3g} beyond its limit",
            )
        self.robot, self.setpoint, self._last_positions = robot, robot.clamp(start), positions
        self.phase, self._setpoint_active, self._silent_since = phase, True, math.inf

    def ramp(self, robot: Robot, target: Array, ticks: int, speed: float = math.inf) -> Array:
        """Return the setpoints from the current one to ``target``, one row per control period.

        The ramp has ``ticks`` rows, or more if ``speed`` or the speed limits require it.
        """
        max_step = np.minimum(self.max_speeds(robot), speed) * self.period
        return pace.ramp(self.setpoint, robot.clamp(target), ticks, max_step)

    def max_speeds(self, robot: Robot) -> Array:
        """Return the highest speed that a motion may give each joint."""
        return np.minimum(robot.velocity * self.settings.speed_fraction, self.settings.max_speed)
