"""Draw plans and runs. The plots need no display, and leave Matplotlib's global state alone."""

from .animation import animate
from .figures import plot_plan, plot_run
from .traces import Traces

__all__ = ["Traces", "animate", "plot_plan", "plot_run"]
