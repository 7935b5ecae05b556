"""This module words what is wrong with a message's stamp, and notices a clock that stands still."""

import math

from .outcome import Code, Failure

CLOCK_SKEW = 0.1
"""A message's stamp may be at most this far ahead of the node's clock, in s."""

_ADVICE = "give all nodes the same use_sim_time, and synchronise the computers' clocks"
# A node that has just started gets this long to discover the publisher of /clock, in s.
_DISCOVERY_TIME = 3.0


def clock_skew_error(stamp: float, now: float) -> str:
    """Return why ``stamp`` is too far in the future, or an empty string if it is usable."""
    if stamp <= now + CLOCK_SKEW:
        return ""
    return f"its stamp is {stamp - now:.3g} s ahead of this clock ({_ADVICE})"


def lateness_error(stamp: float, arrival: float, timeout: float) -> str:
    """Return a clause for a message that was stale when it arrived, or else an empty string."""
    if not arrival - stamp > timeout:
        return ""
    return (
        f"; the last message arrived {arrival - stamp:.3g} s after its stamp, so it is that late "
        f"or is stamped by another clock ({_ADVICE})"
    )


class ClockWatch:
    """This class tells by the computer's steady clock whether simulated time goes on.

    Timers on a clock that stands still never fire, so no other timeout would ever pass.
    """

    def __init__(self) -> None:
        self._time, self._changed, self._looked = math.nan, 0.0, 0.0

    def look(self, time: float, steady: float) -> None:
        """Note that the node's clock shows ``time`` at the steady time ``steady``."""
        if time != self._time:
            self._time, self._changed = time, steady
        self._looked = steady

    def failure(self, timeout: float) -> Failure | None:
        """Return the failure of a clock that has stood for ``timeout`` s, or has never run."""
        standing = self._looked - self._changed
        if self._time == 0.0 and standing > min(timeout, _DISCOVERY_TIME):
            cause = "use_sim_time is set, but nothing publishes /clock; publish it, or unset that"
            return Failure(Code.NO_CLOCK, cause)
        if standing > timeout:
            cause = f"use_sim_time is set, and /clock has stood still for {standing:.0f} s"
            return Failure(
                Code.NO_CLOCK, f"{cause}; let the simulation run, or raise clock_timeout"
            )
        return None
