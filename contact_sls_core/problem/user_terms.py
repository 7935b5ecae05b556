"""Checks on a user's own costs and constraints, so that a mistake in one is named at once."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from ..exceptions import InputError
from ..policy.tube import Tube
from ..scene.scenario import Scenario
from ..terms.constraint import Bounds, Constraint, Enforcement
from ..terms.cost import Cost
from ..terms.term import Jacobian, Term
from .constraint_set import ConstraintSet
from .trajectory import Trajectory, displaced, standing_still

Kind = TypeVar("Kind", bound=Term)

_PROBE_RADIUS = 0.01  # m or rad: the half-width of the tube in which terms are tried
_PROBE_STEP = 1e-6
_PROBE_SAMPLES = 16
_SHORT_HORIZON = 2


def checked_costs(scenario: Scenario, costs: Iterable[Cost]) -> tuple[Cost, ...]:
    """Return the costs as a tuple, after trying each near the scenario's start.

    Raises:
        InputError: One is no `Cost`, or its values or derivatives are wrong.
    """
    return _checked(scenario, costs, Cost, "costs")  # type: ignore[type-abstract]


def checked_constraints(
    scenario: Scenario, constraints: Iterable[Constraint]
) -> tuple[Constraint, ...]:
    """Return the constraints as a tuple, after trying each near the scenario's start.

    Raises:
        InputError: One is no `Constraint`, its name is taken, or its values, derivatives or
            bounds are wrong.
    """
    terms = _checked(scenario, constraints, Constraint, "constraints")  # type: ignore[type-abstract]
    taken = {label.name for label in ConstraintSet(scenario).labels} if terms else set()
    for term in terms:
        if term.name in taken:
            raise InputError(f"two constraints are called {term.name!r}; set the name of one")
        taken.add(term.name)
        if term.enforcement is not Enforcement.RUNS:
            _check_bounds(scenario, term)
    return terms


def _checked(scenario: Scenario, terms: Any, kind: type[Kind], what: str) -> tuple[Kind, ...]:
    if not isinstance(terms, Iterable) or isinstance(terms, str):
        raise InputError(f"{what} must be a list of {kind.__name__} objects, got {terms!r}")
    terms = tuple(terms)
    for term in terms:
        if not isinstance(term, kind):
            raise InputError(f"each of {what} must be an instance of {kind.__name__}, got {term!r}")
        if not (isinstance(term.name, str) and term.name.strip()):
            raise InputError(f"the name of {type(term).__name__} must be text, got {term.name!r}")
        if term.curvature is not None and not 0.0 <= term.curvature < np.inf:
            raise InputError(f"the curvature of {term.name!r} must be finite and at least 0")
        for horizon in (scenario.horizon, _SHORT_HORIZON):
            _check_values(term, _probes(scenario, horizon))
        _check_jacobian(scenario, term)
    return terms


def _probes(scenario: Scenario, horizon: int, radius: float = _PROBE_RADIUS) -> Trajectory:
    """Return trajectories at corners of a tube about the start."""
    space = scenario.space
    shape = (_PROBE_SAMPLES, horizon + 1, space.size + space.n_joints)
    corners = radius * np.random.default_rng(0).choice([-1.0, 1.0], shape)
    return displaced(space, standing_still(scenario, horizon), corners)


def _check_values(term: Term, probes: Trajectory) -> None:
    horizon = probes.commands.shape[1]
    advice = "values must take any horizon, and leading axes as in path.states[..., 0]"
    try:
        batch, single = term.rows(probes), term.rows(probes.select(0))
    except (IndexError, ValueError) as error:
        raise InputError(f"{term.name!r} failed on {horizon} steps ({error}); {advice}") from error
    if single.ndim != 2 or len(single) not in (horizon, horizon + 1):
        raise InputError(
            f"the values of {term.name!r} have the shape {single.shape} on a horizon of {horizon}; "
            f"they need {horizon + 1} steps, or {horizon} if they use the commands"
        )
    if not np.all(batch < np.inf if isinstance(term, Constraint) else np.isfinite(batch)):
        raise InputError(f"the values of {term.name!r} are not finite near the start")
    if batch.shape[1:] != single.shape or not np.allclose(batch[0], single):
        raise InputError(f"{term.name!r} treats a batch of trajectories differently; {advice}")


def _check_jacobian(scenario: Scenario, term: Term) -> None:
    space, path = scenario.space, _probes(scenario, scenario.horizon).select(0)
    n, values, jacobian = space.size, term.rows(path), term.jacobian(space, path)
    shape = (*values.shape, n + space.n_joints)
    if not isinstance(jacobian, Jacobian) or np.shape(jacobian.stage) != shape:
        raise InputError(f"the jacobian of {term.name!r} must be a Jacobian with a {shape} stage")
    change = np.random.default_rng(1).uniform(-1.0, 1.0, (len(path.states), shape[-1]))
    change[-1, n:] = 0.0
    predicted = np.einsum("krw,kw->kr", jacobian.stage, change[: len(values)])
    if jacobian.next_state is not None:
        predicted[: scenario.horizon] += np.einsum(
            "krn,kn->kr", jacobian.next_state, change[1:, :n]
        )
    used = np.isfinite(values)
    ahead, behind = (
        term.rows(displaced(space, path, sign * _PROBE_STEP * change))[used] for sign in (1, -1)
    )
    found = (ahead - behind) / (2.0 * _PROBE_STEP)
    agrees = np.abs(predicted[used] - found) <= 1e-3 * np.abs(found).max(initial=0.0) + 1e-6
    if agrees.size and agrees.mean() < 0.9:  # a kink may spoil a few
        raise InputError(
            f"the jacobian of {term.name!r} disagrees with finite differences; a step's values may "
            "depend only on its own state and command, and on the following state"
        )


def _check_bounds(scenario: Scenario, term: Constraint) -> None:
    space, still = scenario.space, standing_still(scenario, scenario.horizon)
    middles = space.flat(still.states), still.commands
    sides = (middle + sign * _PROBE_RADIUS for middle in middles for sign in (-1.0, 1.0))
    bounds = term.bounds(Tube(space, still.states, *sides))
    worst = term.rows(_probes(scenario, scenario.horizon)).max(axis=0)
    if not isinstance(bounds, Bounds) or np.size(bounds.upper) != worst.size:
        raise InputError(f"the bounds of {term.name!r} must be Bounds of the shape {worst.shape}")
    upper = np.reshape(bounds.upper, worst.shape)
    if not np.all(upper < np.inf):
        raise InputError(
            f"{term.name!r} has no bound over a tube, which the certificate needs; set its "
            "curvature (0 if it is linear), or override bounds"
        )
    if np.any(worst > upper + 1e-8):
        raise InputError(
            f"the bound of {term.name!r} is exceeded inside a tube about the start; raise its "
            "curvature, or correct its bounds"
        )
