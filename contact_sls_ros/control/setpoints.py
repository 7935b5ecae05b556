"""The setpoints that were lately sent to the drivers."""

import numpy as np

from contact_sls_core.base.arrays import Array

_MEMORY = 5.0  # s


class SetpointHistory:
    """The setpoints of the last seconds, which begin with ``first``. All times are in s.

    Attributes:
        delay: The time that the driver takes to put a setpoint into force.
    """

    def __init__(self, first: Array, period: float, delay: float = 0.0) -> None:
        self.delay, self._kept, self._count = delay, int(_MEMORY / period) + 1, 1
        self._times = np.full(2 * self._kept, -np.inf)
        self._setpoints = np.tile(first, (2 * self._kept, 1))

    def add(self, time: float, setpoint: Array) -> None:
        """Note that ``setpoint`` was sent at ``time``."""
        if self._count == len(self._times):
            self._count = self._kept
            for rows in (self._times, self._setpoints):
                rows[: self._kept] = rows[self._kept :]
        self._times[self._count], self._setpoints[self._count] = time, setpoint
        self._count += 1

    def between(self, first: float, last: float) -> tuple[Array, Array]:
        """Return the times and the setpoints that were the newest at some moment of this span."""
        after = np.searchsorted(self._times[: self._count], (first, last), "right")
        rows = slice(max(after[0] - 1, 0), max(after[1], 1))
        return self._times[rows], self._setpoints[rows]

    def in_force(self, stamp: float) -> Array:
        """Return the setpoint that the driver applied at ``stamp``."""
        return self.between(stamp - self.delay, stamp - self.delay)[1][0].copy()
