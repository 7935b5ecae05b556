"""Work that is spread over the ticks of a timer, so that a node never blocks."""

from collections.abc import Callable, Generator
from typing import TypeVar

from .outcome import Failure

T = TypeVar("T")

Ticks = Generator[None, None, T]
"""Yields once per tick, returns its result, and raises `Failure` to stop."""


def retry(attempt: Callable[[], T], clock: Callable[[], float], timeout: float) -> Ticks[T]:
    """Call ``attempt`` at each tick until it raises no `Failure`, for at most ``timeout`` s."""
    began = clock()
    while True:
        try:
            return attempt()
        except Failure:
            if abs(clock() - began) >= timeout:
                raise
        yield
