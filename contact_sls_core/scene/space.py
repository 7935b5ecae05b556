"""States and their tangent coordinates."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..arrays import Array, as_vector
from ..exceptions import InputError
from . import rotations

Motion = Literal["line", "planar", "spatial"]

_POSE_NAMES = {
    "line": ("x",),
    "planar": ("x", "y", "theta"),
    "spatial": ("x", "y", "z", "qx", "qy", "qz", "qw"),
}
_TANGENT_NAMES = {**_POSE_NAMES, "spatial": ("x", "y", "z", "rx", "ry", "rz")}
_TRANSLATIONS = {"line": 1, "planar": 2, "spatial": 3}


@dataclass(frozen=True)
class StateSpace:
    """The layout of a state: ``n_joints`` joint positions, then the object's pose.

    A tangent vector holds joint and position differences, then the object's turn: an angle in
    the plane, or a rotation vector in the object's own frame. Methods accept leading axes.
    """

    n_joints: int
    motion: Motion

    @property
    def pose_names(self) -> tuple[str, ...]:
        """Names of the object's entries in a state."""
        return _POSE_NAMES[self.motion]

    @property
    def object_names(self) -> tuple[str, ...]:
        """Names of the object's entries in a tangent vector."""
        return _TANGENT_NAMES[self.motion]

    @property
    def state_size(self) -> int:
        """Length of a state."""
        return self.n_joints + len(self.pose_names)

    @property
    def size(self) -> int:
        """Length of a tangent vector."""
        return self.n_joints + len(self.object_names)

    @property
    def position(self) -> slice:
        """Where the object's position lies, in a state and in a tangent vector."""
        return slice(self.n_joints, self.n_joints + _TRANSLATIONS[self.motion])

    @property
    def rotation(self) -> slice:
        """Where the object's orientation lies, in a state and in a tangent vector."""
        return slice(self.position.stop, None)

    @property
    def of_object(self) -> "StateSpace":
        """The space of the object's pose alone."""
        return StateSpace(0, self.motion)

    def checked(self, values: Any, what: str = "the state") -> Array:
        """Copy users' numbers into a state with a unit quaternion.

        Raises:
            InputError: The size is wrong, a value is not finite, or the quaternion is no rotation.
        """
        x = as_vector(values, self.state_size, what)
        if self.motion == "spatial":
            length = float(np.sqrt(x[-4:] @ x[-4:]))
            if abs(length - 1.0) > 0.05:
                raise InputError(f"{what} needs a unit quaternion, got one of length {length:.3g}")
            if abs(length - 1.0) > 1e-14:
                x[-4:] /= length
        return x

    def difference(self, x: Array, origin: Array) -> Array:
        """The tangent vector from ``origin`` to ``x``, turning the short way round."""
        delta = x - origin
        if self.motion == "planar":
            delta[..., -1] -= 2.0 * np.pi * np.rint(delta[..., -1] / (2.0 * np.pi))
        elif self.motion == "spatial":
            delta = delta[..., :-1]
            turn = rotations.multiply(rotations.inverse(origin[..., -4:]), x[..., -4:])
            delta[..., -3:] = rotations.log(turn)
        return delta

    def retract(self, origin: Array, delta: Array) -> Array:
        """The state at the tangent vector ``delta`` from ``origin``; undoes `difference`."""
        if self.motion != "spatial":
            return origin + delta
        turned = rotations.multiply(origin[..., -4:], rotations.exp(delta[..., -3:]))
        return np.concatenate([origin[..., :-4] + delta[..., :-3], turned], axis=-1)

    def flat(self, x: Array) -> Array:
        """Tangent-sized coordinates of ``x`` itself: the state, with zeros for a quaternion."""
        if self.motion != "spatial":
            return x
        return np.concatenate([x[..., :-4], np.zeros((*x.shape[:-1], 3))], axis=-1)

    def tangent(self, joints: Any, position: Any, angle: Any) -> Array:
        """A tangent vector filled with one value (or one per entry) for each of its parts."""
        vector = np.empty(self.size)
        vector[: self.n_joints] = joints
        vector[self.position], vector[self.rotation] = position, angle
        return vector
