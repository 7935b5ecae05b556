"""A trajectory on the full grid with its feedback, and how such candidates are ranked."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..feedback.design import Feedback
from ..optimize.iterate import Iterate
from ..problem.trajectory import Trajectory


class Defects(NamedTuple):
    """What is known to stand between a candidate and a good certificate, the gravest first.

    As tuples they compare in that order, so the candidate with the lesser defects is smaller. One
    stops short if no goal is checked, and it leaves most of the way to the goal undone. A tube
    also counts as loose if the object drops along the way. One is doubtful if its few pilots come
    near to a loose tube or miss the goal, so that a proof would probably be wasted.
    """

    no_policy: bool = False
    breaks_constraint: bool = False
    collides: bool = False
    misses_goal: bool = False
    loose_tube: bool = False
    stops_short: bool = False
    doubtful: bool = False


NO_DEFECTS = Defects()
ONLY_SHORT = Defects(stops_short=True, doubtful=True)
ONLY_LOOSE = Defects(loose_tube=True, stops_short=True, doubtful=True)
NO_POLICY = Defects(no_policy=True)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A trajectory, and what has been found out about it. Each stage returns a new one.

    Attributes:
        iterate: The trajectory and the optimiser's state.
        search_kappa: The smoothing under which it was found, which also scales its feedback's.
        guide: In the physical model, the pessimistic trajectory that ``iterate`` tracks.
        weight_raises: How often the penalty or the goal's weight was raised.
        feedback: The policy along the trajectory, unless it has none yet or its design failed.
        score: The policy's cost under uncertainty, from the pilot rollouts.
        rollouts: The pilots, and after tightening the rollouts that give the tube its shape. It is
            None if nothing is uncertain.
        defects: What is known to be wrong with it.
        breach: By how much its tube is expected to break a constraint, in m or rad.
        tightened: Whether it has been through tightening, and so is ready for a proof.
        untightened: If tightening failed, this is its policy from before, whose pilots did well.
    """

    iterate: Iterate
    search_kappa: float = 0.0
    guide: Iterate | None = None
    weight_raises: int = 0
    feedback: Feedback | None = None
    score: float = math.inf
    rollouts: Trajectory | None = None
    defects: Defects = NO_POLICY
    breach: float = 0.0
    tightened: bool = False
    untightened: Feedback | None = None

    @property
    def rank(self) -> tuple[Defects, float]:
        """The better candidate has the lower rank: first by its defects, then by its score."""
        return self.defects, self.score if self.feedback else self.iterate.merit
