"""The options of the choice among feedback designs."""

from dataclasses import dataclass

from ..base.option_fields import OptionGroup


@dataclass(frozen=True)
class FeedbackOptions(OptionGroup):
    """How policies are compared."""

    pilots: int = 16
    """Each policy is tried on this many rollouts at the corners of the uncertainty."""
