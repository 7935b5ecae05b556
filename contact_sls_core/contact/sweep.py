"""Distances along the motion between states, which is a straight line in tangent coordinates."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from .distances import Distances

RESOLUTION = 1e-6
"""A clearance is proved to within this distance, in m."""

_BREACH_ACCURACY = 0.1  # the depth of a breach is found to within this part of itself
_BISECTIONS = 10
_SHALLOW = 2e-3  # m


class Dips(NamedTuple):
    """The places between two states at which a pair is too close, and closer than at both.

    Attributes:
        motion: The index of each dip's motion, counted over the flattened leading axes and steps.
        pair: The index of its pair.
        fraction: How far along the motion the dip lies, from 0 to 1.
        distance: The distance there, in m.
    """

    motion: Array
    pair: Array
    fraction: Array
    distance: Array


def sufficient_bound(found: Array, required: Array) -> Array:
    """Return the lower bound that ends a search in which the least distance so far is ``found``.

    It proves that the ``required`` distance is kept, or else that ``found`` is nearly the worst.
    """
    return np.minimum(found - _BREACH_ACCURACY * (required - found), required) - RESOLUTION


def distances_where_near(distances: Distances, states: Array, required: Array) -> Array:
    """Return the distances at ``states`` (runs, steps + 1, state size), or else lower bounds.

    The bounds come from the first run. One is returned only if it proves that its pair keeps the
    ``required`` distance from halfway before its state to halfway after it.
    """
    space, levers = distances.space, distances.levers
    found = distances.at(states[0]) - np.abs(space.difference(states, states[0])) @ levers
    halves = 0.5 * np.abs(space.difference(states[:, 1:], states[:, :-1])) @ levers
    halves = np.pad(halves, ((0, 0), (1, 1), (0, 0)))
    run, step, pair = np.nonzero(~(found - np.maximum(*_ends(halves)) > required))
    found[run, step, pair] = distances.measure(states[run, step], pair).distances
    return found


def find_dips(distances: Distances, states: Array, at_states: Array, required: Array) -> Dips:
    """Bisect each motion until it is proved to keep ``required`` (pairs,), or shown not to.

    ``states`` is (..., steps + 1, state size), and ``at_states`` holds their distances.
    """
    space, pairs = distances.space, len(required)
    motions = space.difference(states[..., 1:, :], states[..., :-1, :]).reshape(-1, space.size)
    first, last = (part.reshape(len(motions), pairs) for part in _ends(at_states))
    ends = np.minimum(first, last)
    lowest = 0.5 * (first + last - np.abs(motions) @ distances.levers)
    motion, pair = np.nonzero(lowest < sufficient_bound(ends, required))
    ends, fraction = ends[motion, pair], np.zeros(len(pair))
    found, origins = ends.copy(), states[..., :-1, :].reshape(len(motions), -1)
    owner, middle, half = np.arange(len(pair)), np.full(len(pair), 0.5), 0.5
    for depth in range(_BISECTIONS + 1):
        if not len(owner):
            break
        steps = motions[motion[owner]]
        centers = space.retract(origins[motion[owner]], middle[:, None] * steps)
        values, _, bounds = distances.measure(centers, pair[owner], half * steps)
        unresolved = bounds < sufficient_bound(found[owner], required[pair[owner]])
        if depth == _BISECTIONS:  # what is still in doubt counts at its bound
            values = np.where(unresolved, bounds, values)
        np.minimum.at(found, owner, values)
        least = values == found[owner]
        fraction[owner[least]] = middle[least]
        half *= 0.5
        owner = np.tile(owner[unresolved], 2)
        middle = np.concatenate([middle[unresolved] - half, middle[unresolved] + half])
    # Beside a state that is too close anyway, a shallow dip would only roughen the merit function.
    dipped = found < np.where(ends < required[pair], ends - _SHALLOW, required[pair])
    return Dips(motion[dipped], pair[dipped], fraction[dipped], found[dipped])


def first_overlaps(distances: Distances, states: Array, depth: float, stride: float) -> Array:
    """Return for each pair the step, with its fraction, at which it first overlaps by ``depth``.

    The result is infinite for a pair that never does. This is conservative advancement: each pair
    skips as far as its distance allows, and ``stride`` further, so no deeper overlap is missed.
    """
    space = distances.space
    motions = space.difference(states[1:], states[:-1])
    travel = np.cumsum(np.vstack([0.0 * motions[0], np.abs(motions)]) @ distances.levers, axis=0)
    times = np.full(travel.shape[1], np.inf)
    pair, covered = np.arange(len(times)), np.zeros(len(times))
    while len(pair):
        step = (travel[1:-1, pair] < covered).sum(axis=0)
        begun, ended = travel[step, pair], travel[step + 1, pair]
        fraction = (covered - begun) / np.maximum(ended - begun, 1e-300)
        places = space.retract(states[step], fraction[:, None] * motions[step])
        values = distances.measure(places, pair).distances
        overlaps = values < -depth
        times[pair[overlaps]] = (step + fraction)[overlaps]
        going = ~overlaps & (covered < travel[-1, pair])
        pair, covered = pair[going], (covered + values + depth + stride)[going]
        covered = np.minimum(covered, travel[-1, pair])
    return times


def _ends(at_states: Array) -> tuple[Array, Array]:
    return at_states[..., :-1, :], at_states[..., 1:, :]
