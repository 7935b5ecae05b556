"""This module keeps the newest position of every joint.

Joint states may arrive in any order, and may be split over any number of messages.
"""

import math
from collections.abc import Sequence

import numpy as np

from contact_sls_core.arrays import Array

from .outcome import Code, Failure

JointKey = tuple[str, str]
"""A joint's key is its state topic and its name, because two arms may use the same names."""

CLOCK_SKEW = 0.1
"""A message's stamp may be at most this far ahead of the node's clock, in s."""


def clock_skew_error(stamp: float, now: float) -> str:
    """Return why ``stamp`` is too far in the future, or an empty string if it is usable."""
    if stamp <= now + CLOCK_SKEW:
        return ""
    return f"its stamp is {stamp - now:.3g} s ahead of this clock (see use_sim_time)"


class JointReadings:
    """This class stores the newest position of each joint by name. All times are in seconds."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._newest: dict[JointKey, tuple[float, float]] = {}
        self._drop_reasons: dict[str, str] = {}

    def add(
        self, topic: str, names: Sequence[str], positions: Sequence[float], stamp: float, now: float
    ) -> None:
        """Store the positions of one message, dropping any that are out of date or not finite."""
        problem = clock_skew_error(stamp, now)
        if len(names) != len(positions):
            problem = f"it has {len(positions)} positions for {len(names)} names"
        if not problem:
            for name, position in zip(names, positions, strict=True):
                known = self._newest.get((topic, name), (0.0, stamp))[1]
                if not math.isfinite(position):
                    problem = f"{name} is {position}"
                elif known <= stamp or known > now + CLOCK_SKEW:  # or the clock was set back
                    self._newest[topic, name] = (position, stamp)
        self._drop_reasons[topic] = problem

    def read(self, keys: Sequence[JointKey], now: float) -> tuple[Array, float]:
        """Return the positions of the joints ``keys``, and the oldest of their stamps.

        Raises:
            Failure: The state of one of the joints is missing or stale.
        """
        readings = [self._newest.get(key, (0.0, -math.inf)) for key in keys]
        positions, stamps = zip(*readings, strict=True)
        oldest = min(stamps)
        if now - oldest > self._timeout or max(stamps) > now + CLOCK_SKEW:
            topic, name = keys[stamps.index(oldest)]
            age = "has not been seen" if math.isinf(oldest) else f"is {now - oldest:.3g} s old"
            problem = self._drop_reasons.get(topic)
            cause = f"; the last message was dropped because {problem}" if problem else ""
            raise Failure(Code.STALE_JOINTS, f"the state of {name} on {topic} {age}{cause}")
        return np.array(positions), oldest
