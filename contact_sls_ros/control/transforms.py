"""This module keeps the recent history of ``/tf``, so that a pose is placed as of its own stamp.

tf2's buffer is not used, because it has no wheel for pip's ROS and cannot bound a transform's age.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.scene.rotations import compose
from contact_sls_core.scene.space import FULL_POSES

from ..settings.cell import IDENTITY
from .poses import inverse

_HISTORY = 2.0  # s
_MOVING_AGE = 0.1  # s; a transform that changes may be this much older or newer than a pose
_STEADY_AGE = 2.0  # s; the same for one that has been repeated without a change for about as long
_DEEPEST = 100  # frames; a longer chain is a loop


class _Edge:
    """The poses of one frame in its parent. A static one has a single pose."""

    def __init__(self, parent: str, static: bool) -> None:
        self.parent, self.static = parent, static
        self.stamps: deque[float] = deque()
        self.poses: deque[Sequence[float]] = deque()

    def at(self, stamp: float, frame: str) -> Array:
        index = 0 if self.static else bisect_left(self.stamps, stamp)
        around = [i for i in (index - 1, index) if 0 <= i < len(self.stamps)]
        nearest = min(around, key=lambda i: abs(self.stamps[i] - stamp))
        age = abs(self.stamps[nearest] - stamp)
        moving = not self.static and age > _MOVING_AGE
        if moving and age > min(1.5 * self._steady_time(around), _STEADY_AGE):
            raise ValueError(
                f"the nearest transform of {frame[:80]!r} is {age:.3g} s from its stamp"
            )
        first, last = (_unit(self.poses[i], frame) for i in (around[0], around[-1]))
        if len(around) == 1:
            return first
        part = (stamp - self.stamps[index - 1]) / (self.stamps[index] - self.stamps[index - 1])
        return FULL_POSES.retract(first, part * FULL_POSES.difference(last, first))

    def _steady_time(self, around: list[int]) -> float:
        """Return for how long the poses at these indices were repeated without a change."""
        first = last = around[0]
        while first > 0 and self.poses[first - 1] == self.poses[first]:
            first -= 1
        while last + 1 < len(self.poses) and self.poses[last + 1] == self.poses[last]:
            last += 1
        return self.stamps[last] - self.stamps[first] if last >= around[-1] else 0.0


class TransformTree:
    """A tree of frames, each with its recent poses in its parent. All times are in seconds."""

    def __init__(self) -> None:
        self._edges: dict[str, _Edge] = {}

    def add(
        self, parent: str, child: str, pose: Sequence[float], stamp: float, static: bool
    ) -> None:
        """Store the pose of ``child`` in ``parent``. One that comes out of order is dropped."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        edge = self._edges.get(child)
        if (
            edge is None
            or static
            or edge.static
            or edge.parent != parent
            or (
                stamp < edge.stamps[-1] - _HISTORY  # the clock was set back
            )
        ):
            edge = self._edges[child] = _Edge(parent, static)
        elif stamp <= edge.stamps[-1]:
            return
        edge.stamps.append(stamp)
        edge.poses.append(tuple(pose))
        while len(edge.stamps) > 2 and edge.stamps[1] < stamp - _HISTORY:
            edge.stamps.popleft()
            edge.poses.popleft()

    def carrier(self, frame: str) -> str:
        """Return the first frame above or at ``frame`` that is not fixed to its parent."""
        chain = self._chain(frame)
        return next((one for one in chain[:-1] if not self._edges[one].static), chain[-1])

    def lookup(self, target: str, frame: str, stamp: float) -> Array | None:
        """Return the pose of ``frame`` in ``target`` at ``stamp``, or None if they are not joined.

        Raises:
            ValueError: A transform between them is not known for that time, or is no pose.
        """
        chains = self._chain(target), self._chain(frame)
        common = next((one for one in chains[1] if one in chains[0]), None)
        if common is None:
            return None
        poses = []
        for chain in chains:
            pose = np.array(IDENTITY)
            for one in chain[: chain.index(common)]:
                pose = compose(self._edges[one].at(stamp, one), pose)
            poses.append(pose)
        return compose(inverse(poses[0]), poses[1])

    def _chain(self, frame: str) -> list[str]:
        chain = [frame.lstrip("/")]
        while chain[-1] in self._edges and len(chain) < _DEEPEST:
            chain.append(self._edges[chain[-1]].parent)
        return chain


def _unit(pose: Sequence[float], frame: str) -> Array:
    length = math.hypot(*pose[3:])
    if not (all(map(math.isfinite, pose)) and abs(length - 1.0) <= 0.05):
        raise ValueError(f"the transform of {frame[:80]!r} is not finite, or is no rotation")
    return np.array([*pose[:3], *(value / length for value in pose[3:])])
