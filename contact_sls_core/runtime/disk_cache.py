"""Where compiled kernels and the parts of meshes are kept, and when they are thrown away."""

import atexit
import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

COMPILING = "compiling the kernels: a minute or two, on the first run only"

_STALE_DAYS = 14  # a folder that no process has loaded for this long is removed
_OURS = re.compile(r"[0-9a-f]{16}")


@cache
def cache_root() -> Path:
    """Return the folder of everything that is cached.

    It lies under ``NUMBA_CACHE_DIR`` if that is set, and otherwise in the user's cache. If that
    cannot be written, it is a private folder among the temporary files.
    """
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    with suppress(OSError):
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / "contact_sls"
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
        return root
    with suppress(OSError, AttributeError):  # Windows has no user ids
        root = Path(tempfile.gettempdir()) / f"contact_sls-kernels-{os.getuid()}"
        root.mkdir(mode=0o700, exist_ok=True)
        # The cache holds machine code, so it must be a folder that nobody else can write to.
        if (status := root.lstat()).st_uid == os.getuid() and status.st_mode & 0o77 == 0:
            return root
    root = Path(tempfile.mkdtemp(prefix="contact_sls-kernels-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def mark_used(folder: Path) -> None:
    """Keep ``folder`` from going stale, if it exists."""
    with suppress(OSError):
        os.utime(folder)


def remove_stale_folders() -> None:
    """Remove what nothing has used for a while, such as the kernels of an older release."""
    oldest = time.time() - _STALE_DAYS * 86400.0
    for folder in cache_root().glob("*"):
        with suppress(OSError):
            if _OURS.fullmatch(folder.name) and folder.stat().st_mtime < oldest:
                shutil.rmtree(folder)
