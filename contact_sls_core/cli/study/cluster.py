"""Trials on an existing Dask cluster, whose workers have the same release of contact_sls."""

import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from functools import partial

from ...exceptions import ContactSlsError, InputError
from .trial import Result, Trial

CONNECT_SECONDS = 10


def run_on_cluster(
    trials: Sequence[Trial], scheduler: str, notify: Callable[[str], None]
) -> Generator[tuple[Trial, Result], None, None]:
    """Each trial with its result, as they finish. Closing the generator withdraws the rest.

    Dask gives a lost worker's trials to others. Results come back through the scheduler, so no
    file system is shared.

    Raises:
        InputError: Dask is not installed, or no scheduler answers at that address.
        ContactSlsError: The scheduler was lost, or a worker cannot run trials.
    """
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'contact_sls[dask]'") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            notify(f"the cluster at {scheduler} has no workers yet; waiting for one")
        run = uuid.uuid4().hex
        pending = {
            client.submit(partial(Trial.run, trial), key=f"trial-{run}-{i}", priority=-i): trial
            for i, trial in enumerate(trials)
        }
        for future in as_completed(pending, loop=client.loop):
            trial = pending.pop(future)
            try:
                result = future.result()
            except KilledWorker:
                result = trial.failed("each worker that took it died")
            except CancelledError:
                raise ContactSlsError(f"lost the Dask scheduler at {scheduler}") from None
            except Exception as error:
                raise ContactSlsError(f"a worker cannot run trials: {error!r}") from None
            yield trial, result
