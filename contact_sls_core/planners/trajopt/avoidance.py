"""Keeping shapes apart that the scenario pairs with nothing, once a trajectory makes them collide.

A hand has thousands of such pairs, which is too many to measure in every iteration.
"""

from dataclasses import replace

import numpy as np

from ...certify.collisions import find_collisions, unpaired_shapes
from ...contact.system import distances_of
from ...optimize.iterate import Iterate
from ...problem.problem import Problem
from ...scene.description import Clearance
from ...scene.extents import object_radius
from ...terms.robustness import ProximityCost

_REACH = 0.1  # radii of the object; two such shapes are priced once they are this near
_WEIGHT = 2000.0  # the cost if they touch throughout the plan


def with_avoidance(guide: Iterate, exact: Iterate) -> Iterate | None:
    """Return the guide with a cost on the collisions of its ``exact`` rollout, or None if none.

    The cost is on all shapes of two colliding bodies that come near each other.
    """
    scenario, states = exact.problem.scenario, exact.path.states
    whole, pairs = unpaired_shapes(scenario.scene)

    def bodies(pair: tuple[int, int]) -> frozenset[int]:
        return frozenset(whole.shapes[index].body for index in pair)

    colliding = {bodies(pair) for pair in find_collisions(scenario.clearance_scene, states).times}
    if not colliding:
        return None
    pairs = tuple(pair for pair in pairs if bodies(pair) in colliding)
    distances = distances_of(whole, pairs).at(states)
    reach = _REACH * object_radius(whole)
    near = np.flatnonzero((distances.min(axis=0) < reach) & (distances[0] > 0.0))
    if not len(near):
        return None
    # The start is given, so a pair that begins within reach need only keep its distance.
    gaps = (Clearance(*pairs[i], min(float(distances[0, i]) - reach, 0.0)) for i in near)
    apart = replace(scenario, scene=replace(whole, clearances=tuple(gaps)))
    own = guide.problem
    costs = (*own.user_costs, ProximityCost(apart, reach, _WEIGHT))
    problem = Problem.of(own.scenario, costs, own.user_constraints, own.regularization)
    return guide.updated(problem=problem)
