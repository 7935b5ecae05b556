"""What a solve shares with its caller: cores, clock, cancellation and progress."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


class _OneBlasThread:
    """Keeps BLAS to one thread while any solve of this process runs."""

    def __init__(self) -> None:
        self._libraries, self._lock, self._users = ThreadpoolController(), threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit = self._libraries.limit(limits=1)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


_ONE_BLAS_THREAD = _OneBlasThread()


@dataclass(frozen=True)
class Progress:
    """Where a solve stands: the stage's name, the fraction done, and the best cost so far."""

    stage: str
    fraction: float
    cost: float


class Interrupted(Exception):
    """The solve was cancelled or ran out of time in work that is of no use unfinished."""


class Control:
    """The resources and the stopping conditions of one solve.

    Attributes:
        qp_solver: One of `QP_SOLVERS`.
        iterations: Convex subproblems solved so far.
        stopped: Why the search was cut short, or ``"finished"``.
    """

    def __init__(
        self,
        workers: int | None = None,
        time_budget: float | None = None,
        cancel: threading.Event | None = None,
        progress: Callable[[Progress], None] | None = None,
        qp_solver: str = "riccati",
    ) -> None:
        self.workers = workers or available_cores()
        self.qp_solver, self.iterations, self.stopped = qp_solver, 0, "finished"
        self._budget, self._cancel, self._progress = time_budget, cancel, progress
        self._began, self._fraction = time.monotonic(), 0.0
        self._lock, self._local = threading.Lock(), threading.local()
        self._pool: ThreadPoolExecutor | None = None
        self._abandoned = False

    @contextmanager
    def running(self) -> Iterator["Control"]:
        """Start the clock and the threads. BLAS gets one thread: its matrices here are tiny."""
        self._began = time.monotonic()
        with _ONE_BLAS_THREAD, ThreadPoolExecutor(self.workers) as self._pool:
            try:
                yield self
            finally:
                self._abandoned = True  # after an interrupt, the threads stop at their next check

    @property
    def seconds(self) -> float:
        """Time since the start."""
        return time.monotonic() - self._began

    @property
    def cancelled(self) -> bool:
        """Whether the caller wants the solve to end."""
        return self._abandoned or (self._cancel is not None and self._cancel.is_set())

    def should_stop(self, share: float = 1.0) -> bool:
        """Whether the solve is cancelled, or ``share`` of its time budget is spent."""
        if self.cancelled:
            self.stopped = "cancelled"
        elif self._budget is not None and self.seconds > share * self._budget:
            self.stopped = "time budget"
        else:
            return False
        return True

    def check(self) -> None:
        """Raise `Interrupted` if the solve should stop."""
        if self.should_stop():
            raise Interrupted

    def count_iteration(self) -> None:
        """Note one more convex subproblem."""
        with self._lock:
            self.iterations += 1

    def report(self, stage: str, fraction: float, cost: float) -> None:
        """Tell the caller, with a fraction that never falls."""
        self._fraction = max(self._fraction, fraction)
        if self._progress is not None:
            self._progress(Progress(stage, self._fraction, float(cost)))

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """``function`` of each item, in order, on all cores; within such a call, on one."""
        items = list(items)
        if self._pool is None or min(self.workers, len(items)) < 2 or hasattr(self._local, "busy"):
            return [function(item) for item in items]

        def work(item: Item) -> Result:
            self._local.busy = True
            return function(item)

        futures = [self._pool.submit(work, item) for item in items]
        wait(futures)  # also if one fails: none may go on while the caller handles that
        return [future.result() for future in futures]


def available_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
