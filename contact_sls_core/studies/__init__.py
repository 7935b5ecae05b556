"""Compare methods over seeded tasks. ``docs/reference/studies.md`` defines every figure."""

from .design import Protocol, Study, Variant, draw_task
from .running import run_study

__all__ = ["Protocol", "Study", "Variant", "draw_task", "run_study"]
