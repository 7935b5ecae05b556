"""States and their tangent coordinates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Array, as_vector
from .motions import SPATIAL, Motion, MotionName, motion_named
from .symmetry import ASYMMETRIC, Symmetry


@dataclass(frozen=True)
class StateSpace:
    """The layout of a state: ``n_joints`` joint positions, then the object's pose.

    A tangent vector holds the differences of the joints and the position, then the object's turn.
    The turn is an angle in the plane, or a rotation vector in the object's own frame. The methods
    accept arrays with leading axes. ``motion`` is the name of the `object_motion`, and ``symmetry``
    holds the orders of the object's `looks`.
    """

    n_joints: int
    motion: MotionName
    symmetry: tuple[int, int, int] = ASYMMETRIC

    @cached_property
    def looks(self) -> Symmetry:
        """The orientations in which the object looks the same."""
        return Symmetry(self.symmetry)

    @cached_property
    def seen(self) -> Array:
        """A mask of the tangent coordinates that can be measured, unlike a can's spin."""
        of_pose = [axis - 3 not in self.looks.unseen_axes for axis in self.object_motion.axes]
        return np.array([True] * self.n_joints + of_pose)

    @cached_property
    def object_motion(self) -> Motion:
        """The layout and the arithmetic of the object's pose."""
        return motion_named(self.motion)

    @property
    def pose_names(self) -> tuple[str, ...]:
        """The names of the object's entries in a state."""
        return self.object_motion.pose_names

    @property
    def object_names(self) -> tuple[str, ...]:
        """The names of the object's entries in a tangent vector."""
        return self.object_motion.tangent_names

    @property
    def state_size(self) -> int:
        """The length of a state."""
        return self.n_joints + len(self.pose_names)

    @property
    def size(self) -> int:
        """The length of a tangent vector."""
        return self.n_joints + len(self.object_names)

    @property
    def joints(self) -> slice:
        """The slice that holds the joints in a state and in a tangent vector."""
        return slice(0, self.n_joints)

    @property
    def pose(self) -> slice:
        """The slice that holds the object's pose in a state."""
        return slice(self.n_joints, self.state_size)

    @property
    def pose_tangent(self) -> slice:
        """The slice that holds the object's part of a tangent vector, which commands may follow."""
        return slice(self.n_joints, self.size)

    @property
    def position(self) -> slice:
        """The slice that holds the object's position in a state and in a tangent vector."""
        return slice(self.n_joints, self.n_joints + self.object_motion.translations)

    @property
    def rotation(self) -> slice:
        """The slice that holds the object's orientation in a state and in a tangent vector."""
        return slice(self.position.stop, None)

    @property
    def turn(self) -> slice:
        """The slice that holds the object's turn in a tangent vector, which commands may follow."""
        return slice(self.position.stop, self.size)

    @cached_property
    def of_object(self) -> "StateSpace":
        """The space of the object's pose alone."""
        return StateSpace(0, self.motion, self.symmetry)

    def joints_of(self, x: Array) -> Array:
        """Return a view of the joints' part of states or tangent vectors."""
        return x[..., self.joints]

    def pose_of(self, x: Array) -> Array:
        """Return a view of the object's part of states or tangent vectors."""
        return x[..., self.pose]

    def split(self, x: Array) -> tuple[Array, Array]:
        """Return `joints_of` and `pose_of` states or tangent vectors."""
        return self.joints_of(x), self.pose_of(x)

    def join(self, joints: Any, pose: Any) -> Array:
        """Return the states or tangent vectors with these parts, whose leading axes broadcast."""
        parts = [np.asarray(joints, float), np.asarray(pose, float)]
        if len(shapes := {part.shape[:-1] for part in parts}) > 1:
            leading = np.broadcast_shapes(*shapes)
            parts = [np.broadcast_to(part, (*leading, part.shape[-1])) for part in parts]
        return np.concatenate(parts, axis=-1)

    def checked(self, values: Any, what: str = "the state") -> Array:
        """Return a checked copy of a user's state, with its quaternion scaled to unit length.

        Raises:
            InputError: The size is wrong, a value is not finite, or the quaternion is far from unit
                length.
        """
        return self.object_motion.normalized(as_vector(values, self.state_size, what), what)

    def difference(self, x: Array, origin: Array) -> Array:
        """Return the tangent vector from ``origin`` to ``x``, turning the short way round."""
        return self.object_motion.difference(x, origin)

    def nearest_look(self, x: Array, origin: Array) -> Array:
        """Return the state that looks like ``x``, with the orientation nearest to ``origin``'s."""
        if self.symmetry == ASYMMETRIC:
            return x
        motion, near = self.object_motion, self.pose_of(origin)
        turn = self.looks.nearest(motion.quaternion(self.pose_of(x)), motion.quaternion(near))
        return self._turned(x, turn, near)

    def any_look(self, x: Array, rng: np.random.Generator) -> Array:
        """Return a random state that looks like the one state ``x``, as a tracker may report it."""
        if self.symmetry == ASYMMETRIC:
            return x
        motion, pose = self.object_motion, self.pose_of(x)
        look = self._turned(x, self.looks.any_look(motion.quaternion(pose), rng), pose)
        # An object that rests on a table cannot be upside down, or rolled about a level axis.
        return look if np.abs(self.seen_difference(look, x)).max() < 1e-6 else x

    def seen_difference(self, x: Array, origin: Array) -> Array:
        """Return the `difference` that can be seen, which is that of the `nearest_look`."""
        return self.difference(self.nearest_look(x, origin), origin)

    def _turned(self, x: Array, quaternion: Array, near: Array) -> Array:
        motion, (joints, pose) = self.object_motion, self.split(x)
        position = np.broadcast_to(motion.world_position(pose, 0.0), quaternion[..., :3].shape)
        return self.join(joints, motion.from_full(np.concatenate([position, quaternion], -1), near))

    def retract(self, origin: Array, delta: Array) -> Array:
        """Return the state at the tangent ``delta`` from ``origin``. This undoes `difference`."""
        return self.object_motion.retract(origin, delta)

    def flat(self, x: Array) -> Array:
        """Return ``x`` at the size of a tangent vector, with zeros in place of a quaternion."""
        return self.object_motion.flat(x)

    def tangent(self, joints: Any, position: Any, angle: Any) -> Array:
        """Return a tangent vector with the given values for the joints, position and angle.

        Each argument is either one value for its whole part, or one value per entry.
        """
        vector = np.empty(self.size)
        vector[self.joints], vector[self.position], vector[self.turn] = joints, position, angle
        return vector


FULL_POSES = StateSpace(0, SPATIAL.name)
"""The space of full poses, which hold x, y, z and a quaternion."""
