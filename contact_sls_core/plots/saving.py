"""Check the formats of picture files, and write the files atomically."""

from pathlib import Path

from matplotlib.animation import FFMpegWriter
from matplotlib.figure import Figure

from ..base.atomic import PathLike, check_writable, replacing
from ..exceptions import InputError

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
ANIMATIONS = (".gif", ".mp4")


def check_path(path: PathLike, suffixes: tuple[str, ...] = PICTURES) -> None:
    """Raise `InputError` unless ``path`` has one of the suffixes and can be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in one of {', '.join(suffixes)}")
    if suffix == ".mp4" and not FFMpegWriter.isAvailable():
        raise InputError(f"cannot write {path}: ffmpeg is not installed; a .gif needs nothing")
    check_writable(path)


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure in the format that the path's suffix names.

    Raises:
        InputError: The format is unknown or the file cannot be written.
    """
    check_path(path)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower())
