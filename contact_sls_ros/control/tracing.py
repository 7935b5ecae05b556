"""This module collects the sensors' samples of one run, for its record."""

import math

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.policy.run_record import Trace

_PERIOD = 0.02  # s; a trace keeps at most one sample of each kind in this time


class Tracer:
    """A tracer keeps the samples of a run, and thins them out."""

    def __init__(self) -> None:
        self._joints: list[tuple[float, Array, Array, Array]] = []
        self._poses: list[tuple[float, Array, float]] = []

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
