"""Run trials on an existing Dask cluster, whose workers have the same release of contact_sls."""

import time
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ..exceptions import ContactSlsError, InputError
from .trial import Result, Trial

CONNECT_SECONDS = 10
_REMINDER_SECONDS = 30


def run_on_cluster(
    trials: Sequence[Trial], scheduler: str, notify: Callable[[str], None]
) -> Generator[tuple[Trial, Result], None, None]:
    """Yield each trial with its result as it finishes. Closing the generator cancels the rest.

    Dask gives a lost worker's trials to other workers. Results come back through the scheduler, so
    the machines need no shared file system.

    Raises:
        InputError: Dask is not installed, or no scheduler answers at that address.
        ContactSlsError: The scheduler was lost, or a worker cannot run trials.
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'contact_sls[dask]'") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        # Dask blames every trial that was queued on a dying worker, so each gets a turn alone.
        suspects = []
        for trial, result in _run_batch(client, trials, notify):
            if result:
                yield trial, result
            else:
                suspects.append(trial)
        for suspect in suspects:
            for trial, result in _run_batch(client, [suspect], notify):
                yield trial, result or trial.failed("each worker that took it died")


def _run_batch(
    client: Any, trials: Sequence[Trial], notify: Callable[[str], None]
) -> Iterator[tuple[Trial, Result | None]]:
    """Submit the trials, and yield each with its result as it finishes.

    The result is None if Dask gave up on the trial because its workers kept dying.
    """
    from distributed import KilledWorker, as_completed

    batch = uuid.uuid4().hex
    pending = {
        client.submit(trial.run, key=f"trial-{batch}-{i}", priority=-i): trial
        for i, trial in enumerate(trials)
    }
    completed, reminder = as_completed(pending, loop=client.loop), time.monotonic()
    while pending:
        if not completed.has_ready():
            if time.monotonic() >= reminder:
                reminder = time.monotonic() + _REMINDER_SECONDS
                with suppress(Exception):  # a lost scheduler cancels the futures
                    if not client.nthreads():
                        notify("the cluster has no workers; waiting for one")
            time.sleep(0.05)
            continue
        future = next(completed)
        try:
            result = future.result()
        except KilledWorker:
            result = None
        except CancelledError:
            raise ContactSlsError("lost the Dask scheduler; finished trials are kept") from None
        except Exception as error:
            raise ContactSlsError(f"a worker cannot run trials: {error!r}") from None
        yield pending.pop(future), result
