"""The order among the results of one solve, of which the best is returned."""

from ..certify.checks import DISTURBED, EXACT, GOAL, TUBE
from ..certify.result import Result
from ..models.wandering import COLUMNS, wandering_ranges
from ..policy.caveats import looseness
from ..policy.certificate import COLLISIONS, MESHES
from ..policy.tube import Tube
from ..scene.scenario import Scenario

# A safe plan beats one that gets nearer.
_BY_GRAVITY = (EXACT, DISTURBED, TUBE, COLLISIONS, MESHES, GOAL)


def slack(scenario: Scenario, tube: Tube) -> float:
    """Return the tube's `looseness`, without the shift that the model's error adds to the turn.

    No other plan would avoid that, so it is no reason to search on.
    """
    turn = float(scenario.goal_error(scenario.x0)[1])
    return looseness(scenario, tube, turn * wandering_ranges(scenario)[len(COLUMNS)])


def has_weak_cell(result: Result) -> bool:
    """Return whether the result fails often in some cell."""
    return (cell := result.certificate.worst_cell) is not None and cell.is_weak


def is_good(scenario: Scenario, result: Result) -> bool:
    """Return whether the result is certified, with a useful tube and no common drop."""
    certificate = result.certificate
    steady = certificate.certified and certificate.drop_step is None
    return steady and slack(scenario, result.tube) <= 1.0


def shortfall(scenario: Scenario, result: Result) -> tuple[list[bool], float, float, float, float]:
    """Order results by failed checks, a drop or loose tube, their worst cell and their errors.

    A result without rollouts has passed no check that rests on them, and among equals one with
    rollouts tells the user more.
    """
    certificate = result.certificate
    failed = {check.name for check in certificate.checks if not check.passed}
    if unproved := DISTURBED in failed and not certificate.rollouts:
        failed |= {TUBE, GOAL} if scenario.robust_goal else {TUBE}
    misses = certificate.position_error > scenario.goal_tolerance.distance
    faults = [*(name in failed for name in _BY_GRAVITY), misses, unproved]
    width = looseness(scenario, result.tube)
    drops = certificate.drop_step is not None
    loose = max(width, 1.0) + drops if certificate.certified else 0.0
    cell = certificate.worst_cell
    weakness = cell.failures / cell.runs if cell and cell.is_weak else 0.0
    return faults, loose, weakness, certificate.position_error, width
