"""The curve of the setpoints through a plan's commands, on which their velocity is continuous.

Each step is a cubic from one command to the next, with given velocities at both. The arrays of
every function may have a leading axis of steps.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array


class Cubic(NamedTuple):
    """One step of the curve, or several. ``duration`` is in s, and broadcasts like the rest."""

    change: Array
    first_velocity: Array
    last_velocity: Array
    duration: Array | float

    def coefficients(self) -> tuple[Array, Array, Array]:
        """Return the factors of ``s``, ``s^2`` and ``s^3``, where ``s`` runs from 0 to 1."""
        first, last = self.duration * self.first_velocity, self.duration * self.last_velocity
        return first, 3.0 * self.change - 2.0 * first - last, first + last - 2.0 * self.change

    def offset(self, part: Array | float) -> Array:
        """Return how far the setpoints have moved after ``part`` of the step."""
        a, b, c = self.coefficients()
        return part * (a + part * (b + part * c))

    def peak_speeds(self) -> Array:
        """Return each joint's largest speed."""
        a, b, c = self.coefficients()
        turn = np.clip(np.divide(-b, 3.0 * c, out=np.zeros_like(b), where=c != 0.0), 0.0, 1.0)
        slopes = a, a + turn * (2.0 * b + 3.0 * turn * c), a + 2.0 * b + 3.0 * c
        return np.abs(slopes).max(axis=0) / self.duration

    def peak_accelerations(self) -> Array:
        """Return each joint's largest acceleration."""
        _, b, c = self.coefficients()
        return np.maximum(np.abs(2.0 * b), np.abs(2.0 * b + 6.0 * c)) / self.duration**2


def changes_of(commands: Array) -> Array:
    """Return the change of the command in each step. The first command is given, so it has none."""
    return np.diff(commands, axis=0, prepend=commands[:1])


def passing_velocities(
    changes: Array, durations: Array, levers: Array, swerve: Array | float
) -> Array:
    """Return the velocity at each of the (steps + 1) commands, which is zero at both ends.

    It is the mean of the two steps' velocities, reduced until the curve neither overshoots nor
    strays from the straight lines by more than ``swerve``, which each step may have its own of. So
    corners are taken slowly. ``levers`` convert each joint's motion to the unit of ``swerve``.
    """
    means = changes / durations[:, None]
    velocities, shares = 0.5 * (means[:-1] + means[1:]), np.ones(len(changes) - 1)
    for side in (slice(None, -1), slice(1, None)):
        chord, pull = changes[side] * levers, velocities * levers * durations[side, None]
        length = np.linalg.norm(chord, axis=1) + 1e-300
        along = np.einsum("ij,ij->i", pull, chord / length[:, None])
        across = np.linalg.norm(pull - (along / length)[:, None] * chord, axis=1)
        # A cubic strays by at most a quarter of what its two ends pull across the line.
        most = 4.0 * np.broadcast_to(swerve, len(changes))[side]
        shares = np.minimum(shares, most / (across + np.maximum(-along, 0.0) + 1e-300))
        shares = np.minimum(shares, 1.5 * length / (np.abs(along) + 1e-300))
    return np.pad(shares[:, None] * velocities, ((1, 1), (0, 0)))
