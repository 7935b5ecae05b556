"""The page's HTML. Every text is escaped here, since it may come from a user's files."""

from html import escape

GOOD, DOUBTFUL, BAD = "#1a7f45", "#a35c00", "#c22020"

STYLE = """<style>
.mantine-Slider-root + .mantine-NumberInput-root {display: none}
.mantine-Slider-markLabel {color: #c22020; font-weight: bold; white-space: nowrap}
.mantine-Slider-mark {background: #c22020 !important; border-color: #c22020 !important}
.over-scene {position: fixed; left: 0.6em; z-index: 5; width: max-content; padding: 0.3em 0;
  max-width: max(16em, min(32em, 100vw - 26em)); border-radius: 0.3em; background: #fffffff0;
  box-shadow: 0 0 0.3em #0004}
body:has(.over-scene[role=status]) .mantine-Notifications-root {display: none}
</style>"""
"""The slider's number field gives way to a `NumberField`, and viser's notices to the `banner`."""


def paragraphs(*texts: str, heading: str = "", color: str = "inherit") -> str:
    """Return a block with a bold ``heading`` and a paragraph for each of ``texts``."""
    parts = [f'<b style="color:{color};font-size:1.15em">{escape(heading)}</b>'] * bool(heading)
    parts += [f'<p style="margin:0.3em 0">{escape(text)}</p>' for text in texts if text]
    return block("".join(parts)) if parts else ""


def fault(text: str) -> str:
    """Return a red line."""
    return block(f'<span role="alert" style="color:{BAD}">{escape(text)}</span>')


def folded(summary: str, html: str) -> str:
    """Return ``html`` behind a line that unfolds it."""
    return block(f"<details><summary>{escape(summary)}</summary>{html}</details>")


def banner(html: str, fraction: float | None = None) -> str:
    """Return ``html`` at the top of the scene, where no scrolling hides it, with a progress bar."""
    if fraction is not None:
        html += block(f'<progress value="{fraction:.3f}" style="width:16em"></progress>')
    place = "top:0.6em;max-height:45vh;overflow:auto"
    return f'<div class="over-scene" role="status" style="{place}">{html}</div>'


def legend(entries: list[tuple[tuple[int, int, int], str, str]]) -> str:
    """Return a legend at the bottom of the scene. An entry is a colour, a symbol and a text."""
    rows = "".join(
        f'<div><b style="display:inline-block;width:1.4em;color:rgb{color}">{symbol}</b>'
        f"{escape(text)}</div>"
        for color, symbol, text in entries
    )
    inner = block(f"<details open><summary>Legend</summary>{rows}</details>")
    return f'<div class="over-scene" style="bottom:0.6em;font-size:0.9em">{inner}</div>'


def block(html: str) -> str:
    """Return ``html`` with the panel's margins."""
    return f'<div style="padding:0.2em 0.8em;font-size:0.85em;overflow-wrap:anywhere">{html}</div>'
