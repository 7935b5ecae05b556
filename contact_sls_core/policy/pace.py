"""The pace of a run. The executor and `play` both take their ramps and their waits from here."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from .curve import Cubic, changes_of
from .lead import Lead

SPEED_FRACTION = 0.5
"""By default a ramp uses at most this part of each joint's speed limit."""

ACCELERATION = 20.0
"""By default no setpoint on a smooth pace accelerates by more than this, in rad/s^2 or m/s^2."""

SETTLING_LAGS = 4.0
"""A pace holds its last command for at least this many times the lag of the slowest joint."""

LEAST_STEP = 0.12
"""No step of a smooth pace is shorter than this, in s, so that a run can come to a stop in it."""

_STRETCHES = 4  # a slower step slows its neighbours' ends, so stretching takes a few rounds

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
        velocities: The setpoints' velocities at the start and after each step, (horizon + 1,
            joints). A pace that has them is smooth, and a `Pacer` plays it. Without them, each
            ramp is straight.
        pose_prediction: On a smooth pace, a pose may be older than ``pose_latency`` by this much,
            in s. It is then carried forward along the nominal path.
        lead: On a smooth pace, the joints' lag that a `Pacer` makes up for, if any.
    """

    durations: Array
    settle_time: float = 0.0
    pose_latency: float = 0.0
    dwell: float = 0.0
    velocities: Array | None = None
    pose_prediction: float = 0.0
    lead: Lead | None = None

    @classmethod
    def stepwise(cls, horizon: int, duration: float, settle_time: float = 0.0) -> "Pace":
        """Return the pace that pauses after each ramp, as plans of the paper's model need."""
        return cls(np.full(horizon, duration), settle_time, 0.0, settle_time)

    @property
    def seconds(self) -> float:
        """This is the time of a run that never waits for a sensor."""
        waits = self.dwell * (len(self.durations) - 1) + self.settle_time
        return float(self.durations.sum()) + waits + (self.lead.time if self.lead else 0.0)

    def stretched(self, durations: Array) -> "Pace":
        """Return the pace with these longer ``durations``. It passes its commands more slowly."""
        if self.velocities is None:
            return replace(self, durations=durations)
        factors = np.pad(durations / self.durations, 1, "edge")
        slower = np.maximum(factors[:-1], factors[1:])[:, None]
        return replace(self, durations=durations, velocities=self.velocities / slower)

    def cubics(self, commands: Array) -> Cubic:
        """Return the steps of the curve through ``commands``."""
        changes, durations = changes_of(commands), self.durations[:, None]
        if self.velocities is None:
            return Cubic(changes, changes / durations, changes / durations, durations)
        return Cubic(changes, self.velocities[:-1], self.velocities[1:], durations)

    def within(self, commands: Array, speeds: Array, acceleration: float) -> "Pace":
        """Return the pace, slowed wherever ``commands`` would exceed about these limits."""
        pace = self
        for _ in range(_STRETCHES):
            if (factors := stretch_for(pace.cubics(commands), speeds, acceleration)).max() <= 1.0:
                break
            pace = pace.stretched(pace.durations * np.maximum(factors, 1.0))
        return pace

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


def stretch_for(cubic: Cubic, speeds: Array, acceleration: float) -> Array:
    """Return by about what factor each step is too short for the limits.

    Half of ``acceleration`` is kept for slowing down, which must fit into the step.
    """
    peaks = cubic.peak_speeds()
    bending = np.sqrt(cubic.peak_accelerations() / (0.5 * acceleration))
    braking = np.sqrt(peaks / (acceleration * cubic.duration))
    return np.max([peaks / speeds, bending, braking], axis=(0, -1))


def ramp(start: Array, target: Array, ticks: int, max_step: Array | float) -> Array:
    """Return the setpoints of a straight ramp, one row per control period, without ``start``.

    It has ``ticks`` rows, or more if a joint would otherwise move by more than ``max_step`` in one.
    """
    needed = math.ceil(float((np.abs(target - start) / max_step).max()) - 1e-9)
    return np.linspace(start, target, max(ticks, needed) + 1)[1:]
