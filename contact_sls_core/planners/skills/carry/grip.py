"""The object as a part of the palm that holds it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from ....base.arrays import Array
from ....certify.collisions import unpaired_shapes
from ....scene.description import OBJECT
from ....scene.frames import frames_of
from ...kinematics.free_motion import FreeSpace
from ...kinematics.inverse import reaching
from .gripper import Gripper


@dataclass(frozen=True, eq=False)
class Grip:
    """A gripper, and the object's ``placement`` in the frame of its palm."""

    gripper: Gripper
    placement: Array

    @classmethod
    def at(cls, gripper: Gripper, x: Array) -> "Grip":
        """Return the grip that the state ``x`` shows."""
        bodies = gripper.scene.body_placements(x)
        return cls(gripper, np.linalg.inv(bodies[gripper.palm]) @ bodies[OBJECT])

    def poses(self, joints: Array) -> Array:
        """Return the object's pose in each of the postures (k, m)."""
        at = frames_of(self.gripper.scene, self.gripper.palm, self.placement[:3, 3], joints)
        turns = Rotation.from_matrix(at.rotation @ self.placement[:3, :3])
        return np.hstack([at.position, turns.as_quat()])

    def postures(self, free: FreeSpace, first: Array, pose: Array, shifts: Array) -> Array:
        """Return postures near ``first`` that take the object to ``pose`` plus each shift."""
        placement = self.gripper.scene.object_placement(pose)
        positions = placement[:3, 3] + shifts
        turn = placement[:3, :3] @ self.placement[:3, :3].T
        return reaching(
            free, first, self.gripper.palm, self.placement[:3, 3], positions, turn[None]
        )

    def sag(self, joints: Array) -> Array:
        """Return how far the object's weight pulls the joints from their setpoints."""
        scene = self.gripper.scene
        torques = scene.object.mass * scene.gravity @ self.slopes(joints)
        return torques / scene.joint_values("stiffness")

    def slopes(self, joints: Array) -> Array:
        """Return the derivative of the object's position in each of the postures, (k, 3, m)."""
        gripper = self.gripper
        return frames_of(gripper.scene, gripper.palm, self.placement[:3, 3], joints).jacobian[:, :3]

    def space(self, free: FreeSpace, joints: Array, margin: float) -> FreeSpace:
        """Return the postures in which the robots and the object keep ``margin`` from the rest.

        The fingers stay as they are in ``joints``.
        """
        gripper, (scene, others) = self.gripper, unpaired_shapes(self.gripper.scene)
        shapes = tuple(
            replace(one, body=gripper.palm, placement=self.placement @ one.placement)
            if one.body == OBJECT
            else one
            for one in scene.shapes
        )
        fixed = tuple(
            replace(joint, lower=value, upper=value) if moves else joint
            for joint, value, moves in zip(scene.joints, joints, gripper.closing, strict=True)
        )

        def can_meet(pair: tuple[int, int]) -> bool:
            chains = [scene.chain(shapes[index].body) for index in pair]
            return any(chains) and not all(gripper.palm in chain for chain in chains)

        # The object's own shapes stay in the scene, in no pair, since they give its scale.
        scale = tuple(one for one in scene.shapes if one.body == OBJECT)
        required = {pair: gap for pair, gap in scene.required_distances().items() if can_meet(pair)}
        return replace(
            free,
            scene=replace(scene, shapes=shapes + scale, joints=fixed),
            pairs=tuple(required),
            required=np.array([*required.values()]),
            margins=np.full(len(required), margin),
            others=tuple(filter(can_meet, others)),
            carried=self.poses if free.steering else None,
        )
