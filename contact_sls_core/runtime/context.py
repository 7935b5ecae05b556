"""What a solve shares with its caller: cores, clock, cancellation and progress."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")


class _OneBlasThread:
    """This context keeps BLAS to one thread while any solve of this process runs."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController()  # not before the first solve, by when SciPy's BLAS is loaded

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


class SolveContext:
    """The threads, the clock and the stopping conditions of one solve.

    Attributes:
        workers: The number of threads.
        qp_solver: The name of the solver for the convex subproblems, one of `QP_SOLVERS`.
        iterations: The number of convex subproblems solved so far.
        stopped: Why some of the work was cut short, or ``"finished"`` if none was.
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
        self._budget = math.inf if time_budget is None else time_budget
        self._cancel, self._progress = cancel, progress
        self._began, self._fraction = time.monotonic(), 0.0
        self._lock, self._local = threading.Lock(), threading.local()
        self._pool: ThreadPoolExecutor | None = None
        self._abandoned = False

    @contextmanager
    def running(self) -> Iterator["SolveContext"]:
        """Start the clock and the threads. BLAS gets one thread, because its matrices are tiny."""
        self._began = time.monotonic()
        with _ONE_BLAS_THREAD, ThreadPoolExecutor(self.workers) as self._pool:
            try:
                yield self
            finally:
                self._abandoned = True  # after an interrupt, the threads stop at their next check

    @property
    def seconds(self) -> float:
        """This is the time since the start."""
        return time.monotonic() - self._began

    @property
    def has_budget(self) -> bool:
        """This is true if the caller limited the solve's time."""
        return math.isfinite(self._budget)

    @property
    def cancelled(self) -> bool:
        """This is true if the caller wants the solve to end."""
        return self._abandoned or (self._cancel is not None and self._cancel.is_set())

    def deadline(self, share: float) -> float:
        """Return the value of `seconds` at which ``share`` of the remaining budget is spent."""
        now = self.seconds
        return now + share * (self._budget - now)

    def should_stop(self, deadline: float = math.inf) -> bool:
        """Return whether the solve is cancelled, or past ``deadline`` or its time budget."""
        if self.cancelled:
            self.stopped = "cancelled"
        elif self.seconds > min(deadline, self._budget):
            self.stopped = "time budget"
        else:
            return False
        return True

    def check(self) -> None:
        """Raise `Interrupted` if the solve should stop."""
        if self.should_stop():
            raise Interrupted(f"the solve was stopped ({self.stopped})")

    def count_iteration(self) -> None:
        """Count one more convex subproblem."""
        with self._lock:
            self.iterations += 1

    def report(self, stage: str, fraction: float, cost: float) -> None:
        """Tell the caller where the solve stands. The reported fraction never falls."""
        self._fraction = max(self._fraction, fraction)
        if self._progress is not None:
            self._progress(Progress(stage, self._fraction, float(cost)))

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply ``function`` to each item on all cores, or on one within such a call."""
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
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
