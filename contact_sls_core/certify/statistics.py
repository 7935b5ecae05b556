"""The arithmetic of the certificate's probability and confidence."""

import math
from typing import NamedTuple

from scipy.special import bdtr, betaincinv

from ..policy.certificate import CONFIDENCE, PROBABILITY


class Attempt(NamedTuple):
    """One try to certify a policy on fresh rollouts. The attempts of a solve count from 1."""

    number: int

    @property
    def risk(self) -> float:
        """This is the chance that the attempt may be wrong. Each takes half of what is left."""
        return (1.0 - CONFIDENCE) / 2**self.number

    @property
    def rollouts(self) -> int:
        """A policy that falls short of the promise passes this many with at most that chance."""
        return math.ceil(math.log(self.risk) / math.log(PROBABILITY))


class RiskBudget:
    """The risk of a false certificate, which all attempts of one solve share."""

    def __init__(self) -> None:
        self._spent = 0

    def next_attempt(self) -> Attempt:
        """Spend some of the risk on one more attempt."""
        self._spent += 1
        return Attempt(self._spent)


def lower_confidence_bound(successes: int, trials: int, risk: float = 1.0 - CONFIDENCE) -> float:
    """Return the Clopper-Pearson bound, which exceeds the true chance with at most ``risk``."""
    return float(betaincinv(successes, trials - successes + 1, risk)) if successes else 0.0


def allowed_failures(trials: int) -> int:
    """Return the most failures among ``trials`` that the promised probability explains."""
    return next(k for k in range(trials + 1) if bdtr(k, trials, 1.0 - PROBABILITY) >= CONFIDENCE)
