"""What a motion knows of the cell, and the setpoint that it moves."""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum

import numpy as np

from contact_sls_core.arrays import Array

from ..settings.nodes import ExecutorSettings
from .joints import JointKey, JointReadings
from .outcome import Code, Failure
from .poses import PoseReadings
from .robot import Robot
from .ticks import T, Ticks, retry
from .tube_monitor import MonitorStatus

_JUMP_TOLERANCE = 0.05  # rad or m: a joint this far from where it can be has been moved by others


class Phase(IntEnum):
    """The constants of ``msg/ExecutionState.msg``."""

    IDLE = 0
    ARMING = 1
    RUNNING = 2
    HOMING = 3
    HOLDING = 4

    @property
    def is_streaming(self) -> bool:
        """Whether a setpoint is sent in each control period."""
        return self not in (Phase.IDLE, Phase.HOLDING)


class Cell:
    """Sensors, monitor and setpoint.

    Args:
        settings: The executor's.
        period: The control period, s.
        joints: Fed by the caller.
        poses: Fed by the caller.
        unheard_topics: Gives the command topics to which nobody listens.

    Attributes:
        now: The time of this control period, s.
        sent: When the setpoint was sent in it.
        phase: What is being done.
        verdict: The monitor's newest status, set by the caller.
        robot: The joints that `setpoint` is for.
        setpoint: What the drivers were last sent, or are about to be.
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
        self._setpoint_active = False

    def measure(self, robot: Robot) -> tuple[Array, float]:
        """The joints' positions and their stamp.

        Raises:
            Failure: They are stale, or a driver does not listen.
        """
        if unsubscribed := self.check_driver():
            raise Failure(Code.NO_DRIVER, f"nothing subscribes to {', '.join(unsubscribed)}")
        try:
            positions, stamp = self.joints.read(robot.keys, self.now)
        except Failure:
            self._setpoint_active &= (
                not self.phase.is_streaming
            )  # the driver may have died under us
            raise
        if self.phase.is_streaming:
            self._last_positions = positions
        return positions, stamp

    def check_driver(self) -> Sequence[str]:
        """The command topics that nobody hears. A driver that returns has lost our setpoint."""
        unsubscribed = self._unsubscribed_topics()
        self._setpoint_active &= not unsubscribed
        return unsubscribed

    def measure_since(self, robot: Robot, since: float) -> Array:
        """The joints' positions, measured at or after ``since``; otherwise as `measure`."""
        positions, stamp = self.measure(robot)
        if stamp < since:
            raise Failure(Code.STALE_JOINTS, "no new joint state has come")
        return positions

    def wait_for(self, attempt: Callable[[], T]) -> Ticks[T]:
        """Repeat ``attempt`` until it raises no `Failure`, or the start timeout has passed."""
        return retry(attempt, lambda: self.now, self.settings.start_timeout)

    def active_setpoint(self, keys: Sequence[JointKey]) -> Array | None:
        """Our last setpoint, if the joints ``keys`` still obey it.

        They do while each lies between that setpoint and where we left it. If not, a person or
        another controller has moved the robot, and sending it again would be a jump.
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
        """Begin to stream from the standing setpoint, which keeps a grasp, or from ``positions``.

        Raises:
            Failure: That is so far beyond a limit that a legal setpoint would be a jump.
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
        self.phase, self._setpoint_active = phase, True

    def ramp(self, robot: Robot, target: Array, ticks: int, speed: float = math.inf) -> Array:
        """Setpoints from the present one to ``target``, one per row and control period.

        There are ``ticks`` of them, or as many more as ``speed`` and the speed limits demand.
        """
        settings, target = self.settings, robot.clamp(target)
        max_speeds = np.minimum(
            robot.velocity * settings.speed_fraction, min(speed, settings.max_speed)
        )
        needed = (np.abs(target - self.setpoint) / max_speeds).max() / self.period
        return np.linspace(self.setpoint, target, max(ticks, math.ceil(needed)) + 1)[1:]
