"""From nothing to good trajectories: many short searches on a coarse grid, then continuation."""

import math
from dataclasses import replace

import numpy as np

from ..scene.scenario import Scenario
from .caution import NO_CAUTION, Caution
from .constraints import Constraints
from .control import Control
from .descent import Descent
from .resampling import coarsened, resampled
from .scales import constraint_penalty, object_size
from .starts import contact_seeking_starts
from .trajectory import Trajectory

_COARSE_STEPS = 25
_EXPLORE_SHARE = 0.35  # of a time budget
_MARGIN = 0.004  # m or rad kept from every constraint until a tube is known


def explore(
    scenario: Scenario,
    control: Control,
    rng: np.random.Generator,
    starts: int,
    kappas: tuple[float, ...],
    kind: type[Descent] = Descent,
    exact: bool = False,
    caution: Caution = NO_CAUTION,
    hold: bool = True,
) -> list[Descent]:
    """Descend from ``starts`` first guesses, halving the field once; the best come first.

    The starts take turns among ``kappas``; with ``hold``, the first stays in the start posture.
    Results that have merged are listed once.
    """
    coarse = replace(coarsened(scenario, _COARSE_STEPS), kappa=max(kappas))
    guesses = contact_seeking_starts(coarse, Constraints(coarse), starts + (not hold), rng)[
        not hold :
    ]
    still = np.tile(coarse.x0, (coarse.horizon + 1, 1))
    penalty = constraint_penalty(scenario)
    field = [
        kind(
            coarse,
            control,
            Trajectory(still, commands),
            kappas[i % len(kappas)],
            penalty,
            _MARGIN,
            exact,
            caution,
        )
        for i, commands in enumerate(guesses)
    ]

    def first_leg(descent: Descent) -> None:
        descent.begin()
        descent.run(9, share=_EXPLORE_SHARE)

    control.map(first_leg, field)
    field = _ranked(field)[: max(starts // 2, 1)]
    control.map(lambda descent: descent.run(14, 5e-3, _EXPLORE_SHARE), field)
    return _ranked(field)


def reconsidered(scenario: Scenario, coarse: Descent, caution: Caution) -> Descent:
    """A coarse result optimised on under the weights of ``scenario`` and another caution."""
    weights = coarsened(scenario, coarse.scenario.horizon).weights
    descent = replace(coarse, scenario=replace(coarse.scenario, weights=weights), caution=caution)
    descent.reprice()
    descent.run(8, 5e-3, _EXPLORE_SHARE)
    return descent


def on_full_grid(scenario: Scenario, coarse: Descent) -> Descent:
    """The same search at the scenario's own horizon."""
    full = replace(scenario, kappa=coarse.scenario.kappa)
    descent = replace(coarse, scenario=full, path=resampled(scenario, coarse.path), multipliers=0.0)
    descent.settle(coarse.kappa, coarse.exact)
    return descent


def from_guess(
    scenario: Scenario,
    control: Control,
    guess: Trajectory,
    kappa: float,
    kind: type[Descent] = Descent,
    exact: bool = False,
) -> Descent:
    """A search that goes on from an earlier trajectory, which may have another start or horizon."""
    descent = kind(
        scenario, control, resampled(scenario, guess), kappa, constraint_penalty(scenario)
    )
    descent.settle(kappa, exact)
    return descent


def press_on(descent: Descent) -> bool:
    """Raise the weight of the goal if the path ends near or past its tolerance; says if it did."""
    scenario = descent.scenario
    hopeless = scenario.goal_error(descent.path.states[-1])[0] > 2.0 * object_size(scenario.scene)
    if hopeless or goal_miss(scenario, descent.path) < 0.8:
        return False
    descent.scenario = replace(
        scenario, weights=replace(scenario.weights, terminal=5.0 * scenario.weights.terminal)
    )
    descent.reprice()
    return True


def goal_miss(scenario: Scenario, path: Trajectory) -> float:
    """The final error as a multiple of the goal tolerance."""
    (position, angle), allowed = scenario.goal_error(path.states[-1]), scenario.goal_tolerance
    return float(max(position / max(allowed.position, 1e-12), angle / max(allowed.angle, 1e-12)))


def _ranked(field: list[Descent]) -> list[Descent]:
    kept: list[Descent] = []
    for descent in sorted(field, key=lambda descent: descent.merit):
        apart = (np.abs(descent.path.commands - other.path.commands).max() > 0.1 for other in kept)
        if math.isfinite(descent.merit) and all(apart):
            kept.append(descent)
    return kept
