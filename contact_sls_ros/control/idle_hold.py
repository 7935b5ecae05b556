"""This module holds a robot whose driver exerts nothing before its first command."""

import math
from collections.abc import Sequence

import numpy as np

from contact_sls_core.arrays import Array

from ..settings.driver import ArmSettings
from .joints import JointReadings
from .outcome import Failure

# A new subscriber may miss the first messages, so the same setpoint is sent for this long, in s.
_REPEAT_TIME = 1.0


class IdleHold:
    """This class gives the setpoint that holds an arm in place, each time its driver appears."""

    def __init__(self, arm: ArmSettings, joints: JointReadings) -> None:
        self._arm, self._joints = arm, joints
        self._keys = [(arm.state_topic, name) for name in arm.joints]
        self._appeared, self._until = math.inf, math.inf
        self._setpoint: Array | None = None

    def cancel(self) -> None:
        """Send nothing more until the driver appears anew, because a motion has taken over."""
        self._until = -math.inf

    def setpoint(self, subscribed: bool, now: float) -> Array | None:
        """Return the setpoint to send now, or None if none is due."""
        if not subscribed:
            self._appeared, self._until, self._setpoint = math.inf, math.inf, None
        if not (subscribed and self._keys) or now > self._until:
            return None
        self._appeared = min(self._appeared, now)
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
