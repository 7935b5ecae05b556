"""This module collects the sensors' samples of one run, for its record."""

import math
from bisect import bisect_right

import numpy as np

from contact_sls_core.arrays import Array
from contact_sls_core.policy.run_record import Trace

_PERIOD = 0.02  # s; a trace keeps at most one sample of each kind in this time


class Tracer:
    """A tracer remembers the setpoints that were sent, and thins the samples out."""

    def __init__(self) -> None:
        self._sent_times: list[float] = []
        self._sent: list[Array] = []
        self._joints: list[tuple[float, Array, Array, Array]] = []
        self._poses: list[tuple[float, Array, float]] = []

    def add_setpoint(self, time: float, setpoint: Array) -> None:
        """Note that ``setpoint`` was sent at ``time``."""
        self._sent_times.append(time)
        self._sent.append(setpoint)

    def setpoint_at(self, stamp: float) -> Array:
        """Return the setpoint that was in force at ``stamp``, or else the first."""
        return self._sent[max(bisect_right(self._sent_times, stamp) - 1, 0)]

    def wants_joints(self, stamp: float) -> bool:
        """Return whether a joint sample of this stamp is due."""
        return stamp >= (self._joints[-1][0] if self._joints else -math.inf) + 0.99 * _PERIOD

    def add_joints(self, stamp: float, joints: Array, setpoint: Array, efforts: Array) -> None:
        """Keep a sample, in the plan's joints."""
        self._joints.append((stamp, joints, setpoint, efforts))

    def add_pose(self, stamp: float, pose: Array, age: float) -> None:
        """Keep a pose, unless the last one is too recent."""
        if not self._poses or stamp >= self._poses[-1][0] + 0.99 * _PERIOD:
            self._poses.append((stamp, pose, age))

    def trace(self, origin: float) -> Trace | None:
        """Return the trace with its times counted from ``origin``, or None if it is empty."""
        if not (self._joints and self._poses):
            return None
        times, joints, setpoints, efforts = map(np.array, zip(*self._joints, strict=True))
        stamps, poses, ages = map(np.array, zip(*self._poses, strict=True))
        efforts[~np.isfinite(efforts)] = np.nan
        return Trace(times - origin, joints, setpoints, efforts, stamps - origin, poses, ages)
