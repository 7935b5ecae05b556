"""This module collects the sensors' samples of one run, for its record."""

import math

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.policy.run_record import Trace

_PERIOD = 0.02  # s; a trace keeps at most one sample of each kind in this time
_SAMPLE_PERIOD = 0.125  # s; and the planner gets one in this time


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

    def samples(self, lags: Array) -> Array:
        """Return some rows of the joints, the pose, and the setpoints of ``lags`` s before."""
        if (trace := self.trace(0.0)) is None:
            return np.zeros(0)
        stamps = trace.pose_times
        kept = np.unique(stamps // _SAMPLE_PERIOD, return_index=True)[1]
        kept = kept[(trace.times[0] <= stamps[kept]) & (stamps[kept] <= trace.times[-1])]
        joints = [np.interp(stamps[kept], trace.times, one) for one in trace.joints.T]
        delayed = zip(lags, trace.setpoints.T, strict=True)
        setpoints = [np.interp(stamps[kept] - lag, trace.times, one) for lag, one in delayed]
        return np.column_stack([*joints, trace.poses[kept], *setpoints])

    def trace(self, origin: float) -> Trace | None:
        """Return the trace with its times counted from ``origin``, or None if it is empty."""
        if not (self._joints and self._poses):
            return None
        times, joints, setpoints, efforts = map(np.array, zip(*self._joints, strict=True))
        stamps, poses, ages = map(np.array, zip(*self._poses, strict=True))
        efforts[~np.isfinite(efforts)] = np.nan
        return Trace(times - origin, joints, setpoints, efforts, stamps - origin, poses, ages)
