"""Dropping the poses of a trace that are no measurements of their own."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..policy.run_record import Trace
from ..scene.space import StateSpace
from .stretches import DENSE

_OUTLIER = 8.0  # an outlier leaps this many times as far as most steps from pose to pose


def cleaned(trace: Trace, poses: StateSpace) -> Trace:
    """Return the trace without outliers, and without poses that a logger only repeated."""
    close = np.diff(trace.pose_times) <= DENSE
    trace = _without(trace, np.append(False, close & ~np.diff(trace.poses, axis=0).any(axis=1)))
    if len(trace.poses) < 3:
        return trace
    steps = poses.difference(trace.poses[1:], trace.poses[:-1])
    leaps = np.abs(steps) > _OUTLIER * np.quantile(np.abs(steps), 0.9, axis=0) + 1e-4
    returns = leaps[:-1] & leaps[1:] & (steps[:-1] * steps[1:] < 0.0)
    return _without(trace, np.pad(returns.any(axis=1), 1))


def _without(trace: Trace, dropped: Array) -> Trace:
    kept = ~dropped[: len(trace.poses)]
    return replace(
        trace,
        pose_times=trace.pose_times[kept],
        poses=trace.poses[kept],
        pose_ages=trace.pose_ages[kept],
    )
