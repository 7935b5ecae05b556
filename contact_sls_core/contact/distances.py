"""Signed distances between chosen pairs of a scene's shapes."""

import threading
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..scene.description import Scene
from ..scene.extents import levers
from .clearance import Queries, measure
from .layout import Layout


class Measurement(NamedTuple):
    """Distances, with their gradients and lower bounds where those were asked for."""

    distances: Array
    gradients: Array
    bounds: Array


class Distances:
    """The exact signed distances of fixed pairs of shapes. Threads may share an instance.

    Attributes:
        space: The layout of states.
        levers: The fastest that each distance can change per unit of each tangent coordinate,
            (n, pairs).
    """

    def __init__(self, scene: Scene, pairs: Iterable[tuple[int, int]]) -> None:
        pairs = tuple(pairs)
        self.space, self._layout = scene.space, Layout(scene, pairs, touching=False)
        self._local = threading.local()
        reaches = [levers(scene, shape) for shape in scene.shapes]
        self.levers = np.zeros((self.space.size, len(pairs)))
        for column, (first, second) in enumerate(pairs):
            relative = (reaches[first] > 0.0) != (reaches[second] > 0.0)
            self.levers[:, column] = relative * (reaches[first] + reaches[second])

    def at(self, states: Array) -> Array:
        """Return the distances, (..., pairs), at states with any leading axes."""
        distances = self.measure(states.reshape(-1, states.shape[-1])).distances
        return distances.reshape((*states.shape[:-1], distances.shape[1]))

    def with_gradients(self, states: Array) -> tuple[Array, Array]:
        """Return the distances (k, pairs) and their gradients (k, pairs, n)."""
        return self.measure(states, gradients=True)[:2]

    def measure(
        self,
        states: Array,
        pair: Array | None = None,
        motions: Array | None = None,
        radii: Array | None = None,
        gradients: bool = False,
    ) -> Measurement:
        """Measure all pairs at each of the k ``states``, or only the one that ``pair`` gives.

        The results have the leading axes (k, pairs). If ``pair`` gives one pair's index for each
        state, they have the leading axis (k,). With ``motions`` (k, n), they include lower bounds
        over the sets that `Queries` describes.
        """
        count, n = len(states), self.space.size
        columns = len(self._layout.pairs) if pair is None else 1
        motions = np.zeros((0, n)) if motions is None else motions
        queries = Queries(
            np.array(states, float, order="C"),
            np.array(() if pair is None else pair, np.int64),
            np.array(motions, float, order="C"),
            np.zeros(motions.shape) if radii is None else np.array(radii, float, order="C"),
        )
        out = Measurement(
            np.empty((count, columns)),
            np.empty((count * gradients, columns, n)),
            np.empty((len(motions), columns)),
        )
        if not hasattr(self._local, "geometry"):
            self._local.geometry = self._layout.geometry()
        measure(self._local.geometry, self._layout.pairs, queries, *out)
        return out if pair is None else Measurement(*(part[:, 0] for part in out))
