"""The interface of constraints."""

from enum import Enum, auto
from typing import NamedTuple

from ..base.arrays import Array
from ..policy.tube import Tube
from .term import Term


class Enforcement(Enum):
    """What the solver must keep inside a constraint."""

    TUBE = auto()
    """The whole tube must meet it."""

    ROLLOUTS = auto()
    """The tube is cut off at it, so only the rollouts themselves must keep clear."""

    RUNS = auto()
    """It binds what a box about the states does not describe, so only runs are checked."""

    SATURATION = auto()
    """The policy saturates at it, so only the nominal trajectory must meet it."""


class Label(NamedTuple):
    """How reports show one row: its name, and its unit once it is multiplied by ``scale``."""

    name: str
    unit: str
    scale: float = 1.0


class Bounds(NamedTuple):
    """The largest value of each row over a tube lies between ``attained`` and ``upper``.

    Attributes:
        upper: No state and command of the tube exceeds this, (steps, rows).
        attained: Some state and command of the tube reaches this, or None if that is unknown.
    """

    upper: Array
    attained: Array | None = None


class Constraint(Term):
    """A constraint whose `values` must be at most 0. A row is -inf at a step where it is not used.

    Write `values`, and either set `curvature` or override `bounds`. Scale the rows so that they
    are about metres or radians, because the solver's tolerances assume that.

    Attributes:
        unit: The unit of the values in reports.
        enforcement: What the solver must keep inside the constraint.
        remedy: What to change if no plan keeps it, as a clause of a rejected plan's reason.
    """

    unit: str = "m"
    enforcement: Enforcement = Enforcement.TUBE
    remedy: str = "leave that constraint more room, or declare less uncertainty if your cell allows"

    def labels(self, rows: int) -> list[Label]:
        """Return a label for each of the ``rows``. Rows that share a name are reported as one."""
        return [Label(self.name, self.unit)] * rows

    def bounds(self, tube: Tube) -> Bounds:
        """Bound the rows over every state and command of the tube. The certificate rests on it."""
        center, spread, remainder = self.value_range(tube)
        return Bounds(center + spread + remainder, center + spread - remainder)
