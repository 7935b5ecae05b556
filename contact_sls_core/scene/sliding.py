"""The older name for planning with the physical model."""

from .scenario import Scenario
from .support import friction_radii

__all__ = ["friction_radii", "on_table"]


def on_table(scenario: Scenario) -> Scenario:
    """Return ``scenario.with_model("physical")``.

    Raises:
        InputError: A planar object has no flat base.
    """
    return scenario.with_model("physical")
