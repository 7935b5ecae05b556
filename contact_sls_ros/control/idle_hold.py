"""This module holds a robot whose driver exerts nothing before its first command."""

import math
from collections.abc import Sequence

import numpy as np

from contact_sls_core.base.arrays import Array

from ..settings.driver import ArmSettings
from .joints import JointReadings
from .outcome import Failure

# A new subscriber may miss the first messages, so the same setpoint is sent for this long, in s.
_REPEAT_TIME = 1.0
# An executor that has just started may take this long to discover a subscriber, in s.
_DISCOVERY_TIME = 2.0


class IdleHold:
    """This class gives the setpoint that holds an arm in place when its driver appears.

    A driver that was there before the executor may have a setpoint that keeps a grasp, so it gets
    none. A recorder looks like a driver, so each further subscriber counts until a motion begins.
    """

    def __init__(self, arm: ArmSettings, joints: JointReadings) -> None:
        self._arm, self._joints = arm, joints
        self._keys = [(arm.state_topic, name) for name in arm.joints]
        self._began, self._appeared, self._until = math.inf, math.inf, -math.inf
        self._subscribers, self._limp = 0, False
        self._setpoint: Array | None = None

    def cancel(self) -> None:
        """Send nothing more until the driver has been away, because a motion has taken over."""
        self._limp = False

    def setpoint(self, subscribers: int, now: float) -> Array | None:
        """Return the setpoint to send now, or None if none is due."""
        self._began = min(self._began, now) if now else self._began  # 0 is a clock yet to start
        self._limp |= not subscribers and now >= self._began + _DISCOVERY_TIME
        if subscribers > self._subscribers:
            self._appeared, self._until, self._setpoint = now, math.inf, None
        self._subscribers = subscribers
        if not (self._limp and subscribers and self._keys) or now > self._until:
            return None
        if self._setpoint is None:
            try:
                positions = self._joints.agreed(self._keys, self._appeared, now)
            except Failure:
                return None
            if not _within(positions, self._arm.lower, self._arm.upper):
                return None
            self._setpoint, self._until = positions, now + _REPEAT_TIME
        return self._setpoint


def _within(positions: Array, lower: Sequence[float], upper: Sequence[float]) -> bool:
    return bool(np.all((positions >= (lower or -np.inf)) & (positions <= (upper or np.inf))))
