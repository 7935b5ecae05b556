"""Reading text files in the encodings and with the line endings that editors save."""

import codecs
import re
import stat
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from ...exceptions import ScenarioError

# The UTF-32 marks begin with the UTF-16 ones, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, the zero bytes of a first ASCII character tell the width and order.
_ZEROS = (
    (rb"\0\0\0", "utf-32-be"),
    (rb".\0\0\0", "utf-32-le"),
    (rb"\0", "utf-16-be"),
    (rb".\0", "utf-16-le"),
)
_LONGEST_LINE = 1 << 20
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")


def check_file(path: Path, limit: int) -> None:
    """Make sure that ``path`` is an ordinary file of at most ``limit`` bytes.

    Raises:
        ScenarioError: The file cannot be read, is not an ordinary file or is too large.
    """
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ScenarioError(f"cannot read the file: {cause}", str(path)) from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise ScenarioError(f"this is {kind}, not a file", str(path))
    if status.st_size > limit:
        raise ScenarioError(
            f"the file is too large: {status.st_size} bytes, and the limit is {limit}", str(path)
        )


def read_text(path: Path, limit: int, fallback: str = "") -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file, or of XML in its declared encoding.

    Byte-order marks are dropped and every line ends in a line feed. A file that is not
    UTF-8 and marks no other encoding is read as ``fallback``, if that is given.

    Raises:
        ScenarioError: The file cannot be read, is over ``limit`` bytes, or is in another encoding.
    """
    check_file(path, limit)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ScenarioError(f"cannot read the file: {error.strerror}", str(path)) from None
    encoding = _encoding(content)
    if fallback and encoding == "utf-8" and not _is_utf8(path):
        encoding = fallback
    try:
        text = content.decode(encoding)
    except LookupError:
        raise ScenarioError(f"unknown encoding {encoding!r}", str(path), 1) from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ScenarioError(
            f"byte 0x{content[error.start]:02x} is not {encoding.upper()} text; "
            "save the file as UTF-8",
            str(path),
            line,
        ) from None
    return re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))


def read_lines(path: Path, limit: int, fallback: str) -> Iterator[str]:
    """Yield the lines of `read_text` one by one, without holding the file in memory.

    Raises:
        ScenarioError: As there, or a line is too long to be one of a table.
    """
    check_file(path, limit)
    try:
        with path.open("rb") as file:
            encoding = _encoding(file.read(256))
        if encoding == "utf-8" and not _is_utf8(path):
            encoding = fallback
        with path.open(encoding=encoding) as text:
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                if len(line) == _LONGEST_LINE:
                    cause = f"the line has over {_LONGEST_LINE} characters"
                    raise ScenarioError(cause, str(path), number)
                yield line.lstrip("\ufeff").rstrip("\x1a\0")
    except OSError as error:
        raise ScenarioError(f"cannot read the file: {error.strerror}", str(path)) from None
    except (LookupError, UnicodeError):
        cause = f"this is not {encoding.upper()} text; save the file as UTF-8"
        raise ScenarioError(cause, str(path)) from None


def _is_utf8(path: Path) -> bool:
    """Return whether the file is UTF-8, or is marked as that."""
    with path.open("rb") as file:
        marked = file.peek().startswith(codecs.BOM_UTF8)
        try:
            deque(codecs.iterdecode(iter(lambda: file.read(1 << 16), b""), "utf-8"), 0)
        except UnicodeDecodeError:
            return marked
    return True


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    for zeros, encoding in _ZEROS:
        if re.match(zeros, content, re.DOTALL):
            return encoding
    declared = _XML_DECLARATION.match(content)
    # A declaration that reads as single bytes cannot be right about a wide encoding.
    if declared and not declared[1].lower().startswith((b"utf", b"unicode")):
        return declared[1].decode()
    return "utf-8"
