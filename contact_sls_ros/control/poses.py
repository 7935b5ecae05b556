"""This module validates incoming pose estimates and converts them to the object's coordinates.

A full pose is ``x, y, z, qx, qy, qz, qw``. The object's part of a state has only the coordinates in
which the object can move.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from contact_sls_core.base.arrays import Array
from contact_sls_core.exceptions import InputError
from contact_sls_core.policy.plan import Plan
from contact_sls_core.scene import rotations
from contact_sls_core.scene.description import OBJECT, Scene
from contact_sls_core.scene.extents import reach
from contact_sls_core.scene.plane import plane_faults
from contact_sls_core.scene.rotations import compose
from contact_sls_core.scene.scenario import Scenario
from contact_sls_core.scene.space import StateSpace
from contact_sls_core.scene.symmetry import ASYMMETRIC, Symmetry

from ..settings.cell import IDENTITY, PoseSettings, ToleranceSettings
from .clocks import CLOCK_SKEW, clock_skew_error, lateness_error
from .outcome import Code, Failure

Lookup = Callable[[str], Sequence[float] | None]
"""This function returns a frame's full pose in the world, or None if the frame is unknown.

It raises `ValueError` with the reason if it knows the frame, but not where it is.
"""

# A pose farther away than this, in m, was most likely sent in millimetres.
_MAX_DISTANCE = 100.0
# This many poses are enough to reject a single outlier.
_FILTER_SIZE = 3
# A smaller gain is a rounding error, in rad or m per rad.
_LEAST_GAIN = 1e-6


@dataclass(frozen=True, eq=False)
class StampedPose:
    """This is the object's full pose in the world frame, as measured at the time ``stamp``.

    If ``of_box`` is set, the source gave it for the centre of the object's bounding box.
    """

    stamp: float
    pose: Array
    arrival: float = math.nan
    of_box: bool = False


def inverse(pose: Sequence[float] | Array) -> Array:
    """Return the pose that undoes ``pose`` under `compose`."""
    turn = rotations.inverse(np.asarray(pose[3:]))
    return np.concatenate([-rotations.matrix(turn) @ np.asarray(pose[:3]), turn])


def full_pose(scene: Scene, pose: Array) -> Array:
    """Return the full pose that corresponds to the object's part of a state."""
    return scene.object_motion.to_full(pose, scene.object.height)


def object_pose(scene: Scene, symmetry: Symmetry, measured: Array, expected: Array) -> Array:
    """Convert the full pose ``measured`` to the object's part of a state.

    Symmetry, whole turns and the sign of a quaternion make several answers equivalent. The one
    nearest to ``expected`` is returned.
    """
    orientation = symmetry.nearest(measured[3:], scene.object_motion.quaternion(expected))
    return scene.object_motion.from_full(np.append(measured[:3], orientation), expected)


def off_plane(
    scenario: Scenario, symmetry: Symmetry, measured: Array, tolerance: ToleranceSettings
) -> str:
    """Return how a line or planar object is seen where it cannot be, or an empty string."""
    tilt = symmetry.least_tilt(measured[3:]) if scenario.scene.object_motion.turns_on_table else 0.0
    return plane_faults(scenario, measured, tilt, tolerance.height, tolerance.tilt)


def check_in_plane(
    scenario: Scenario, symmetry: Symmetry, poses: Sequence[Array], tolerance: ToleranceSettings
) -> None:
    """Raise `Failure` if most of the full ``poses`` are `off_plane`."""
    faults = [fault for pose in poses if (fault := off_plane(scenario, symmetry, pose, tolerance))]
    if 2 * len(faults) > len(poses):
        raise Failure(
            Code.OFF_PLANE,
            f"{faults[-1]}; the tracker's z axis must point up, so check pose.frame_in_world and "
            "pose.object_in_tracked, or else raise tolerance.height and tolerance.tilt",
        )


def check_measured(plan: Plan, symmetry: Symmetry) -> None:
    """Raise `Failure` if the plan's feedback uses a turn that the pose source cannot see."""
    space = plan.scenario.space
    names = space.object_names[space.of_object.rotation]
    gains = np.abs(plan.policy.gains[..., space.rotation]).max(axis=(0, 1, 2), initial=0.0)
    for axis, name, gain in zip(range(3 - len(names), 3), names, gains, strict=True):
        if axis in symmetry.unseen_axes and gain > _LEAST_GAIN:
            raise Failure(
                Code.PLAN_DOES_NOT_FIT,
                f"the plan's feedback uses the object's {name}, which is not measured because "
                "pose.symmetry has a 0, so its certificate does not hold; state object.symmetry in "
                "the scenario and plan again, or mark the object so that the tracker sees it",
            )


def bounding_box(scene: Scene) -> tuple[Array, Array]:
    """Return the centre and the size of the object's bounding box, in the object's frame."""
    shapes = [shape for shape in scene.shapes if shape.body == OBJECT]
    high, low = (
        sign * np.array([max(reach(shape, sign * axis) for shape in shapes) for axis in np.eye(3)])
        for sign in (1.0, -1.0)
    )
    return 0.5 * (high + low), high - low


def medoid(poses: Sequence[Array], space: StateSpace) -> Array:
    """Return the pose that is nearest to all the others, which a single outlier never is."""
    stack = np.array(poses)
    return poses[int(np.argmin([np.abs(space.difference(stack, pose)).sum() for pose in poses]))]


class PoseReadings:
    """This class stores the newest usable pose estimates in the world frame.

    All times are in seconds.

    Raises:
        InputError: The declared symmetry is impossible.
    """

    def __init__(self, settings: PoseSettings, world: str, lookup: Lookup | None = None) -> None:
        try:
            self._symmetry = Symmetry(settings.symmetry)
        except InputError as error:
            raise InputError(f"parameter pose.symmetry: {error}") from None
        self._settings, self._world, self._lookup = settings, world, lookup
        self._estimates: deque[StampedPose] = deque(maxlen=_FILTER_SIZE)
        self._drop_reason = self._lateness = ""
        self._in_box: Sequence[float] = IDENTITY

    def symmetry_of(self, scene: Scene) -> Symmetry:
        """Return the symmetry that the parameters state, or else that of the scene's object."""
        return scene.space.looks if self._settings.symmetry == ASYMMETRIC else self._symmetry

    def track(self, scene: Scene) -> None:
        """Take the poses to be those of this scene's object, which places it in its box."""
        self._in_box = (*-bounding_box(scene)[0], *IDENTITY[3:])

    def add(
        self,
        frame: str,
        pose: Sequence[float],
        stamp: float,
        now: float,
        variance: float = 0.0,
        lookup: Lookup | None = None,
        of_box: bool = False,
    ) -> StampedPose | None:
        """Store one estimate and return it in the world frame, or return None if it is dropped.

        ``now`` is when it arrived, and ``lookup`` gives the frames as they were at its stamp. The
        centre of a bounding box is moved to the object's own, unless the parameters do that.
        """
        settings, estimates = self._settings, self._estimates
        stamp -= settings.latency
        self._lateness = lateness_error(stamp, now, settings.timeout)
        if estimates and estimates[-1].stamp > now + CLOCK_SKEW:  # the clock was set back
            estimates.clear()
        try:
            if problem := clock_skew_error(stamp, now):
                raise ValueError(problem)
            if estimates and stamp <= estimates[-1].stamp:
                raise ValueError("it is no newer than the one before")
            if settings.max_deviation and not variance <= settings.max_deviation**2:
                raise ValueError(f"its variance of {variance:.3g} m^2 is above pose.max_deviation")
            world = self.in_world(frame or settings.frame, pose, lookup)
        except ValueError as error:
            self._drop_reason = str(error)
            return None
        if settings.object_in_tracked != IDENTITY:
            world, of_box = compose(world, settings.object_in_tracked), False
        self._drop_reason = ""
        estimates.append(StampedPose(stamp, world, now, of_box))
        return self._centred(estimates[-1])

    def drop(self, reason: str) -> None:
        """Note why a message held no usable pose."""
        self._drop_reason = reason

    def in_world(self, frame: str, pose: Sequence[float], lookup: Lookup | None = None) -> Array:
        """Transform a full pose from ``frame`` to the world. An empty frame means the world.

        Raises:
            ValueError: The pose is not valid, or the frame is unknown. The message says why.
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
        lookup = lookup or self._lookup
        placement = lookup(frame) if lookup else None
        if placement is None and frame == self._settings.frame.lstrip("/"):
            placement = self._settings.frame_in_world
        if placement is None:
            raise ValueError(f"its frame {frame[:80]!r} is unknown (see pose.frame)")
        if not all(map(math.isfinite, placement)):
            raise ValueError(f"the transform of its frame {frame[:80]!r} is not finite")
        return compose(placement, unit)

    def newest(self, now: float, patience: float = 0.0) -> StampedPose:
        """Return the newest estimate, which may be older than the timeout by ``patience``.

        Raises:
            Failure: There is no estimate, or the newest one is stale.
        """
        if not self._estimates:
            raise self._stale_error("no usable pose has come")
        newest, timeout = self._estimates[-1], self._settings.timeout + patience
        age = now - newest.stamp
        if not -CLOCK_SKEW <= age <= timeout:
            raise self._stale_error(f"the newest pose is {age:.3g} s old")
        return self._centred(newest)

    def recent(self, since: float, now: float) -> list[Array]:
        """Return enough full poses for a `medoid`, all measured at or after ``since``.

        Raises:
            Failure: Too few poses have arrived since then.
        """
        self.newest(now)
        if len(self._estimates) < _FILTER_SIZE or self._estimates[0].stamp < since:
            raise self._stale_error(f"fewer than {_FILTER_SIZE} new poses have come")
        return [self._centred(estimate).pose for estimate in self._estimates]

    def object_pose(self, scene: Scene, expected: Array, now: float) -> Array:
        """Return the object's part of a state from the newest poses, without a single outlier.

        Raises:
            Failure: The newest pose is stale.
        """
        self.newest(now)
        newest_first = map(self._centred, reversed(self._estimates))
        each = [
            object_pose(scene, self.symmetry_of(scene), one.pose, expected) for one in newest_first
        ]
        return medoid(each, scene.space.of_object)

    def _centred(self, estimate: StampedPose) -> StampedPose:
        if not estimate.of_box:
            return estimate
        return replace(estimate, pose=compose(estimate.pose, self._in_box), of_box=False)

    def _stale_error(self, what: str) -> Failure:
        cause = (
            f"; the last one was dropped because {self._drop_reason}" if self._drop_reason else ""
        )
        return Failure(Code.STALE_POSE, f"{what} on {self._settings.topic}{self._lateness}{cause}")
