"""RViz markers, as pure functions of a plan and a state. They need no TF tree and no node."""

from .live import live_markers
from .planned import plan_markers

__all__ = ["live_markers", "plan_markers"]
