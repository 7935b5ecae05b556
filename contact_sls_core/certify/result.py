"""What a method hands back."""

from typing import NamedTuple

from ..policy.certificate import Certificate
from ..policy.controller import Policy
from ..policy.tube import Tube
from ..scene.scenario import Scenario


class Result(NamedTuple):
    """The parts of a `Plan` that a method makes.

    It has a scenario only if the method changed that, and skills if it is a chain of legs.
    """

    policy: Policy
    tube: Tube
    certificate: Certificate
    scenario: Scenario | None = None
    skills: tuple[str, ...] = ()
