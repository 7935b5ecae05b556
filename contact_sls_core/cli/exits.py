"""Say where the runs of a command left their tube."""

from collections.abc import Sequence

from ..policy.tube_exit import TubeExit

_NAMED = 5  # exits, in the text


def exit_rows(exits: Sequence[TubeExit | None]) -> list[tuple[str, str]]:
    """Return table rows that name the first few exits. ``exits`` has an entry for each run."""
    rows = [(f"exit of run {run}", str(found)) for run, found in enumerate(exits, 1) if found]
    more = [("further exits", f"{len(rows) - _NAMED}; --json lists all")] * (len(rows) > _NAMED)
    return rows[:_NAMED] + more
