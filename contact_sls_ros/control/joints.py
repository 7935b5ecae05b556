"""The newest position of every joint, from messages in any order and any number of parts."""

import math
from collections.abc import Sequence

import numpy as np

from contact_sls_core.arrays import Array

from .outcome import Code, Failure

JointKey = tuple[str, str]
"""A state topic and a joint's name on it: two arms may use the same names."""

CLOCK_SKEW = 0.1
"""A stamp may lie this far ahead of our clock, s."""


def clock_skew_error(stamp: float, now: float) -> str:
    """Why a message with this stamp cannot be used; empty if it can."""
    if stamp <= now + CLOCK_SKEW:
        return ""
    return f"its stamp is {stamp - now:.3g} s ahead of this clock (see use_sim_time)"


class JointReadings:
    """Joint positions by name. Times are in seconds."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._newest: dict[JointKey, tuple[float, float]] = {}
        self._drop_reasons: dict[str, str] = {}

    def add(
        self, topic: str, names: Sequence[str], positions: Sequence[float], stamp: float, now: float
    ) -> None:
        """Take one message. What is older or not finite is dropped."""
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
        """The positions of ``keys``, and the stamp of the oldest of them.

        Raises:
            Failure: One is missing or stale.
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
