"""The least distances over a tube, at its steps and between them, by branch and bound.

Between two steps, the tube's reference moves along a straight line, and its box changes linearly. A
cell is a part of that set, given by a range of time within the step and a part of the box.
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..policy.tube import Tube
from .distances import Distances
from .sweep import sufficient_bound

_SPLITS_PER_ROUND = 128
_ROUNDS = 48
_ROUNDS_IF_BROKEN = 12  # once a breach is certain, further rounds only make its size more exact


class _Cells(NamedTuple):
    """Cells in unit coordinates, which run from -1 to 1 across the box.

    The last coordinate is the time within the step, and runs from 0 to 1.
    """

    step: Array  # (cells,): the step at which the cell's motion begins
    pair: Array  # (cells,)
    row: Array  # (cells,): the step whose bound it counts for
    center: Array  # (cells, n + 1)
    half: Array  # (cells, n + 1)
    bound: Array  # (cells,): a lower bound on the distance

    def take(self, chosen: Array) -> "_Cells":
        return _Cells(*(part[chosen] for part in self))

    def joined(self, other: "_Cells") -> "_Cells":
        return _Cells(*map(np.concatenate, zip(self, other, strict=True)))


class _SweptTube:
    """A tube's boxes as offsets from its reference, with their changes over each step."""

    def __init__(self, tube: Tube) -> None:
        self._space, self._reference = tube.space, tube.reference
        self._offsets = 0.5 * (tube.upper + tube.lower) - tube.space.flat(tube.reference)
        self._radii = 0.5 * tube.width
        following = np.vstack([tube.reference[1:], tube.reference[-1]])
        self._motions = tube.space.difference(following, tube.reference)
        self._shifts, self._growths = (
            np.diff(part, axis=0, append=part[-1:]) for part in (self._offsets, self._radii)
        )

    def enclose(self, step: Array, center: Array, half: Array) -> tuple[Array, Array, Array]:
        """Return the states, motions and radii of the `Queries` whose sets hold the cells."""
        time, duration = center[:, -1:], half[:, -1:]
        radii = self._radii[step] + time * self._growths[step]
        offsets = self._offsets[step] + time * self._shifts[step] + center[:, :-1] * radii
        drifts = duration * (self._shifts[step] + center[:, :-1] * self._growths[step])
        radii = half[:, :-1] * (radii + duration * np.abs(self._growths[step]))
        motions = duration * self._motions[step]
        if self._space.object_motion.is_curved:
            # A box of rotation vectors is a box only about its own reference. About the cell's
            # centre it is warped by at most these terms, which follow from the Jacobians of SO(3).
            turn = self._space.turn
            turns = radii[:, turn] + np.abs(drifts[:, turn])
            size, away, swept = (
                np.linalg.norm(part, axis=1, keepdims=True)
                for part in (turns, offsets[:, turn], motions[:, turn])
            )
            warped = np.minimum(turns + size * (0.5 * away + 0.75 * size), size)
            radii[:, turn], drifts[:, turn] = warped + swept * away, 0.0
        reference = self._space.retract(self._reference[step], time * self._motions[step])
        return self._space.retract(reference, offsets), motions + drifts, radii

    def extents(self, step: Array, half: Array, levers: Array) -> Array:
        """Return how far each coordinate of the cells can move their pairs, (cells, n + 1)."""
        across = levers * (self._radii[step] + np.maximum(self._growths[step], 0.0))
        change = np.abs(self._motions[step] + self._shifts[step]) + np.abs(self._growths[step])
        return half * np.column_stack([across, (levers * change).sum(axis=1)])


def least_distances(distances: Distances, tube: Tube, required: Array) -> tuple[Array, Array]:
    """Return lower bounds on the distances, and distances that states of the tube attain.

    Both have the shape (steps + 1, pairs). The motion between two steps counts for the one at
    which the pair is closer. Only bounds below ``required`` (pairs,) are refined, and the effort
    is limited, so the two results may stay apart.
    """
    swept, steps, n = _SweptTube(tube), len(tube.reference), tube.space.size
    step = np.concatenate([np.arange(steps), np.arange(steps - 1)])
    center, half = np.zeros((len(step), n + 1)), np.ones((len(step), n + 1))
    half[:steps, -1], center[steps:, -1], half[steps:, -1] = 0.0, 0.5, 0.5
    states, motions, radii = swept.enclose(step, center, half)
    values, _, first = distances.measure(states, None, motions, radii)
    closer = first[1:steps] < first[: steps - 1]
    rows = step[:, None] + np.vstack([np.zeros((steps, len(required)), bool), closer])
    bounds, attained = np.full_like(values[:steps], np.inf), values[:steps].copy()
    doubtful = first < required
    np.minimum.at(bounds, (rows, np.arange(len(required))), np.where(doubtful, np.inf, first))
    which, pair = np.nonzero(doubtful)
    cells = _Cells(step[which], pair, rows[doubtful], center[which], half[which], first[doubtful])
    for round_ in range(_ROUNDS):
        target = sufficient_bound(attained[cells.row, cells.pair], required[cells.pair])
        unresolved = np.flatnonzero(cells.bound < target)
        if not len(unresolved) or (round_ >= _ROUNDS_IF_BROKEN and (attained < required).any()):
            break
        order = np.argsort((cells.bound - required[cells.pair])[unresolved], kind="stable")
        worst = np.isin(np.arange(len(target)), unresolved[order[:_SPLITS_PER_ROUND]])
        halves, found = _bounded(distances, swept, _split(distances, swept, cells.take(worst)))
        np.minimum.at(attained, (halves.row, halves.pair), found)
        cells = cells.take(~worst).joined(halves)
    np.minimum.at(bounds, (cells.row, cells.pair), cells.bound)
    return bounds, attained


def _split(distances: Distances, swept: _SweptTube, cells: _Cells) -> _Cells:
    """Halve each cell along the coordinate in which it moves its pair farthest."""
    longest = swept.extents(cells.step, cells.half, distances.levers.T[cells.pair]).argmax(axis=1)
    cut = 0.5 * cells.half * np.eye(cells.half.shape[1])[longest]
    low, high = (cells._replace(center=cells.center + s * cut) for s in (-1.0, 1.0))
    return low.joined(high)._replace(half=np.tile(cells.half - cut, (2, 1)))


def _bounded(distances: Distances, swept: _SweptTube, cells: _Cells) -> tuple[_Cells, Array]:
    """Return the cells with their own bounds, and the least distance seen in each."""
    states, motions, radii = swept.enclose(cells.step, cells.center, cells.half)
    values, slopes, bounds = distances.measure(states, cells.pair, motions, radii, gradients=True)
    downhill = -np.sign(np.column_stack([slopes, (slopes * motions).sum(axis=1)]))
    corners = swept.enclose(cells.step, cells.center + downhill * cells.half, 0.0 * cells.half)[0]
    found = np.minimum(values, distances.measure(corners, cells.pair).distances)
    return cells._replace(bound=np.maximum(cells.bound, bounds)), found
