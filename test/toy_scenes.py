"""Small scenarios whose outcomes are known in closed form."""

from dataclasses import replace

import numpy as np

import contact_sls_core as cs
from contact_sls_core.problem.trajectory import policy_along, standing_still

DRIFT = 0.01


def drifting_ball(**changes):
    """A ball that nothing touches. In each of two steps it drifts by a uniform draw."""
    pusher = cs.load_scenario("pusher")
    scenario = replace(
        pusher,
        goal=pusher.x0[1:],
        horizon=2,
        uncertainty=cs.Uncertainty(position_drift=DRIFT),
        terminal_set=type(pusher.terminal_set)(),
        goal_tolerance=type(pusher.terminal_set)(),
    )
    scenario = replace(scenario, **changes)
    return scenario, policy_along(scenario, standing_still(scenario, 2))


def exit_probability(scenario, tube):
    """The chance that the drifting ball leaves the tube, by integrating over its first draw."""
    lower, upper = (bounds[1:, 1] - scenario.x0[1] for bounds in (tube.lower, tube.upper))
    first = np.linspace(-DRIFT, DRIFT, 40_001)[1::2]
    room = np.minimum(upper[1] - first, DRIFT) - np.maximum(lower[1] - first, -DRIFT)
    inside = (lower[0] <= first) & (first <= upper[0])
    return 1.0 - np.mean(inside * np.maximum(room, 0.0)) / (2 * DRIFT)


def tolerance_missed_with(probability):
    """The two draws add up to a triangular distribution, whose tails are squares."""
    return 2 * DRIFT * (1.0 - np.sqrt(probability))
