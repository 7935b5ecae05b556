"""Command lines that run a module of this installation in a new Python process."""

import os
import sys
from pathlib import Path


def module_command(module: str) -> list[str]:
    """Return the command that runs ``module`` as ``python -m`` would.

    The working directory is left off the path, since a user's file there could shadow a library.
    Python's own flag for that came only with 3.11.
    """
    root = str(Path(__file__).parents[2])
    code = (
        "import sys; sys.path[:] = filter(None, sys.path); import runpy; "
        f"{root!r} in sys.path or sys.path.insert(0, {root!r}); "
        f"runpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
    )
    return [sys.executable, "-c", code]


def with_import_path() -> dict[str, str]:
    """Return the environment in which a new process finds the libraries that this one does."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
