"""A beam search for pushes that bring a planar object to its goal, wherever its weight rests.

Each sequence carries the error that a wrong friction radius would leave, and a Gramian of the
corrections that its pushes have room for. The least cost of trading one against the other follows
from a forward recursion like a Kalman filter's. So the search finds turns from alternate sides,
whose errors cancel, and ends with pushes that can mend what is left.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....models.wandering import COLUMNS, wandering_ranges
from ....runtime.context import SolveContext
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from ...options import SequenceOptions
from .pushes import PUSH_STRIDE, Pushes, PushModel, in_world, moved
from .workspace import WAY_PER_PUSH, Workspace

_POSITION_ERROR = 0.15  # radii; between two pushes, this uses up all room for correction
_ANGLE_ERROR = 0.12  # rad; and so does this
_TURN_PER_PUSH = 0.35  # rad; each further push is expected to turn the object by this
_SCREENED = 12  # for each place in the beam, this many extensions are looked at closely
_FITTED = 24  # sequences of each length are fitted to the goal
_FITTING_STEPS = 6
_LONGER = 3  # the search goes on for this many pushes beyond the shortest sequence that arrives
_GOAL_SHARE = 0.4  # of the tolerance may be used by the error that a wrong friction radius leaves
_ARRIVED = 0.15  # of the tolerance may be left by a fitted sequence
_WAY_COST = 0.15  # pushes, for each radius of the object that a push or the way to it is long
_MARGIN_COST = 6.0  # pushes, for using up all of the margin from obstacles
_PUSH_ERROR = 0.4  # each further push is expected to add this much to the priced errors
_STEPS_BETWEEN = 5  # about this many steps lie between two pushes
_PARTS = np.linspace(0.0, 1.0, 6)  # of a push, at which its room is looked at


class _Beliefs(NamedTuple):
    """The ends of some sequences, with a leading axis of sequences.

    Attributes:
        pose: The object's nominal pose.
        error: Its error under the largest friction radius, after the best corrections so far.
        spread: The covariance of what the model's error adds to that, (3, 3).
        gramian: The corrections that are still possible, (3, 3).
        cost: The cost so far, in pushes.
        contact: Where the last push touched the object.
    """

    pose: Array
    error: Array
    spread: Array
    gramian: Array
    cost: Array
    contact: Array

    def priced(self, slack: Array) -> Array:
        """Return the squared errors, in units of the corrections and of the ``slack`` (3, 3)."""
        errors = self.spread + self.error[:, :, None] * self.error[:, None]
        return np.trace(np.linalg.solve(self.gramian + slack, errors), axis1=1, axis2=2)

    def select(self, index: Array) -> "_Beliefs":
        return _Beliefs(*(part[index] for part in self))


@dataclass(frozen=True, eq=False)
class BeamSearch:
    """The search for one tip.

    Attributes:
        scenario: The task.
        model: How pushes move the object.
        workspace: Where the object and the tip have room.
        options: The search's options.
        caution: An error that uses up all room for correction counts like this many pushes.
    """

    scenario: Scenario
    model: PushModel
    workspace: Workspace
    options: SequenceOptions
    caution: float

    def sequences(self, pushes: Pushes, context: SolveContext) -> list[tuple[float, Pushes]]:
        """Return sequences of ``pushes`` that are fitted to the goal, each with its cost."""
        motions, slopes = self.model.motion(pushes), self.model.slopes(pushes)
        beam, chosen = self._start(1), np.zeros((1, 0), int)
        found: list[tuple[float, Pushes]] = []
        while chosen.shape[1] < self.options.most_pushes and not context.should_stop():
            parents, picks = self._screened(beam, motions, slopes)
            ends = self._after(beam.select(parents), pushes.select(picks), slopes[picks])
            chosen = np.column_stack([chosen[parents], picks])
            found += self._fitted(pushes, chosen, ends)
            outlook = ends.priced(np.diag(self._scales**2))
            scores = ends.cost + self._pushes_left(ends.pose) + self.caution * outlook
            kept = self._one_per_cell(ends.pose, scores)[: self.options.beam]
            beam, chosen = ends.select(kept), chosen[kept]
            if not len(kept) or (found and chosen.shape[1] >= len(found[0][1].angle) + _LONGER):
                break
        return sorted(found, key=lambda entry: entry[0])

    @property
    def _radius(self) -> float:
        return object_radius(self.scenario.scene)

    @property
    def _scales(self) -> Array:
        """These errors between two pushes count as much as a correction that uses all its room."""
        position = _POSITION_ERROR * self._radius
        return np.array([position, position, _ANGLE_ERROR])

    @cached_property
    def _wandering(self) -> Array:
        """The model's error in each coordinate, per rad of a turn."""
        return wandering_ranges(self.scenario)[len(COLUMNS) :] * self.scenario.space.seen[-1]

    def _start(self, count: int) -> _Beliefs:
        poses, contacts = (
            np.tile(self.workspace.start, (count, 1)),
            np.full(count, self.workspace.tip_place),
        )
        spread, gramian = np.zeros((2, count, 3, 3))
        return _Beliefs(poses, 0.0 * poses, spread, gramian, np.zeros(count), contacts)

    def _misses(self, poses: Array) -> Array:
        return self.scenario.space.of_object.difference(self.scenario.goal, poses)

    def _pushes_left(self, poses: Array) -> Array:
        scales = self.scenario.error_scales
        turn = np.maximum(np.abs(self._misses(poses)[..., 2]) - 0.5 * scales[2], 0.0)
        way = np.maximum(self.workspace.way_left(poses[..., :2]) - 0.5 * scales[0], 0.0)
        count = turn / _TURN_PER_PUSH + way / (WAY_PER_PUSH * self._radius)
        return count * (1.0 + _PUSH_ERROR * self.caution)

    def _screened(self, beam: _Beliefs, motions: Array, slopes: Array) -> tuple[Array, Array]:
        """Return the most promising extensions, as indices of the beam and of the pushes."""
        poses = moved(beam.pose[:, None], motions)
        errors = _carried(beam.error[:, None], poses - beam.pose[:, None])
        errors += moved(beam.pose[:, None] * [0.0, 0.0, 1.0], slopes[..., 3]) * [1.0, 1.0, 0.0]
        errors[..., 2] = 0.0  # every push can correct the angle
        scores = beam.cost[:, None] + self._pushes_left(poses)
        scores += 0.3 * self.caution * ((errors / self._scales) ** 2).sum(axis=-1)
        count = min(_SCREENED * self.options.beam, scores.size)
        return np.divmod(np.argpartition(scores.ravel(), count - 1)[:count], len(motions))

    def _after(self, before: _Beliefs, pushes: Pushes, slopes: Array) -> _Beliefs:
        """Return the beliefs after one more push each."""
        poses = moved(before.pose, self.model.motion(pushes))
        slopes, transitions = _in_world(before.pose, slopes), _transitions(poses - before.pose)
        error = _carried(before.error, poses - before.pose) + slopes[..., 3]
        gramian = transitions @ before.gramian @ transitions.transpose(0, 2, 1)
        gramian += slopes[..., :3] @ slopes[..., :3].transpose(0, 2, 1)
        wandering = np.outer(poses[:, 2] - before.pose[:, 2], self._wandering) ** 2 / 3.0
        spread = transitions @ before.spread @ transitions.transpose(0, 2, 1)
        spread += wandering[:, None] * np.eye(3)
        inverse = np.linalg.inv(gramian + np.diag(self._scales**2))
        weighed, kept = (
            np.einsum("kij,kj->ki", inverse, error),
            self._scales[:, None] ** 2 * inverse,
        )
        way = (pushes.length + np.abs(pushes.point - before.contact)) / self._radius
        cost = before.cost + 1.0 + _WAY_COST * way + self._crowding(before.pose, pushes)
        cost += self.caution * ((error * weighed).sum(axis=1) + (inverse * spread).sum(axis=(1, 2)))
        left = weighed * self._scales**2, kept @ spread @ kept.transpose(0, 2, 1)
        return _Beliefs(poses, *left, gramian - gramian @ inverse @ gramian, cost, pushes.point)

    def _crowding(self, starts: Array, pushes: Pushes) -> Array:
        """Return the user's costs and that of coming near obstacles, or infinity without room."""
        parts = Pushes(*(part[:, None] for part in pushes))
        poses = moved(
            starts[:, None], self.model.motion(parts._replace(length=parts.length * _PARTS))
        )
        margin = self.options.obstacle_margin * self._radius
        behind = parts.point - parts.normal * self.options.margin * self._radius
        ends = self.workspace.object_room(np.array([self.workspace.start, self.scenario.goal]))
        places, steps = in_world(poses, behind), pushes.length / (PUSH_STRIDE * self._radius)
        own_room, price = self.workspace.steered(places[:, 1:], poses[:, 1:])
        rooms = (
            self.workspace.object_room(poses[:, 1:]).min(axis=1) - min(ends.min() - 1e-6, 0.0),
            self.workspace.tip_room(places).min(axis=1),
            own_room.min(axis=1),
        )
        used = np.maximum(1.0 - np.array(rooms) / margin, 0.0)
        crowding = np.where(used > 1.0, np.inf, _MARGIN_COST * used**2).sum(axis=0)
        return crowding + (steps + _STEPS_BETWEEN) * price.mean(axis=1)

    def _one_per_cell(self, poses: Array, scores: Array) -> Array:
        """Return the indices of the finite scores in order, without those that repeat a pose."""
        order = np.argsort(scores, kind="stable")[: np.isfinite(scores).sum()]
        cells = np.rint(poses[order] / (0.6 * self._scales)).astype(np.int64)
        return order[np.sort(np.unique(cells @ [1, 1 << 20, 1 << 40], return_index=True)[1])]

    def _fitted(self, pushes: Pushes, chosen: Array, ends: _Beliefs) -> list[tuple[float, Pushes]]:
        """Bend the sequences that end near the goal until they end at it, and price them anew."""
        slack = np.diag((_GOAL_SHARE * self.scenario.error_scales) ** 2)
        bending = _squared(self._misses(ends.pose), ends.gramian + slack)
        costs = ends.cost + self.caution * ends.priced(slack)
        costs = np.where(bending < 4.0, costs + bending, np.inf)
        best = np.argsort(costs, kind="stable")[: min(np.isfinite(costs).sum(), _FITTED)]
        if not len(best):
            return []
        sequences, ends = pushes.select(chosen[best]), self._start(len(best))
        for _ in range(_FITTING_STEPS):
            sequences = self._nearer(sequences)
        slopes = self.model.slopes(sequences)
        for index in range(chosen.shape[1]):
            ends = self._after(ends, sequences.select((slice(None), index)), slopes[:, index])
        costs = ends.cost + self.caution * ends.priced(slack)
        misses = np.linalg.norm(self._misses(ends.pose) / self.scenario.error_scales, axis=1)
        arrived = np.flatnonzero((misses < _ARRIVED) & np.isfinite(costs))
        return [(float(costs[index]), sequences.select(int(index))) for index in arrived]

    def _nearer(self, sequences: Pushes) -> Pushes:
        """Take a Gauss-Newton step on the angles and lengths of sequences (k, pushes)."""
        poses = poses_along(self.workspace.start, self.model.motion(sequences))
        slopes = _in_world(poses[:, :-1], self.model.slopes(sequences))[..., :2]
        slopes = _transitions(poses[:, -1:] - poses[:, 1:]) @ slopes
        slack = np.diag((0.3 * _ARRIVED * self.scenario.error_scales) ** 2)
        gramian = np.einsum("kpia,kpja->kij", slopes, slopes) + slack
        pull = np.linalg.solve(gramian, self._misses(poses[:, -1])[..., None])[..., 0]
        changes = np.clip(np.einsum("kpia,ki->kpa", slopes, pull), -0.7, 0.7)
        return self.model.adjusted(sequences, changes, self.options.cone_share)


def poses_along(start: Array, motions: Array) -> Array:
    """Return the poses before and after each of the ``motions`` (..., pushes, 3)."""
    poses = [np.broadcast_to(start, (*motions.shape[:-2], 3))]
    for index in range(motions.shape[-2]):
        poses.append(moved(poses[-1], motions[..., index, :]))
    return np.stack(poses, axis=-2)


def _transitions(shifts: Array) -> Array:
    """Return how an error of the pose changes while the object moves by ``shifts`` in the world."""
    matrices = np.tile(np.eye(3), (*shifts.shape[:-1], 1, 1))
    matrices[..., 0, 2], matrices[..., 1, 2] = -shifts[..., 1], shifts[..., 0]
    return matrices


def _carried(errors: Array, shifts: Array) -> Array:
    return errors + errors[..., 2:] * shifts[..., [1, 0, 2]] * [-1.0, 1.0, 0.0]


def _in_world(poses: Array, slopes: Array) -> Array:
    turned = (slopes[..., 0, :] + 1j * slopes[..., 1, :]) * np.exp(1j * poses[..., 2:])
    return np.stack([turned.real, turned.imag, slopes[..., 2, :]], axis=-2)


def _squared(vectors: Array, covariances: Array) -> Array:
    return (vectors * np.linalg.solve(covariances, vectors[..., None])[..., 0]).sum(axis=-1)
