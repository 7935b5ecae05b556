"""This package builds RViz markers from a plan and a state. It needs no TF tree and no node."""

from .live import live_markers
from .planned import plan_markers

__all__ = ["live_markers", "plan_markers"]
