"""Run trials in worker processes on the local machine.

`concurrent.futures` is not used, for two reasons. One crash breaks its whole pool without saying
which call caused it, and its workers keep running after their parent is killed.
"""

import multiprocessing
import os
import signal
from collections import Counter, deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from ..exceptions import ContactSlsError
from .trial import Result, Trial

ATTEMPTS = 3
"""A trial counts as failed once its process has died this many times."""

_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def run_locally(
    trials: Sequence[Trial], processes: int | None = None
) -> Generator[tuple[Trial, Result], None, None]:
    """Yield each trial with its result as it finishes. Closing the generator ends the processes.

    Raises:
        ContactSlsError: A worker cannot start, or cannot run trials.
    """
    waiting, deaths = deque(trials), Counter[Trial]()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = [_Worker() for _ in range(min(processes or cores or 1, len(trials)))]
    busy: dict[_Worker, Trial] = {}
    try:
        while waiting or busy:
            for worker in workers:
                if waiting and worker not in busy:
                    busy[worker] = waiting.popleft()
                    worker.send(busy[worker])
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                trial, reply = busy.pop(worker), worker.receive()
                if isinstance(reply, Result):
                    yield trial, reply
                    continue
                deaths[trial] += 1
                if deaths[trial] < ATTEMPTS:
                    waiting.appendleft(trial)
                else:
                    yield trial, trial.failed(f"its process died {ATTEMPTS} times (code {reply})")
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A worker runs one trial at a time in its own process, and restarts the process if it dies."""

    def __init__(self) -> None:
        self._process: multiprocessing.process.BaseProcess | None = None

    def send(self, trial: Trial) -> None:
        if self._process is None:
            self._start()
        with suppress(OSError):  # it has died, which `receive` will find
            self.pipe.send(trial)

    def receive(self) -> Result | int | None:
        """Return the trial's result, or the exit code if the process died during the trial."""
        try:
            reply = self.pipe.recv()
        except (EOFError, OSError):
            code = self.stop(grace=5.0)
            if code is None or code <= 0:
                return code
            reply = f"its process ended with code {code}"  # by itself: no trial is to blame
        if isinstance(reply, str):
            raise ContactSlsError(f"a worker cannot run trials: {reply}")
        return reply

    def stop(self, grace: float = 0.0) -> int | None:
        process, self._process = self._process, None
        if process is None:
            return None
        process.join(grace)
        process.kill()
        process.join()
        self.pipe.close()
        return process.exitcode

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        unset = [name for name in _THREAD_COUNTS if name not in os.environ]
        os.environ.update(dict.fromkeys(unset, "1"))  # read when the child imports NumPy
        try:
            process.start()
            self._process = process
        finally:
            theirs.close()
            for name in unset:
                del os.environ[name]


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends us
    os.dup2(2, 1)  # the parent's stdout carries its result alone
    with suppress(EOFError, ConnectionError):  # the parent has gone
        while True:
            trial = pipe.recv()
            try:
                reply = trial.run()
            except Exception as error:
                reply = f"{type(error).__name__}: {error}"
            pipe.send(reply)
