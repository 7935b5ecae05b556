"""Show the progress of long work on stderr, announce the first compile, and handle Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from rich import progress as bars
from rich.console import Console

from ..runtime.disk_cache import COMPILING
from .report import note

Update = Callable[[str, float | None], None]
"""This callback takes the current stage's name and the fraction done. Any thread may call it."""

_LOG_PERIOD = 5.0  # s between lines, where stderr is no terminal


@contextmanager
def showing(stage: str) -> Iterator[Update]:
    """Show progress while the block runs, and yield the callback that updates it.

    A terminal shows a progress bar. Any other stderr gets a line of text every few seconds.
    """
    if not sys.stderr.isatty():
        note(stage)
        yield _logger()
        return
    with bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task(stage, total=None)
        yield lambda stage, fraction: bar.update(
            task, description=stage, completed=fraction, total=None if fraction is None else 1.0
        )


def compile_kernels() -> None:
    """Load the compiled kernels, saying so if they must be compiled first."""
    from ..planners.compilation import is_compiled, warm_up

    if is_compiled():
        warm_up()
        return
    with showing(COMPILING):
        warm_up()


@contextmanager
def cancel_on_interrupt() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C or SIGTERM sets. A second one interrupts as usual."""
    cancel = threading.Event()

    def handle(*_: Any) -> None:
        if cancel.is_set():
            raise KeyboardInterrupt
        cancel.set()
        with suppress(RuntimeError):  # the signal came in the middle of a write to stderr
            note("stopping with the best plan so far; press Ctrl-C again to discard it")

    with handling_stop_signals(handle):
        yield cancel


def wait_for_interrupt(message: str) -> None:
    """Print ``message``, and return at the first Ctrl-C or SIGTERM."""
    stops: list[object] = []
    with handling_stop_signals(lambda number, _: stops.append(number)):
        note(f"{message}; press Ctrl-C to end")
        while not stops:
            time.sleep(0.1)


@contextmanager
def handling_stop_signals(handler: Callable[..., Any]) -> Iterator[None]:
    """Send SIGINT and SIGTERM to ``handler`` while the block runs.

    Only the main thread can handle signals, so this does nothing in any other thread.
    """
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def _logger() -> Update:
    last = time.monotonic()

    def log(stage: str, fraction: float | None) -> None:
        nonlocal last
        if time.monotonic() - last >= _LOG_PERIOD:
            last = time.monotonic()
            note(stage if fraction is None else f"{fraction:4.0%} {stage}")

    return log
