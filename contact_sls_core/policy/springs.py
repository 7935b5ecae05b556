"""The joints' stiffness as their measured torques show it. It needs only NumPy."""

from collections.abc import Iterable

import numpy as np

from ..base.arrays import Array
from .run_record import Trace

_LEAST_SAMPLES = 20
_INDEPENDENT = 0.25  # s; errors that are further apart in time count as independent
_EXPLAINED = 0.95  # of the deflection's variance; if torques explain this, lag is left out


def measured_compliance(traces: Iterable[Trace], joint: int) -> tuple[float, float]:
    """Return a joint's deflection per unit of effort, and the standard error of that.

    A moving joint also trails its setpoint, which the fit takes out where the data tell the two
    apart. Where they say nothing, the error is infinite.
    """
    parts, seconds = [np.zeros((0, 3))], 0.0
    for trace in traces:
        if len(trace.times) > 2 and (np.diff(trace.times) > 0.0).all():
            q, efforts = trace.joints[:, joint], trace.efforts[:, joint]
            rows = np.column_stack(
                [trace.setpoints[:, joint] - q, efforts, np.gradient(q, trace.times)]
            )
            if len(rows := rows[np.isfinite(rows).all(axis=1)]):
                parts.append(rows - rows.mean(axis=0))  # each run has its own offsets
                seconds += float(np.ptp(trace.times))
    deflections, efforts, speeds = np.vstack(parts).T
    if len(efforts) < _LEAST_SAMPLES or not efforts.any() or not deflections.any():
        return np.nan, np.inf
    slope, misses = _fit(efforts, deflections)
    if misses @ misses > (1.0 - _EXPLAINED) * (deflections @ deflections) and speeds.any():
        efforts, deflections = _fit(speeds, efforts)[1], _fit(speeds, deflections)[1]
        slope, misses = _fit(efforts, deflections)
    count = max(min(seconds / _INDEPENDENT, len(efforts)) - 3.0, 1.0)
    unexplained = misses @ misses / (efforts @ efforts + 1e-300)
    # Errors in the efforts, such as a driver's late commands, bias the slope. The true one lies
    # anywhere between it and that of the reverse fit.
    gap = unexplained / max(abs(slope), 1e-100)
    return slope, float(np.hypot(np.sqrt(unexplained / count), gap / np.sqrt(12.0)))


def _fit(causes: Array, effects: Array) -> tuple[float, Array]:
    slope = float(causes @ effects / (causes @ causes + 1e-300))
    return slope, effects - slope * causes
