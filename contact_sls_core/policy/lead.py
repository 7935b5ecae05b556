"""Setpoints that run ahead of the commands, so that joints which lag arrive on time.

A free arm follows ``M q'' + D q' + K q = K u``. Adding ``(M u'' + D u') / K`` of the nominal
commands therefore cancels its lag. Both derivatives are central differences over the lag itself.
That makes the lead nearly a shift in time, so the setpoints stay as smooth as the commands, and a
squeeze comes a little early but does not overshoot.
"""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .curve import Cubic


@dataclass(frozen=True, eq=False)
class Lead:
    """The lag that the setpoints make up for.

    Attributes:
        lags: Each joint's damping over its stiffness, in s.
        inertias: The mass matrix over the stiffness at evenly spaced points of the plan,
            (points, joints, joints), in s^2.
        time: How far the differences look ahead and back, in s.
    """

    lags: Array
    inertias: Array
    time: float


class LeadCurve:
    """The lead along the curve of ``steps`` through the nominal ``commands``."""

    def __init__(self, lead: Lead, commands: Array, steps: Cubic) -> None:
        self._polynomials = np.stack([commands - steps.change, *steps.coefficients()], axis=1)
        self._lead, self._durations = lead, np.ravel(steps.duration).tolist()
        self._starts = np.append(0.0, np.cumsum(self._durations)).tolist()

    def at(self, step: int, part: float, rate: float, beyond: float = 0.0) -> Array:
        """Return the lead ``beyond`` s after ``part`` of a step, at ``rate`` times the pace."""
        lead, now = self._lead, self._starts[step] + part * self._durations[step] + beyond
        before, here, after = (self._command(now + s * rate * lead.time) for s in (-1.0, 0.0, 1.0))
        place = (len(lead.inertias) - 1) * (step + part) / len(self._durations)
        first = min(int(place), len(lead.inertias) - 2)
        low, high = lead.inertias[first : first + 2] @ (before - 2.0 * here + after)
        inertial = (low + (place - first) * (high - low)) / lead.time**2
        return lead.lags * (after - before) / (2.0 * lead.time) + inertial

    def _command(self, time: float) -> Array:
        step = min(max(bisect_right(self._starts, time), 1), len(self._durations)) - 1
        part = min(max((time - self._starts[step]) / self._durations[step], 0.0), 1.0)
        return np.dot((1.0, part, part * part, part**3), self._polynomials[step])
