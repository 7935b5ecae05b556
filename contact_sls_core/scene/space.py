"""States and their tangent coordinates."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..base.arrays import Array, as_vector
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

    A tangent vector holds the differences of the joints and the position, then the object's turn.
    The turn is an angle in the plane, or a rotation vector in the object's own frame. The methods
    accept arrays with leading axes.
    """

    n_joints: int
    motion: Motion

    @property
    def pose_names(self) -> tuple[str, ...]:
        """The names of the object's entries in a state."""
        return _POSE_NAMES[self.motion]

    @property
    def object_names(self) -> tuple[str, ...]:
        """The names of the object's entries in a tangent vector."""
        return _TANGENT_NAMES[self.motion]

    @property
    def state_size(self) -> int:
        """The length of a state."""
        return self.n_joints + len(self.pose_names)

    @property
    def size(self) -> int:
        """The length of a tangent vector."""
        return self.n_joints + len(self.object_names)

    @property
    def position(self) -> slice:
        """The slice that holds the object's position in a state and in a tangent vector."""
        return slice(self.n_joints, self.n_joints + _TRANSLATIONS[self.motion])

    @property
    def rotation(self) -> slice:
        """The slice that holds the object's orientation in a state and in a tangent vector."""
        return slice(self.position.stop, None)

    @property
    def of_object(self) -> "StateSpace":
        """The space of the object's pose alone."""
        return StateSpace(0, self.motion)

    def checked(self, values: Any, what: str = "the state") -> Array:
        """Return a checked copy of a user's state, with its quaternion scaled to unit length.

        Raises:
            InputError: The size is wrong, a value is not finite, or the quaternion is far from unit
                length.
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
        """Return the tangent vector from ``origin`` to ``x``, turning the short way round."""
        delta = x - origin
        if self.motion == "planar":
            delta[..., -1] -= rotations.whole_turns(delta[..., -1])
        elif self.motion == "spatial":
            delta = delta[..., :-1]
            turn = rotations.multiply(rotations.inverse(origin[..., -4:]), x[..., -4:])
            delta[..., -3:] = rotations.log(turn)
        return delta

    def retract(self, origin: Array, delta: Array) -> Array:
        """Return the state at the tangent ``delta`` from ``origin``. This undoes `difference`."""
        if self.motion != "spatial":
            return origin + delta
        turned = rotations.multiply(origin[..., -4:], rotations.exp(delta[..., -3:]))
        return np.concatenate([origin[..., :-4] + delta[..., :-3], turned], axis=-1)

    def flat(self, x: Array) -> Array:
        """Return ``x`` at the size of a tangent vector, with zeros in place of a quaternion."""
        if self.motion != "spatial":
            return x
        return np.concatenate([x[..., :-4], np.zeros((*x.shape[:-1], 3))], axis=-1)

    def tangent(self, joints: Any, position: Any, angle: Any) -> Array:
        """Return a tangent vector with the given values for the joints, position and angle.

        Each argument is either one value for its whole part, or one value per entry.
        """
        vector = np.empty(self.size)
        vector[: self.n_joints] = joints
        vector[self.position], vector[self.rotation] = position, angle
        return vector
