"""Add a title above a figure, and a single legend below it."""

import math
import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine


def label(
    figure: Figure,
    title: str,
    sources: Sequence[Axes] = (),
    columns: int = 8,
    notes: Sequence[str] = (),
) -> None:
    """Add a title and a legend to the figure.

    Args:
        figure: This figure is labelled, and its layout leaves room for the legend.
        title: This text is shown literally, so a dollar sign does not start a formula.
        sources: The legend lists every label in these axes, or in all axes if none are given.
        columns: The legend has this many columns.
        notes: Each of these sentences starts a new line under the title.
    """
    width = int(10.5 * figure.get_figwidth())
    lines = [line for text in (title, *notes) for line in textwrap.wrap(text, width, max_lines=3)]
    figure.suptitle("\n".join(lines), parse_math=False, fontsize=11)
    entries = {
        name: handle
        for axes in sources or figure.axes
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="lower center", ncols=columns, frameon=False)
    room = (0.15 + 0.22 * math.ceil(len(entries) / columns)) / figure.get_figheight()
    figure.set_layout_engine(ConstrainedLayoutEngine(rect=(0.0, room, 1.0, 1.0 - room)))
