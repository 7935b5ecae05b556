"""What a method hands back."""

from typing import NamedTuple

from ..policy.certificate import Certificate
from ..policy.controller import Policy
from ..policy.tube import Tube
from ..scene.scenario import Scenario
from .envelope import Envelope


class Result(NamedTuple):
    """The parts of a `Plan` that a method makes.

    It has a scenario only if the method changed that, and an analytic tube if that was calibrated.
    """

    policy: Policy
    tube: Tube
    certificate: Certificate
    scenario: Scenario | None = None
    analytic: Envelope | None = None
