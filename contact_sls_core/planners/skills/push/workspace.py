"""Maps of the table: where the object fits, where a tip reaches, and how far it is to the goal."""

from itertools import product

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from ....base.arrays import Array
from ....certify.collisions import unpaired_shapes
from ....contact.system import distances_of
from ....scene.description import OBJECT, WORLD
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from ...kinematics.free_motion import FreeSpace
from ...kinematics.tips import Tip
from .pushes import PUSH_STRIDE

WAY_PER_PUSH = 0.8  # radii of the object; a push is expected to move it this far
_BORDER = 4.0  # radii of the object; the maps extend this far beyond the start and the goal
_CELL = 0.2  # radii of the object
_MOST_CELLS = 64  # along each side; beyond that, the cells grow
_ANGLES = 4  # the object fits into a cell if it does at one of this many angles
_BLOCKED = 30.0  # a way through a cell in which the object does not fit counts this many times


class Workspace:
    """The surroundings of a planar task, for one tip.

    Attributes:
        start: The object's pose at the start.
        tip_place: Where the tip starts, as a complex number in the object's frame.
    """

    def __init__(self, scenario: Scenario, tip: Tip, free: FreeSpace, margin: float) -> None:
        """Draw the maps. The way to the goal keeps ``margin`` from obstacles where it can."""
        scene, radius = scenario.scene, object_radius(scenario.scene)
        self._joints, start = scenario.space.split(scenario.x0)
        self._scenario, self._steering, self.start = scenario, free.steering, start
        x, y = tip.frames(self._joints[None]).position[0, :2] - start[:2]
        self.tip_place = complex((x + 1j * y) * np.exp(-1j * start[2]))
        whole, unpaired = unpaired_shapes(scenario.clearance_scene)
        required = dict.fromkeys(unpaired, 0.0) | scene.required_distances()
        pairs = tuple(p for p in required if {whole.shapes[i].body for i in p} == {OBJECT, WORLD})
        self._obstacles = distances_of(whole, pairs)
        self._required = np.array([required[pair] for pair in pairs])

        ends = np.array([start[:2], scenario.goal[:2]])
        self._corner, size = ends.min(axis=0) - _BORDER * radius, np.ptp(ends, axis=0)
        size += 2.0 * _BORDER * radius
        self._cell = max(_CELL * radius, size.max() / _MOST_CELLS)
        shape = tuple(np.ceil(size / self._cell).astype(int) + 1)
        places = self._corner + self._cell * np.indices(shape).reshape(2, -1).T

        fixed = [all(whole.shapes[i].body != OBJECT for i in pair) for pair in free.pairs]
        poses, space = np.tile(start, (len(places), 1)), free.only(np.array(fixed, bool))
        postures, misses = tip.postures(places, poses, self._joints, space, 10)
        self._postures = postures.T.reshape(-1, *shape)
        reached = np.pad(misses.reshape(shape) < 0.02 * radius, 1)
        self._tip_room = self._cell * (distance_transform_edt(reached)[1:-1, 1:-1] - 0.7)

        angles = start[2] + np.pi * np.arange(_ANGLES) / _ANGLES
        turned = np.array([np.column_stack([places, np.full(len(places), a)]) for a in angles])
        own_room, price = self.steered(turned[..., :2], turned)
        room = np.minimum(self.object_room(turned), own_room).max(axis=0).reshape(shape)
        prices = np.where(room < 0.0, _BLOCKED, 1.0 + np.clip(1.0 - room / margin, 0.0, 1.0))
        price = price.min(axis=0).reshape(shape)
        prices += np.minimum((price - price.min()) * WAY_PER_PUSH / PUSH_STRIDE, _BLOCKED)
        self._detour = self._way_to_goal(prices) - self._way_to_goal(np.ones(shape))

    def object_room(self, poses: Array) -> Array:
        """Return how far the object is from breaking a clearance or leaving its region, in m."""
        distances = self._obstacles.at(self._scenario.space.join(self._joints, poses))
        room = (distances - self._required).min(axis=-1, initial=np.inf)
        for face in self._scenario.region:
            room = np.minimum(room, face.offset - poses[..., :2] @ face.normal)
        return room

    def steered(self, places: Array, poses: Array) -> tuple[Array, Array]:
        """Return the room in the user's constraints and the price of a step, with the tip there."""
        if not self._steering:
            return np.full(poses.shape[:-1], np.inf), np.zeros(poses.shape[:-1])
        joints = np.stack([self._look_up(table, places, 1) for table in self._postures], axis=-1)
        states = self._scenario.space.join(joints, poses)
        return self._steering.room(states), self._steering.price(states)

    def tip_room(self, places: Array) -> Array:
        """Return about how far the tip could stray from ``places`` (..., 2), in m."""
        return self._look_up(self._tip_room, places, 1)

    def way_left(self, places: Array) -> Array:
        """Return the length of the object's way around the obstacles to its goal, in m."""
        offsets = places - self._scenario.goal[:2]
        straight = np.hypot(offsets[..., 0], offsets[..., 1])
        return straight + self._look_up(self._detour, places, 0) if self._detour.any() else straight

    def _look_up(self, table: Array, places: Array, order: int) -> Array:
        cells = np.moveaxis((places - self._corner) / self._cell, -1, 0)
        return map_coordinates(table, cells, order=order, mode="nearest")

    def _way_to_goal(self, prices: Array) -> Array:
        """Return the cheapest way from each cell, where a metre in a cell costs its price."""
        cells, edges = np.arange(prices.size).reshape(prices.shape), []
        for across, along in product((0, 1), (-1, 0, 1)):
            if (across, along) > (0, 0):
                others = np.pad(cells, 1, constant_values=-1)
                others = np.roll(others, (-across, -along), axis=(0, 1))[1:-1, 1:-1]
                first, second = cells[others >= 0], others[others >= 0]
                mean = 0.5 * (prices.flat[first] + prices.flat[second])
                edges.append((self._cell * np.hypot(across, along) * mean, first, second))
        costs, first, second = map(np.concatenate, zip(*edges, strict=True))
        # SciPy 1.11 needs the 32-bit indices that only the matrix class chooses by itself.
        graph = coo_matrix((costs, (first, second)), shape=(prices.size,) * 2)
        goal = np.rint((self._scenario.goal[:2] - self._corner) / self._cell).astype(int)
        return dijkstra(graph, False, cells[tuple(goal)]).reshape(prices.shape)
