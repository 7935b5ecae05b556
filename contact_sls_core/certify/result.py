"""What a method hands back."""

from typing import NamedTuple

from ..policy.certificate import Certificate
from ..policy.controller import Policy
from ..policy.tube import Tube


class Result(NamedTuple):
    """The parts of a `Plan` that a method makes."""

    policy: Policy
    tube: Tube
    certificate: Certificate
