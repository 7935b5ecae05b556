"""Refusing a log whose poses cannot be the object's, or whose stamps come from two clocks."""

import warnings

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError, InputWarning
from ..scene.plane import plane_faults
from ..scene.scenario import Scenario

_FIRST = 3  # the executor starts if most of this many poses lie in the plane
_AHEAD, _BEHIND = 0.1, 0.6  # s; by default the executor takes stamps this far from its clock
_LATEST = 2.0  # s; no tracker that can guide a push is later than this
_ONE_CLOCK = "give all nodes the same use_sim_time, and synchronise the computers' clocks"


def in_plane(scenario: Scenario, poses: Array, source: str, remedy: str) -> Array:
    """Return a mask of the full ``poses`` (poses, 7) that the executor would take.

    The poses are in the order of time, and what was not measured is NaN.

    Raises:
        InputError: The run begins off the object's plane or line, or lies mostly off it.
    """
    squares = np.square(poses[:, 3:])
    tilts = 2.0 * np.arctan2(*(np.sqrt(part.sum(axis=1)) for part in np.hsplit(squares, 2)))
    faults = (plane_faults(scenario, *one) for one in zip(poses, tilts, strict=True))
    off = np.fromiter(map(bool, faults), bool, len(poses))
    if off.any():
        first = int(off.argmax())
        fault = plane_faults(scenario, poses[first], tilts[first])
        cause = f"{source}: {off.sum()} of {len(off)} poses are off the plane"
        if max(off.mean(), off[:_FIRST].mean()) > 0.5:
            raise InputError(
                f"{cause}; in the first, {fault}. The tracker's z axis must point up, so {remedy}"
            )
        warnings.warn(f"{cause}, and are left out; in the first, {fault}", InputWarning, 1)
    return ~off


def check_offset(source: str, what: str, offset: float) -> None:
    """Name the ``offset`` in s by which the stamps of ``what`` lag the joints' as they arrive.

    Raises:
        InputError: No delay explains it. A lesser offset is a warning.
    """
    cause = f"{source}: {_offset(what, offset)}"
    if abs(offset) > _LATEST:
        raise InputError(f"{cause}, so they come from two clocks; {_ONE_CLOCK}")
    if not -_AHEAD <= offset <= _BEHIND:
        advice = f"unless one of them really arrives that late, {_ONE_CLOCK}"
        warnings.warn(f"{cause}; {advice}", InputWarning, 1)


def recorder_offset(joint_age: float) -> float:
    """Return how far the recorder's clock is ahead of the robot's, from the joints' usual age."""
    return 0.0 if -_AHEAD <= joint_age <= _BEHIND else joint_age


def check_overlap(source: str, times: Array, pose_times: Array) -> None:
    """Raise `InputError` if a series of joints and one of poses have no time in common."""
    if min(len(times), len(pose_times)) < 2:
        return
    if pose_times.min() > times.max() or pose_times.max() < times.min():
        offset = _offset("the poses", times.min() - pose_times.min())
        raise InputError(f"{source}: {offset}, and they have no time in common; use one clock")


def _offset(what: str, offset: float) -> str:
    side = "behind" if offset > 0.0 else "ahead of"
    return f"the stamps of {what} are {abs(offset):.2f} s {side} those of the joints"
