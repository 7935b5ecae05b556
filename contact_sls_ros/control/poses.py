"""Pose estimates as they come, turned into the object's part of a state."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from contact_sls_core.arrays import Array
from contact_sls_core.scene import rotations
from contact_sls_core.scene.description import Scene
from contact_sls_core.scene.space import StateSpace

from ..settings.cell import IDENTITY, PoseSettings
from .joints import CLOCK_SKEW, clock_skew_error
from .outcome import Code, Failure
from .symmetry import Symmetry

Lookup = Callable[[str], Sequence[float] | None]
"""Gives a frame's pose in the world, or None if it does not know the frame."""

_MAX_DISTANCE = 100.0  # m; beyond it, the source most likely sends millimetres
_FILTER_SIZE = 3  # poses that outvote one outlier


@dataclass(frozen=True, eq=False)
class StampedPose:
    """The object's pose in the world, ``x, y, z, qx, qy, qz, qw``, at the time ``stamp``."""

    stamp: float
    pose: Array


def compose(outer: Sequence[float] | Array, inner: Sequence[float] | Array) -> Array:
    """The pose ``inner``, given in the frame that lies at ``outer``, in that frame's parent."""
    a, b = np.asarray(outer), np.asarray(inner)
    position = a[:3] + rotations.matrix(a[3:]) @ b[:3]
    return np.concatenate([position, rotations.multiply(a[3:], b[3:])])


def inverse(pose: Sequence[float] | Array) -> Array:
    """The pose that undoes ``pose`` under `compose`."""
    turn = rotations.inverse(np.asarray(pose[3:]))
    return np.concatenate([-rotations.matrix(turn) @ np.asarray(pose[:3]), turn])


def full_pose(scene: Scene, pose: Array) -> Array:
    """The seven-number pose of the object's part of a state."""
    if scene.object.motion == "spatial":
        return pose
    full = np.array([0.0, 0.0, scene.object.height, 0.0, 0.0, 0.0, 1.0])
    position = scene.space.of_object.position
    full[position] = pose[position]
    if scene.object.motion == "planar":
        full[5:] = math.sin(0.5 * pose[2]), math.cos(0.5 * pose[2])
    return full


def heading(quaternion: Array) -> float:
    """The angle of the turned x axis about the world's z, rad."""
    x, y, z, w = quaternion
    return math.atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))


def object_pose(scene: Scene, symmetry: Symmetry, measured: Array, expected: Array) -> Array:
    """The object's part of a state for the full pose ``seen``.

    Of all equivalent answers (by symmetry, full turns or a quaternion's sign) it is the one
    nearest to ``expected``.
    """
    position = measured[scene.space.of_object.position]
    if scene.object.motion == "line":
        return position
    orientation = symmetry.nearest(measured[3:], full_pose(scene, expected)[3:])
    if scene.object.motion == "spatial":
        return np.concatenate([position, orientation])
    turn = math.remainder(heading(orientation) - expected[2], math.tau)
    return np.array([*position, expected[2] + turn])


def medoid(poses: Sequence[Array], space: StateSpace) -> Array:
    """The pose that is nearest to all the others, which a single outlier never is."""
    stack = np.array(poses)
    return poses[int(np.argmin([np.abs(space.difference(stack, pose)).sum() for pose in poses]))]


class PoseReadings:
    """The newest usable estimates, in the world frame. Times are in seconds.

    Raises:
        InputError: The declared symmetry is impossible.
    """

    def __init__(self, settings: PoseSettings, world: str, lookup: Lookup | None = None) -> None:
        self.symmetry = Symmetry(settings.symmetry)
        self._settings, self._world, self._lookup = settings, world, lookup
        self._estimates: deque[StampedPose] = deque(maxlen=_FILTER_SIZE)
        self._drop_reason = ""

    def add(
        self, frame: str, pose: Sequence[float], stamp: float, now: float, variance: float = 0.0
    ) -> StampedPose | None:
        """Take one estimate; return it unless it is dropped."""
        settings, estimates = self._settings, self._estimates
        stamp -= settings.latency
        if estimates and estimates[-1].stamp > now + CLOCK_SKEW:  # the clock was set back
            estimates.clear()
        try:
            if problem := clock_skew_error(stamp, now):
                raise ValueError(problem)
            if estimates and stamp <= estimates[-1].stamp:
                raise ValueError("it is no newer than the one before")
            if settings.max_deviation and not variance <= settings.max_deviation**2:
                raise ValueError(f"its variance of {variance:.3g} m^2 is above pose.max_deviation")
            world = self.in_world(frame or settings.frame, pose)
        except ValueError as error:
            self._drop_reason = str(error)
            return None
        if settings.object_in_tracked != IDENTITY:
            world = compose(world, settings.object_in_tracked)
        self._drop_reason = ""
        estimates.append(StampedPose(stamp, world))
        return estimates[-1]

    def in_world(self, frame: str, pose: Sequence[float]) -> Array:
        """A full pose in ``frame`` (empty: the world), in the world frame.

        Raises:
            ValueError: It is no pose, or the frame is unknown; the message says why.
        """
        length = math.hypot(*pose[3:])
        if not all(map(math.isfinite, pose)):
            raise ValueError("it is not finite")
        if abs(length - 1.0) > 0.05:
            raise ValueError(f"its quaternion has length {length:.3g}")
        if math.hypot(*pose[:3]) > _MAX_DISTANCE:
            raise ValueError(f"it lies over {_MAX_DISTANCE:g} m away (sent in millimetres?)")
        unit = np.array(pose, dtype=float)
        unit[3:] /= length
        frame = frame.lstrip("/")
        if frame in ("", self._world):
            return unit
        placement = self._lookup(frame) if self._lookup else None
        if placement is None and frame == self._settings.frame.lstrip("/"):
            placement = self._settings.frame_in_world
        if placement is None:
            raise ValueError(f"its frame {frame[:80]!r} is unknown (see pose.frame)")
        if not all(map(math.isfinite, placement)):
            raise ValueError(f"the transform of its frame {frame[:80]!r} is not finite")
        return compose(placement, unit)

    def newest(self, now: float) -> StampedPose:
        """The newest estimate.

        Raises:
            Failure: There is none, or it is stale.
        """
        if not self._estimates:
            raise self._stale_error("no usable pose has come")
        age = now - self._estimates[-1].stamp
        if not -CLOCK_SKEW <= age <= self._settings.timeout:
            raise self._stale_error(f"the newest pose is {age:.3g} s old")
        return self._estimates[-1]

    def recent(self, since: float, now: float) -> list[Array]:
        """Enough full poses for a `consensus`, all taken at or after ``since``.

        Raises:
            Failure: There are too few yet.
        """
        self.newest(now)
        if len(self._estimates) < _FILTER_SIZE or self._estimates[0].stamp < since:
            raise self._stale_error(f"fewer than {_FILTER_SIZE} new poses have come")
        return [estimate.pose for estimate in self._estimates]

    def _stale_error(self, what: str) -> Failure:
        cause = (
            f"; the last one was dropped because {self._drop_reason}" if self._drop_reason else ""
        )
        return Failure(Code.STALE_POSE, f"{what} on {self._settings.topic}{cause}")
