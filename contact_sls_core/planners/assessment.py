"""What a leg's rollouts show to be wrong with it, before any proof is spent on it."""

from dataclasses import replace

import numpy as np

from ..certify.collisions import collision_check
from ..certify.envelope import Envelope
from ..certify.options import TubeOptions, filled
from ..certify.proof import Prover
from ..certify.slack import slack
from ..policy.caveats import abrupt_step, common_drop
from ..policy.tube import Tube
from ..problem.constraint_set import ROUNDING
from ..problem.problem import Problem
from ..problem.trajectory import Trajectory, joined
from ..terms.clearance import SweptClearances
from ..terms.constraint import Enforcement
from .leg import Defects, Leg

_LARGEST_VIOLATION = 0.005  # m or rad; a path that breaks a constraint by less may yet be moved
_SHORT = 0.5  # without a goal tolerance, a plan that leaves this part of the way undone stops short
_DOUBTFUL = 0.8  # of a loose tube, if pilots fill it


def tube_of(
    problem: Problem, leg: Leg, options: TubeOptions, scale: float, clip: bool = True
) -> Tube:
    """Return the tube of the leg's rollouts at ``scale``, or else its analytic tube."""
    if leg.rollouts is None:
        assert leg.analytic is not None
        return leg.analytic.tube(1.0, clip)
    return Envelope.of(problem.scenario, leg.policy, leg.rollouts, options).tube(scale, clip)


def screened(problem: Problem, leg: Leg, options: TubeOptions) -> Leg:
    """Return the leg with the defects of its path, and with the doubts that its pilots raise."""
    scenario, path = problem.scenario, Trajectory(leg.policy.states, leg.policy.commands)
    loose = 0.0
    if leg.rollouts is not None:
        loose = slack(scenario, tube_of(problem, leg, options, filled(options.least_scale)))
    first, last = scenario.goal_error(path.states[[0, -1]])[0]
    is_short = last > max(_SHORT * first, scenario.default_tolerance.distance)
    ends = path.states[-1] if leg.rollouts is None else leg.rollouts.states[:, -1]
    strays = scenario.robust_goal and np.max(scenario.goal_ratio(ends)) > 1.0
    defects = Defects(
        breaks_constraint=problem.constraints.values(path).max(initial=0.0) > _LARGEST_VIOLATION,
        collides=not collision_check(scenario.clearance_scene, path.states).passed,
        misses_goal=bool(scenario.goal_ratio(path.states[-1]) > 1.0),
        loose=loose > 1.0 or abrupt_step(scenario, path.states) is not None,
        stops_short=not scenario.checks_goal and bool(is_short),
        doubtful=not leg.is_sampled and bool(strays or loose > _DOUBTFUL),
    )
    return replace(leg, defects=defects)


def sampled(
    problem: Problem,
    leg: Leg,
    prover: Prover,
    options: TubeOptions,
    scales: tuple[float, float],
    also_held: Trajectory | None = None,
) -> Leg:
    """Return the leg with the rollouts that shape its tube, and with the defects that they show.

    ``scales`` are the recipe's `tube_scales`. The paths ``also_held`` shape the tube too.

    Raises:
        Interrupted: The solve must stop.
    """
    scenario, options, leg = problem.scenario, leg.tube or options, replace(leg, is_sampled=True)
    reaching, misses, drops, jams = [], False, False, False
    if scenario.is_uncertain:
        shaping, random = prover.of(problem, options).shaping_rollouts(leg.policy)
        leg = replace(leg, rollouts=shaping if also_held is None else joined(shaping, also_held))
        misses = leg.arrives and scenario.robust_goal and not random.reached_goal.all()
        drops = common_drop(scenario, random.paths.states) is not None
        jams, reaching = not np.isfinite(random.paths.states[:, -1]).all(), [random.paths]
    if not leg.has_room:
        problem = with_waived_clearances(problem, tube_of(problem, leg, options, scales[1]))
    constraints = problem.constraints
    tube = tube_of(problem, leg, options, scales[0] if leg.has_room else 1.0)
    breaches = [constraints.bounds(tube).upper, *(constraints.reached_by(p)[1] for p in reaching)]
    if leg.has_room and leg.rollouts and (runs := constraints.rows_with(Enforcement.RUNS)).any():
        rows, reached = constraints.reached_by(leg.rollouts)
        breaches.append(reached[:, runs[rows]])
    breach, found = (
        max(float(one.max(initial=0.0)) for one in breaches),
        screened(problem, leg, options).defects,
    )
    defects = found._replace(
        breaks_constraint=found.breaks_constraint or jams or breach > ROUNDING,
        misses_goal=found.misses_goal or misses,
        loose=found.loose or drops,
        cramped=leg.defects.cramped,
    )
    return replace(leg, defects=defects, breach=breach)


def with_waived_clearances(problem: Problem, tube: Tube) -> Problem:
    """Return the problem in which only the runs must keep the links' clearances that need it.

    Joints that follow the object move together. A box about them then has corners that no run
    comes near, such as those with the tool in the table.
    """
    scene = problem.scenario.scene
    if not scene.clearances:
        return problem
    bounds = SweptClearances(problem.scenario).bounds(tube).upper
    needy = (
        index
        for index, gap in enumerate(scene.clearances)
        if max(scene.shapes[gap.first].body, scene.shapes[gap.second].body) >= 0
        and bounds[:, index].max() > ROUNDING >= bounds[0, index]
    )
    return problem.waiving(tuple(needy))
