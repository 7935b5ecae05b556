"""Where the records of runs go."""

import os
import time
from pathlib import Path

from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.run_record import RunRecord

from ..settings.nodes import ExecutorSettings


def record_directory(settings: ExecutorSettings) -> Path | None:
    """The folder for records, made if it is missing; None if none are kept.

    Raises:
        InputError: It cannot be written, which is better known before a run than after.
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
    """Write ``record`` under the time at which the run began, and return the path.

    Args:
        record: What to write.
        run: The run's id: nanoseconds since the epoch.
        directory: Where.

    Raises:
        InputError: The file cannot be written.
    """
    whole, fraction = divmod(run, 10**9)
    began = time.strftime("%Y%m%d-%H%M%S", time.localtime(whole))
    path = directory / f"run-{began}-{fraction // 1000:06d}.npz"
    record.save(path)
    return str(path)
