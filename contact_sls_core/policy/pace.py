"""The pace of a run. The executor and `play` both take their ramps and their waits from here."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array

SPEED_FRACTION = 0.5
"""By default a ramp uses at most this part of each joint's speed limit."""

SLOWDOWN = 10.0
"""By default a step of a plan without a pace takes this many of its scenario's time steps."""


@dataclass(frozen=True, eq=False)
class Pace:
    """How fast a policy is played.

    Playing it more slowly is within its certificate, unless the robot carries the object, which
    then has more time to creep.

    Attributes:
        durations: The least time of each step's ramp, (horizon,), in s.
        settle_time: How long the last command is held before the run ends, in s.
        pose_latency: A step may use a pose that was taken this long before the last ramp ended, in
            s. With 0, the robot pauses after each ramp until such a pose has arrived.
        dwell: How long every other command is held after its ramp, in s.
    """

    durations: Array
    settle_time: float = 0.0
    pose_latency: float = 0.0
    dwell: float = 0.0

    @classmethod
    def stepwise(cls, horizon: int, duration: float, settle_time: float = 0.0) -> "Pace":
        """Return the pace that pauses after each ramp, as plans of the paper's model need."""
        return cls(np.full(horizon, duration), settle_time, 0.0, settle_time)

    @property
    def seconds(self) -> float:
        """This is the time of a run that never waits for a sensor."""
        return (
            float(self.durations.sum()) + self.dwell * (len(self.durations) - 1) + self.settle_time
        )

    def ticks(self, step: int, period: float) -> int:
        """Return the least number of control periods that the ramp of ``step`` takes."""
        return max(1, math.ceil(self.durations[step] / period - 1e-9))

    def hold(self, step: int) -> float:
        """Return how long the command of ``step`` is held after its ramp, in s."""
        return self.settle_time if step + 1 == len(self.durations) else self.dwell

    def oldest_pose(self, step: int, held_until: float) -> float:
        """Return the earliest stamp of a pose that may stand for the state at ``step``.

        ``held_until`` is when the hold of the step before it ended. The last state is at rest, so
        its pose must be taken after that.
        """
        return held_until - self.pose_latency * (0 < step < len(self.durations))


def ramp(start: Array, target: Array, ticks: int, max_step: Array | float) -> Array:
    """Return the setpoints of a straight ramp, one row per control period, without ``start``.

    It has ``ticks`` rows, or more if a joint would otherwise move by more than ``max_step`` in one.
    """
    needed = math.ceil(float((np.abs(target - start) / max_step).max()) - 1e-9)
    return np.linspace(start, target, max(ticks, needed) + 1)[1:]
