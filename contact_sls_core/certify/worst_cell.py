"""The search for the cell, within the declared ranges, in which a plan fails most often.

A cell that always fails may fill so little of the ranges that a proof never meets it. Such cells
lie near the corners. So corners are drawn, those that come nearest to a failure are varied, and the
worst is run again with fresh noise.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..policy.certificate import CellValue, WorstCell
from ..policy.controller import Policy
from ..policy.path import Trajectory
from ..policy.tube import Tube
from ..problem.problem import Problem
from ..runtime.context import SolveContext
from .checks import outcomes
from .draws import cell_axes
from .sampling import disturbed_rollouts

_CORNERS = 48  # are drawn first, at the least effort
_ROUNDS, _VARIED = 2, 16  # then so many are varied from the worst, in each of these rounds
_ELITE = 4  # cells are varied, and at the end tried this often each
_FLIP = 0.2  # the chance that a variation moves one value to the other end of its range
_RERUNS = 32


class Finding(NamedTuple):
    """The worst cell, and those of its fresh runs that did no worse than leave the tube."""

    cell: WorstCell
    strays: Trajectory


def worst_cell(
    problem: Problem,
    policy: Policy,
    tube: Tube,
    seed: tuple[int, ...],
    context: SolveContext,
    effort: int = 1,
) -> Finding | None:
    """Return the worst cell that 128 rollouts find for each unit of ``effort``, if cells differ.

    Raises:
        Interrupted: ``context`` says to stop.
    """
    scenario, rng = problem.scenario, np.random.default_rng(seed)
    if not (axes := cell_axes(scenario, policy)):
        return None

    def tried(cells: Array) -> tuple[Array, Array, Trajectory]:
        pins = {axis.name: column for axis, column in zip(axes, cells.T, strict=True)}
        stream = *seed, int(rng.integers(2**31))
        runs = disturbed_rollouts(scenario, policy, len(cells), stream, context, pins=pins)
        inside, faulty = outcomes(problem.constraints, tube, runs.paths)
        ratios = runs.goal_ratios if scenario.robust_goal else 0.0
        faulty |= np.greater(ratios, 1.0)
        nearness = np.minimum(np.fmax(_tube_ratios(tube, runs.paths.states), ratios), 1.0)
        return (~inside | faulty) + 0.5 * nearness, faulty, runs.paths

    cells = rng.choice([-1.0, 1.0], (effort * _CORNERS, len(axes)))
    scores = tried(cells)[0]
    for _ in range(_ROUNDS):
        parents = cells[np.argsort(-scores)[rng.integers(_ELITE, size=(2, effort * _VARIED))]]
        varied = np.where(rng.random(parents[0].shape) < 0.5, *parents)
        varied *= np.where(rng.random(varied.shape) < _FLIP, -1.0, 1.0)
        cells, scores = np.vstack([cells, varied]), np.append(scores, tried(varied)[0])
    elite = cells[np.argsort(-scores)[: effort * _ELITE]]
    worst = elite[tried(np.repeat(elite, _ELITE, axis=0))[0].reshape(-1, _ELITE).sum(1).argmax()]
    scores, faulty, paths = tried(np.tile(worst, (effort * _RERUNS, 1)))
    values = (
        CellValue(a.name, a.value(float(s)), a.unit) for a, s in zip(axes, worst, strict=True)
    )
    cell = WorstCell(tuple(values), len(scores), int((scores >= 1.0).sum()))
    return Finding(cell, paths.select((scores >= 1.0) & ~faulty))


def _tube_ratios(tube: Tube, states: Array) -> Array:
    """Return how far each run strays from the tube's middle after the start, in half-widths."""
    ratios = 1.0 - 2.0 * tube.margins(slice(None), states) / np.maximum(tube.width, 1e-12)
    return np.nan_to_num(ratios[:, 1:].max(axis=(1, 2)), nan=1.0)
