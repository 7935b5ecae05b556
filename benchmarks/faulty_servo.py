"""What a real driver does to its setpoints, for the stand-ins of the tests and the benchmarks."""

import math

import numpy as np


class FaultyServo:
    """The way from a driver's command topic to the joints' springs. All times are in s.

    Attributes:
        command: The rest positions of the springs.
        received: The setpoint that the driver has taken last.
        obeys: If false, setpoints are ignored as in a protective stop. The newest is taken later.
        speed: The command moves no faster than this, as under a speed override.
        delay: The time constant of a filter on the setpoints.
    """

    def __init__(self, command: np.ndarray) -> None:
        self.command = self.received = np.array(command, float)
        self.obeys, self.speed, self.delay = True, math.inf, 0.0
        self._jog, self._jog_time = np.zeros(len(command)), 0.0

    def receive(self, setpoint: np.ndarray) -> None:
        """Take a setpoint from the topic. During a jog, another controller has the robot."""
        if self._jog_time <= 0.0:
            self.received = np.array(setpoint, float)

    def jog(self, joints: np.ndarray, change: np.ndarray, seconds: float = 0.5) -> None:
        """Move the robot on from the measured ``joints`` by ``change``, and hold it there."""
        self.restart(joints)
        self._jog, self._jog_time = np.asarray(change) / seconds, seconds

    def restart(self, joints: np.ndarray) -> None:
        """Forget the setpoint, and hold the measured ``joints``."""
        self.command = self.received = np.array(joints, float)

    def advance(self, seconds: float) -> np.ndarray:
        """Let time pass, and return the command."""
        if self._jog_time > 0.0:
            self.restart(self.command + self._jog * min(seconds, self._jog_time))
            self._jog_time -= seconds
        elif self.obeys and seconds > 0.0:
            part = -math.expm1(-seconds / self.delay) if self.delay else 1.0
            most = self.speed * seconds
            self.command = self.command + np.clip(
                part * (self.received - self.command), -most, most
            )
        return self.command
