"""Writing a file so that a crash leaves either the old content or the new."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..exceptions import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces ``path`` if the block raises no error.

    The temporary file has the same suffix, for writers that choose their format by it.

    Raises:
        InputError: The file cannot be written.
    """
    with _scratch_beside(path) as (scratch, target):
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        os.replace(scratch, target)


def write_bytes(path: PathLike, content: bytes) -> None:
    """Write a whole file atomically, as `replacing` describes."""
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def check_writable(path: PathLike) -> None:
    """Raise `InputError` if ``path`` cannot be written, so that long work is not begun in vain."""
    with _scratch_beside(path):
        pass


@contextmanager
def _scratch_beside(path: PathLike) -> Iterator[tuple[Path, Path]]:
    try:
        target = Path(os.path.realpath(path))
        if target.exists() and not target.is_file():
            what = "a folder" if target.is_dir() else "not a regular file"
            raise InputError(f"cannot write {path}: it is {what}")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        scratch = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}")
        scratch.touch(exist_ok=False)
        try:
            yield scratch, target
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
