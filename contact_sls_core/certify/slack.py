"""Whether a tube is so wide that a narrower one is worth more work."""

from ..models.wandering import COLUMNS, wandering_ranges
from ..policy.caveats import looseness
from ..policy.tube import Tube
from ..scene.scenario import Scenario

_RARE_RUNS = 1.5  # under the model's error, the rarest runs of any plan widen its tube by this


def slack(scenario: Scenario, tube: Tube) -> float:
    """Return the tube's `looseness`, without what the model's error adds.

    No other plan would avoid that, so it is no reason to search on.
    """
    turn, ranges = float(scenario.goal_error(scenario.x0)[1]), wandering_ranges(scenario)
    shifted = looseness(scenario, tube, turn * ranges[len(COLUMNS)])
    return min(shifted, looseness(scenario, tube) / (_RARE_RUNS if ranges.any() else 1.0))
