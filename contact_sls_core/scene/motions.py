"""The ways in which an object can move: along a line, in a plane, or in space.

A *pose* has the entries that the motion needs, and a *full pose* always has seven: x, y, z and a
quaternion ``(x, y, z, w)``. All methods accept arrays with leading axes.
"""

import math
import warnings
from abc import ABC, abstractmethod
from typing import Literal

import numpy as np

from ..base.arrays import Array
from ..exceptions import InputError, UnknownNameError
from . import rotations

MotionName = Literal["line", "planar", "spatial"]

_AXES = ("x", "y", "z", "rx", "ry", "rz")


class Motion(ABC):
    """The layout and the arithmetic of an object's poses.

    `difference`, `retract`, `flat` and `normalized` treat any entries before the pose as plain
    numbers, so that a `StateSpace` passes them whole states without a copy.

    Attributes:
        name: The motion's name in scenarios and files.
        pose_names: The names of a pose's entries.
        tangent_names: The names of a tangent vector's entries.
        units: The unit of each tangent entry, ``"m"`` or ``"rad"``.
        angle_names: The names of the angles by which a person states the orientation.
        axes: The index of each tangent entry among x, y, z, rx, ry and rz.
        translations: The number of world axes along which the object moves, counted from x.
        position: The slice that holds the position in a pose and in a tangent vector.
        rotation: The slice that holds the orientation in a pose and the turn in a tangent vector.
        turns: Whether the object has an orientation.
        rests_on_table: Whether a table keeps the object upright at one height, and resists its
            motion by friction. Otherwise only its contacts carry it, and it can fall and tilt.
        turns_on_table: Whether both hold, so that it matters where the object's weight rests.
        center_axes: Along how many of the object's axes, counted from x, the place of its centre
            of mass affects its motion.
        is_curved: Whether turns depend on their order. The orientation is then a quaternion, a
            turn is a rotation vector, and a tangent vector holds only at its own origin.
    """

    name: MotionName
    pose_names: tuple[str, ...]
    tangent_names: tuple[str, ...]
    angle_names: tuple[str, ...]
    axes: tuple[int, ...]

    def __init__(self) -> None:
        self.units = tuple("m" if axis < 3 else "rad" for axis in self.axes)
        self.translations = self.units.count("m")
        self.position, self.rotation = slice(0, self.translations), slice(self.translations, None)
        self.turns = len(self.axes) > self.translations
        self.rests_on_table = _AXES.index("z") not in self.axes
        self.turns_on_table = self.turns and self.rests_on_table
        self.center_axes = self.translations if self.turns else 0
        self.is_curved = len(self.axes) > self.translations + 1

    def __repr__(self) -> str:
        return f"motion_named({self.name!r})"

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return motion_named, (self.name,)

    @property
    def identity(self) -> Array:
        """The pose at the world's origin, with the world's axes."""
        return np.array([float(name == "qw") for name in self.pose_names])

    def normalized(self, pose: Array, what: str) -> Array:
        """Return a user's single pose with its quaternion, if it has one, at unit length.

        Raises:
            InputError: The quaternion is far from unit length. The message names ``what``.
        """
        return pose

    def difference(self, pose: Array, origin: Array) -> Array:
        """Return the tangent vector from ``origin`` to ``pose``, turning the short way round."""
        return pose - origin

    def retract(self, origin: Array, delta: Array) -> Array:
        """Return the pose at the tangent ``delta`` from ``origin``. This undoes `difference`."""
        return origin + delta

    def flat(self, pose: Array) -> Array:
        """Return ``pose`` at the size of a tangent vector, with zeros in place of a quaternion."""
        return pose

    def difference_jacobian(self, delta: Array) -> Array:
        """Return the derivative of a `difference` of ``delta`` along its first pose's tangent."""
        return np.tile(np.eye(len(self.axes)), (*delta.shape[:-1], 1, 1))

    def errors(self, pose: Array, goal: Array) -> tuple[Array, Array]:
        """Return the distance in m and the angle in rad between two poses."""
        error = self.difference(pose, goal)
        return (
            np.linalg.norm(error[..., self.position], axis=-1),
            np.linalg.norm(error[..., self.rotation], axis=-1),
        )

    def error_text(self, position: float, angle: float, form: str = ", {:.4f} rad") -> str:
        """Format a distance in m as mm. If the object turns, the angle follows in ``form``."""
        return f"{1e3 * position:.1f} mm" + (form.format(angle) if self.turns else "")

    def world_position(self, pose: Array, height: float) -> Array:
        """Return x, y and z. An object that `rests_on_table` has its frame at ``height``."""
        position = np.zeros((*pose.shape[:-1], 3))
        position[..., 2] = height
        position[..., self.position] = pose[..., self.position]
        return position

    @abstractmethod
    def quaternion(self, pose: Array) -> Array:
        """Return the orientation in the world."""

    def placement(self, pose: Array, height: float) -> Array:
        """Return the homogeneous transform of the object's frame, (..., 4, 4)."""
        placement = np.zeros((*pose.shape[:-1], 4, 4))
        placement[..., :3, :3] = rotations.matrix(self.quaternion(pose))
        placement[..., :3, 3], placement[..., 3, 3] = self.world_position(pose, height), 1.0
        return placement

    def to_full(self, pose: Array, height: float) -> Array:
        """Return the full pose."""
        return np.concatenate([self.world_position(pose, height), self.quaternion(pose)], axis=-1)

    @abstractmethod
    def from_full(self, full: Array, near: Array | None = None) -> Array:
        """Return the pose that a full pose shows, without what this motion cannot do.

        Whole turns and a quaternion's sign are chosen nearest to the pose ``near``, if it is given.
        """

    def to_angles(self, pose: Array) -> Array:
        """Return one pose as its position, followed by the angles of `angle_names` in rad."""
        return pose

    def from_angles(self, values: Array) -> Array:
        """Return the pose that `to_angles` turns into ``values``."""
        return values


class LineMotion(Motion):
    """The object slides along the world's x axis."""

    name = "line"
    pose_names = tangent_names = ("x",)
    angle_names = ()
    axes = (0,)

    def quaternion(self, pose: Array) -> Array:
        """Return the world's own orientation."""
        return rotations.exp(np.zeros((*pose.shape[:-1], 3)))

    def from_full(self, full: Array, near: Array | None = None) -> Array:
        """Return x."""
        return full[..., :1].copy()


class PlanarMotion(Motion):
    """The object slides in a horizontal plane, and turns about the vertical."""

    name = "planar"
    pose_names = tangent_names = ("x", "y", "theta")
    angle_names = ("turn",)
    axes = (0, 1, 5)

    def difference(self, pose: Array, origin: Array) -> Array:
        """Return the plain difference, less whole turns."""
        delta = pose - origin
        angle = delta[..., -1]
        angle -= rotations.whole_turns(angle)
        return delta

    def quaternion(self, pose: Array) -> Array:
        """Return the turn by theta about z."""
        vector = np.zeros(pose.shape)
        vector[..., 2] = pose[..., 2]
        return rotations.exp(vector)

    def from_full(self, full: Array, near: Array | None = None) -> Array:
        """Return x, y and the heading of the object's x axis."""
        angle = rotations.heading(full[..., 3:])
        if near is not None:
            angle = angle - rotations.whole_turns(angle - near[..., 2])
        return np.concatenate([full[..., :2], angle[..., None]], axis=-1)


class SpatialMotion(Motion):
    """The object moves freely. A turn is a rotation vector in the object's own frame."""

    name = "spatial"
    pose_names = ("x", "y", "z", "qx", "qy", "qz", "qw")
    tangent_names = _AXES
    angle_names = ("roll", "pitch", "yaw")
    axes = (0, 1, 2, 3, 4, 5)

    def normalized(self, pose: Array, what: str) -> Array:
        """Return the pose with its quaternion at unit length."""
        length = math.sqrt(pose[-4:] @ pose[-4:])
        if abs(length - 1.0) > 0.05:
            raise InputError(f"{what} needs a unit quaternion, got one of length {length:.3g}")
        if abs(length - 1.0) <= 1e-14:
            return pose
        return np.concatenate([pose[:-4], pose[-4:] / length])

    def difference(self, pose: Array, origin: Array) -> Array:
        """Return the shift in the world, and the shortest turn in the frame of ``origin``."""
        delta = (pose - origin)[..., :-1]
        turn = rotations.multiply(rotations.inverse(origin[..., -4:]), pose[..., -4:])
        delta[..., -3:] = rotations.log(turn)
        return delta

    def retract(self, origin: Array, delta: Array) -> Array:
        """Return ``origin`` shifted in the world, and turned in its own frame."""
        turned = rotations.multiply(origin[..., -4:], rotations.exp(delta[..., -3:]))
        return np.concatenate([origin[..., :-4] + delta[..., :-3], turned], axis=-1)

    def flat(self, pose: Array) -> Array:
        """Return the position, followed by three zeros."""
        return np.concatenate([pose[..., :-4], np.zeros((*pose.shape[:-1], 3))], axis=-1)

    def difference_jacobian(self, delta: Array) -> Array:
        """Return the identity for the position, and the logarithm's Jacobian for the turn."""
        jacobian = super().difference_jacobian(delta)
        jacobian[..., 3:, 3:] = rotations.log_jacobian(delta[..., 3:])
        return jacobian

    def quaternion(self, pose: Array) -> Array:
        """Return the pose's own quaternion."""
        return pose[..., 3:]

    def from_full(self, full: Array, near: Array | None = None) -> Array:
        """Return the full pose itself, with the quaternion's sign nearest to that of ``near``."""
        if near is None:
            return full.copy()
        sign = np.copysign(1.0, (full[..., 3:] * near[..., 3:]).sum(axis=-1, keepdims=True))
        return np.concatenate([full[..., :3], sign * full[..., 3:]], axis=-1)

    def to_angles(self, pose: Array) -> Array:
        """Return the position, and then roll, pitch and yaw about the world's axes."""
        from scipy.spatial.transform import Rotation  # running a plan needs no SciPy

        with warnings.catch_warnings():  # at a pitch of 90 degrees any one solution will do
            warnings.simplefilter("ignore")
            return np.append(pose[:3], Rotation.from_quat(pose[3:].copy()).as_euler("xyz"))

    def from_angles(self, values: Array) -> Array:
        """Return the position, and then the quaternion of roll, pitch and yaw."""
        return np.append(values[:3], rotations.from_rpy(values[3:]))


LINE, PLANAR, SPATIAL = LineMotion(), PlanarMotion(), SpatialMotion()
_MOTIONS: dict[str, Motion] = {motion.name: motion for motion in (LINE, PLANAR, SPATIAL)}


def motion_named(name: str) -> Motion:
    """Return the motion that scenarios and files call ``name``.

    Raises:
        UnknownNameError: No motion has that name.
    """
    if name not in _MOTIONS:
        raise UnknownNameError("motion", name, _MOTIONS)
    return _MOTIONS[name]
