"""Compare methods over seeded tasks. ``docs/studies.md`` defines every figure that is reported."""

from .design import Protocol, Study, Variant, draw_task
from .running import run_study

__all__ = ["Protocol", "Study", "Variant", "draw_task", "run_study"]
