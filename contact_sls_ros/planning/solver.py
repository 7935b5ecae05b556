"""This module starts the planner's worker process and communicates with it."""

import contextlib
import subprocess
import time
from collections.abc import Callable, Sequence
from multiprocessing import Pipe
from typing import Any, NamedTuple

from contact_sls_core.policy.path import Trajectory
from contact_sls_core.policy.plan import Plan
from contact_sls_core.runtime.interpreter import module_command
from contact_sls_core.scene.scenario import Scenario

from ..control.outcome import Code, Failure
from ..control.ticks import Ticks

# A cancelled solve gets this long to end, in s. Compiling does not check for a cancellation.
_CANCEL_TIMEOUT = 5.0


class Order(NamedTuple):
    """What the worker is to solve. The first fields are the arguments of `solve`.

    Attributes:
        runs: What the job's runs have measured.
        is_moving: Whether the start is a measurement that is still on its way to the first command.
        gives_way: Whether only a move away from the object is wanted.
    """

    scenario: Scenario
    method: str
    seed: int
    budget: float
    warm_start: Plan | None = None
    runs: Sequence[Trajectory] = ()
    is_moving: bool = False
    gives_way: bool = False


class SolverProcess:
    """This class starts the worker, and restarts it if it dies or ignores a cancellation."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes]
        self._cancelled_at: float | None
        self._is_new: bool
        self._start()

    def call(
        self, command: str, *arguments: Any, progress: Callable[..., None] | None = None
    ) -> Ticks[Any]:
        """Have the worker run ``command``, and return the result.

        Closing the generator cancels the command.

        Raises:
            Failure: The worker reported a failure, or it died.
        """
        yield from self._wait_until_idle()
        try:
            self._connection.send((command, arguments))
            while True:
                while self._connection.poll():
                    kind, value = self._connection.recv()
                    if kind == "result":
                        return value
                    if kind == "failure":
                        raise value
                    if progress is not None:
                        progress(*value)
                yield
        except (EOFError, OSError):
            self.close()
            status = self._process.returncode
            self._start()
            raise Failure(Code.SOLVE_FAILED, f"the solver died with status {status}") from None
        except GeneratorExit:
            self._cancelled_at = time.monotonic()
            with contextlib.suppress(OSError):
                self._connection.send(("cancel", ()))
            raise

    def warm(self) -> None:
        """Have a new worker load the solver now. It sends no answer to that."""
        if self._is_new:
            self._is_new = False
            with contextlib.suppress(OSError):
                self._connection.send(("warm", ()))

    def close(self) -> None:
        """Kill the worker, and wait until it has ended."""
        self._connection.close()
        self._process.kill()
        self._process.wait()

    def _start(self) -> None:
        self._connection, worker_end = Pipe()
        self._cancelled_at, self._is_new = None, True
        with worker_end:
            self._process = subprocess.Popen(
                [*module_command(f"{__package__}.worker"), str(worker_end.fileno())],
                pass_fds=[worker_end.fileno()],
                stdin=subprocess.DEVNULL,
                start_new_session=True,  # Only the node gets Ctrl-C, and it then ends the worker.
            )

    def _wait_until_idle(self) -> Ticks[None]:
        """Discard what a cancelled call still sends, and restart a dead or stuck worker."""
        with contextlib.suppress(EOFError, OSError):
            while self._cancelled_at is not None:
                if self._connection.poll():
                    if self._connection.recv()[0] != "progress":
                        self._cancelled_at = None
                elif time.monotonic() - self._cancelled_at > _CANCEL_TIMEOUT:
                    break
                else:
                    yield
        if self._cancelled_at is not None or self._process.poll() is not None:
            self.close()
            self._start()
