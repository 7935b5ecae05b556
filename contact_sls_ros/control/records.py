"""This module writes the records of runs to disk."""

import os
import time
from pathlib import Path

from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.run_record import RunRecord

from ..settings.nodes import ExecutorSettings


def record_directory(settings: ExecutorSettings) -> Path | None:
    """Return the folder for records, creating it if needed, or None if recording is off.

    Raises:
        InputError: The folder cannot be written. Checking now avoids losing a record after a run.
    """
    if not settings.record:
        return None
    default = Path(os.environ.get("ROS_HOME", "~/.ros")) / "contact_sls" / "runs"
    directory = Path(settings.record_directory or default).expanduser().absolute()
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"parameter executor.record_directory: {error}") from None
    if not os.access(directory, os.W_OK):
        raise InputError(f"parameter executor.record_directory: cannot write to {directory}")
    return directory


def save_record(record: RunRecord, run: int, directory: Path) -> str:
    """Write ``record`` to a file named after the run's start time, and return the path.

    Args:
        record: The record to write.
        run: The run's id, which is its start time in nanoseconds since the epoch.
        directory: The folder to write to.

    Raises:
        InputError: The file cannot be written.
    """
    whole, fraction = divmod(run, 10**9)
    began = time.strftime("%Y%m%d-%H%M%S", time.localtime(whole))
    path = directory / f"run-{began}-{fraction // 1000:06d}.npz"
    record.save(path)
    return str(path)
