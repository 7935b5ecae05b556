"""This module spreads work over the ticks of a timer, so that a node never blocks."""

from collections.abc import Callable, Generator
from typing import TypeVar

from .outcome import Failure

T = TypeVar("T")

Ticks = Generator[None, None, T]
"""Such a generator yields once per tick and returns its result, or raises `Failure` to stop."""


def retry(attempt: Callable[[], T], clock: Callable[[], float], timeout: float) -> Ticks[T]:
    """Call ``attempt`` once per tick until it raises no `Failure`, and return its result.

    After ``timeout`` seconds, the last failure is raised.
    """
    began = clock()
    while True:
        try:
            return attempt()
        except Failure:
            if abs(clock() - began) >= timeout:
                raise
        yield
