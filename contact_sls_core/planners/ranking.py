"""The order among the results of one solve, of which the best is returned."""

from ..certify.checks import DISTURBED, EXACT, GOAL, TUBE
from ..certify.result import Result
from ..certify.slack import slack
from ..policy.caveats import looseness
from ..policy.certificate import COLLISIONS, MESHES
from ..scene.scenario import Scenario

# A safe plan beats one that gets nearer.
_BY_GRAVITY = (EXACT, DISTURBED, TUBE, COLLISIONS, MESHES, GOAL)


def weakness(result: Result) -> float:
    """Return the part of its runs that fail in the result's worst cell, or 0 if they are few."""
    cell = result.certificate.worst_cell
    return cell.failures / cell.runs if cell and cell.is_weak else 0.0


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
    if GOAL in failed and any(check.cut_short for check in certificate.checks):
        failed.remove(DISTURBED)
    if unproved := DISTURBED in failed and not certificate.rollouts:
        failed |= {TUBE, GOAL} if scenario.robust_goal else {TUBE}
    misses = certificate.position_error > scenario.goal_tolerance.distance
    faults = [*(name in failed for name in _BY_GRAVITY), misses, unproved]
    width = looseness(scenario, result.tube)
    drops = certificate.drop_step is not None
    loose = max(width, 1.0) + drops if certificate.certified else 0.0
    return faults, loose, weakness(result), certificate.position_error, width
