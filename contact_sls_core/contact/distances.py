"""Signed distances between chosen pairs of a scene's shapes."""

import threading
from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from ..scene.description import Scene
from .clearance import measure
from .layout import Layout


class Distances:
    """The exact signed distances of fixed pairs of shapes; safe to share between threads."""

    def __init__(self, scene: Scene, pairs: Iterable[tuple[int, int]]) -> None:
        self._layout, self._n = Layout(scene, pairs, touching=False), scene.space.size
        self._local = threading.local()

    def at(self, states: Array) -> Array:
        """The distances, (..., pairs), at states with any leading axes."""
        return self._measure(states, np.zeros((0, self._n)), False)[0]

    def with_gradients(self, states: Array) -> tuple[Array, Array]:
        """The distances (k, pairs) and their gradients (k, pairs, tangent size)."""
        return self._measure(states, np.zeros((0, self._n)), True)

    def lower_bounds(self, states: Array, radii: Array) -> Array:
        """Lower bounds (k, pairs) over the boxes of half-widths ``radii`` about the states."""
        return self._measure(states, np.ascontiguousarray(radii), False)[0]

    def _measure(self, states: Array, radii: Array, slopes: bool) -> tuple[Array, Array]:
        pairs, rows = self._layout.pairs, np.array(states, float).reshape(-1, states.shape[-1])
        distances = np.empty((len(rows), len(pairs)))
        gradients = np.empty((len(rows) * slopes, len(pairs), self._n))
        if not hasattr(self._local, "geometry"):
            self._local.geometry = self._layout.geometry()
        measure(self._local.geometry, pairs, rows, radii, distances, gradients)
        return distances.reshape((*states.shape[:-1], len(pairs))), gradients
