"""What a command prints: its result on stdout, as text or strict JSON, and notes on stderr."""

import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..studies.strict_json import to_json

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Report:
    """The result of a command.

    Attributes:
        data: What ``--json`` prints.
        text: The lines and tables that people read.
        succeeded: Whether the exit code is 0.
    """

    data: dict[str, Any]
    text: Sequence[str | Table] = ()
    succeeded: bool = True

    def print(self, as_json: bool) -> None:
        """Write it to stdout."""
        if as_json:
            print(to_json(self.data), flush=True)
            return
        # In a pipe or a file, a line is not broken to fit a terminal that is not there.
        console = Console(width=None if sys.stdout.isatty() else 1000)
        with console.capture() as captured:
            for part in self.text:
                is_line = isinstance(part, str)
                console.print(literal(part) if is_line else part, soft_wrap=is_line)
        text = "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)


def note(message: str) -> None:
    """Tell the user something that is not part of the result."""
    print(literal(message).plain, file=sys.stderr, flush=True)


def literal(value: Any) -> Text:
    """Text in which neither Rich's markup nor a terminal's control codes act."""
    return Text(_CONTROL.sub("?", str(value)))


def table(rows: Iterable[Sequence[Any]], header: Sequence[str] = (), align: Any = "left") -> Table:
    """Rows of literal text. ``align`` applies to every column but the first."""
    cells = [[literal(cell) for cell in row] for row in rows]
    result = Table(box=box.SIMPLE_HEAD if header else None, show_header=bool(header))
    result.show_edge = result.pad_edge = False
    for i, title in enumerate(header or [""] * len(cells[0])):
        result.add_column(literal(title), justify=align if i else "left", overflow="fold")
    for row in cells:
        result.add_row(*row)
    return result


def pose_error(position: float, angle: float, motion: str) -> str:
    """A distance in m and an angle in rad, in words; an object on a line has no angle."""
    return f"{1e3 * position:.1f} mm" + ("" if motion == "line" else f", {angle:.4f} rad")
