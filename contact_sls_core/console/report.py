"""Print a command's result on stdout, as text or as strict JSON, and its notes on stderr."""

import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..policy.certificate import Check
from ..studies.strict_json import to_json

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Report:
    """A report holds the result of a command, both for programs and for people.

    Attributes:
        data: This is the object that ``--json`` prints.
        text: These lines and tables are printed when ``--json`` is not given.
        succeeded: The exit code is 0 if this is true.
    """

    data: dict[str, Any]
    text: Sequence[str | Table] = ()
    succeeded: bool = True

    def print(self, as_json: bool) -> None:
        """Write the report to stdout, either as JSON or as text."""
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
    """Print a message that is not part of the result to stderr."""
    print(literal(message).plain, file=sys.stderr, flush=True)


def literal(value: Any) -> Text:
    """Return ``value`` as text in which Rich markup and terminal control codes have no effect."""
    return Text(_CONTROL.sub("?", str(value)))


def table(rows: Iterable[Sequence[Any]], header: Sequence[str] = (), align: Any = "left") -> Table:
    """Return a table of `literal` cells. ``align`` applies to every column but the first."""
    cells = [[literal(cell) for cell in row] for row in rows]
    result = Table(box=box.SIMPLE_HEAD if header else None, show_header=bool(header))
    result.show_edge = result.pad_edge = False
    for i, title in enumerate(header or [""] * len(cells[0])):
        result.add_column(literal(title), justify=align if i else "left", overflow="fold")
    for row in cells:
        result.add_row(*row)
    return result


def check_outcome(check: Check) -> str:
    """Return a check's status and what it found, with a failure in capitals."""
    return f"{check.status if check.passed else 'FAILED'}: {check.detail}"
