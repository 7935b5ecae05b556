"""The paper's model, which allows for nothing but what a scenario declares."""

from ..base.arrays import Array
from ..scene.laws import PaperLaws
from ..scene.scenario import Scenario
from .base import ContactModel

_DEFAULTS = {"tube": {"corner_rollouts": 64, "least_scale": 1.45}}


class PaperModel(PaperLaws, ContactModel):
    """The object resists in proportion to its speed, and the joints follow at once."""

    defaults = _DEFAULTS

    def pace(self, scenario: Scenario, commands: Array) -> None:
        return None
