"""Waiting for joints that have fallen behind their setpoints, and telling why they have."""

import math

import numpy as np

from contact_sls_core.base.arrays import Array

_STALL_TIME = 0.25  # s; progress is judged over this long, or over two lags
_PROGRESS = 0.05  # a joint stalls if it makes up less than this part of its error in that time
_SPEED_MARGIN = 0.8  # of the speed that a slow driver has shown
_RECOVERY = 10.0  # s; such a driver is then trusted with e times as much, and soon with anything


class CatchingUp:
    """The joints that are behind in one motion. The setpoint waits for them, as a trial.

    A joint that then catches up has a slow driver. One that stalls has a steady error, such as that
    of a contact which is heavier than planned.

    Args:
        slack: The error at which a joint is behind, in rad or m.
        still: The error at which it has caught up.
        lag: The time in which the joints should follow, in s.

    Attributes:
        room: The slack, widened by the steady errors that were accepted.
        behind: A mask of the joints that are behind.
        lasting: Whether some have been behind for a whole trial.
    """

    def __init__(self, slack: Array, still: float, lag: float) -> None:
        self._still, self._duration = still, max(_STALL_TIME, 2.0 * lag)
        self._trial: tuple[float, Array, Array] | None = None
        self._speeds, self._age, self._stamp = np.full(len(slack), np.inf), 0.0, 0.0
        self.room, self.behind, self.lasting = slack, np.zeros(len(slack), bool), False

    def add(self, stamp: float, positions: Array, errors: Array) -> Array:
        """Take a sample. Return the sizes of the errors of joints that have just stalled."""
        self._age += min(abs(stamp - self._stamp), 1.0)
        self._stamp, sizes, stalled = stamp, np.abs(errors), np.zeros(len(errors), bool)
        # A joint that has fallen behind must catch up in full, or it would trail all the way.
        self.behind = sizes > np.where(self.behind, self._still, self.room)
        sides = np.sign(errors) * self.behind
        if not sides.any():
            self._trial, self.lasting = None, False
        elif self._trial is None:
            self._trial = stamp, positions, sides
        elif (seconds := stamp - self._trial[0]) >= self._duration:
            _, before, earlier = self._trial
            made_up, stayed = (positions - before) * sides, sides * earlier > 0.0
            stalled = stayed & (made_up < _PROGRESS * sizes)
            if not (self.lasting or stalled.any()):  # they went as fast as their driver lets them
                self._speeds, self._age = np.where(stayed, made_up / seconds, self._trusted), 0.0
            self._trial, self.lasting = (stamp, positions, sides), True
        return sizes * stalled

    def accept(self, room: Array) -> None:
        """Wait no longer for the joints to which ``room`` gives a positive steady error."""
        self.room, self.behind = np.maximum(self.room, room), self.behind & (room == 0.0)
        self._speeds[:] = np.inf

    def share(self, limits: Array) -> float:
        """Return the share of the speed ``limits`` at which the setpoint may go on."""
        if self.lasting and self.behind.any():
            return 0.0
        return min(1.0, _SPEED_MARGIN * float((self._trusted / limits).min()))

    @property
    def _trusted(self) -> Array:
        """The speeds that the driver has shown, which count for ever less as they age.

        So a driver that stays slow is seldom overtaken, and one slow spell is soon forgotten.
        """
        return self._speeds * math.exp(min(self._age / _RECOVERY, 3.0) ** 3)
