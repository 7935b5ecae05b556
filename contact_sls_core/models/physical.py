"""The physical model, which allows for what every real cell adds to a scenario."""

from ..base.arrays import Array
from ..contact.lag import pace_for
from ..policy.pace import Pace
from ..scene.laws import PhysicalLaws
from ..scene.scenario import Scenario
from .base import ContactModel

_DEFAULTS = {"tube": {"corner_rollouts": 32, "least_scale": 1.0}}


class PhysicalModel(PhysicalLaws, ContactModel):
    """Dry friction holds the object, the joints lag, and no shape is known exactly."""

    defaults = _DEFAULTS

    def pace(self, scenario: Scenario, commands: Array) -> Pace:
        return pace_for(scenario, commands)
