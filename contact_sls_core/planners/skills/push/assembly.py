"""From a sequence of pushes to a trajectory of the robots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....contact.system import distances_of
from ....problem.trajectory import Trajectory
from ....scene.extents import object_radius
from ....scene.scenario import Scenario
from ....scene.support import object_weight, support_of
from ...kinematics.free_motion import STRIDE, FreeSpace
from ...kinematics.tips import Tip
from .pushes import PUSH_STRIDE, Pushes, PushModel, in_world, moved

_MISS = 0.02  # radii of the object; a posture that misses its place by more is out of reach
_JUMP = 1.0  # radii of the object; links that move farther in one step of a push have flipped
NEAR = 0.15  # of the margin is left when the tip slows down for a push


class Stations(NamedTuple):
    """Where the tip is to be. A push has a station at the margin, one near the object, some in
    touch, and one back out.

    Attributes:
        pushes: The contact that each station belongs to.
        gaps: The tip's distance from it, in m.
        poses: The object's pose.
        forces: The tip's force on the object, in the world's x and y.
        numbers: The index of the push.
    """

    pushes: Pushes
    gaps: Array
    poses: Array
    forces: Array
    numbers: Array

    @classmethod
    def joined(cls, parts: Sequence["Stations"]) -> "Stations":
        """Return the stations of single pushes, one after another."""
        numbered = (one._replace(numbers=one.numbers + index) for index, one in enumerate(parts))
        pushes, *others = zip(*numbered, strict=True)
        whole = Pushes(*map(np.concatenate, zip(*pushes, strict=True)))
        return cls(whole, *map(np.concatenate, others))


class Assembly(NamedTuple):
    """A trajectory that is close to a rollout, and what its steps are for.

    Attributes:
        path: The trajectory.
        pushing: Whether the tip pushes in each step.
        normals: The inward normal of the push that each step belongs to or leads to, as a complex
            number in the world's frame.
        rooms: How far that push's contact may shift along the outline, in m.
    """

    path: Trajectory
    pushing: Array
    normals: Array
    rooms: Array


@dataclass(frozen=True, eq=False)
class Assembler:
    """Inverse kinematics along each push, and free motion between the pushes.

    Attributes:
        scenario: The task.
        tip: The tip that pushes.
        model: How pushes move the object.
        free: The space of the free motion.
        margin: How far from the object the free motion stays, in m.
    """

    scenario: Scenario
    tip: Tip
    model: PushModel
    free: FreeSpace
    margin: float

    def assemble(self, stations: Stations, rng: np.random.Generator) -> Assembly | None:
        """Return the trajectory, or None if a push is out of reach or there is no way to it."""
        scenario, radius = self.scenario, object_radius(self.scenario.scene)
        pushes, gaps, poses, forces, number = stations
        joints, misses = self._postures(pushes, gaps, poses)
        moves = self.free.length(np.diff(joints, axis=0))[np.diff(number) == 0]
        if misses.max() > _MISS * radius or moves.max() > _JUMP * radius + 3.0 * self.margin:
            return None
        torques = np.einsum("ka,kam->km", forces, self.tip.frames(joints).jacobian[:, :2])
        deflections = torques / scenario.scene.joint_values("stiffness")
        commands = joints + (gaps == 0.0)[:, None] * deflections
        steps = [(scenario.space.joints_of(scenario.x0), scenario.u0, 0, False)]
        for index in range(len(joints)):
            if not index or number[index] != number[index - 1]:
                stride = STRIDE * radius
                way = self.free.path(steps[-1][0], joints[index], poses[index], stride, rng)
                if way is None:
                    return None
                steps += [(corner, corner, index, False) for corner in way[1:-1]]
            steps.append((joints[index], commands[index], index, gaps[index] == 0.0))
        reached, commanded, station, pushing = map(np.array, zip(*steps, strict=True))
        states = np.vstack([scenario.x0, self.scenario.space.join(reached, poses[station])])
        normals = pushes.normal[station] * np.exp(1j * poses[station, 2])
        return Assembly(Trajectory(states, commanded), pushing, normals, pushes.room[station])

    def stations(self, sequence: Pushes) -> Stations:
        """Return the stations of pushes that move the object as the `model` says."""
        stride, pose = (
            PUSH_STRIDE * object_radius(self.scenario.scene),
            self.scenario.space.pose_of(self.scenario.x0),
        )
        gaps, poses, numbers = [], [], []
        for number, length in enumerate(sequence.length):
            count = max(int(np.ceil(length / stride)), 2)
            parts = np.r_[0.0, np.linspace(0.0, 1.0, count + 1), 1.0]
            partial = sequence.select(number)._replace(length=length * parts)
            poses.append(moved(pose, self.model.motion(partial)))
            gaps.append(self.margin * np.r_[1.0, NEAR, np.zeros(count), 1.0])
            numbers.append(np.full(count + 3, number))
            pose = poses[-1][-1]
        index = np.concatenate(numbers)
        pushes, path = sequence.select(index), np.vstack(poses)
        return Stations(pushes, np.concatenate(gaps), path, self._forces(pushes, path), index)

    def _postures(self, pushes: Pushes, gaps: Array, poses: Array) -> tuple[Array, Array]:
        """Return the posture at each station, and by how much it misses."""
        scene, tip = self.scenario.scene, self.tip
        own = tuple(pair for pair in scene.contacts if pair[0] == tip.shape)
        space = self.free.only(np.array([pair not in own for pair in self.free.pairs]))
        places = pushes.point - pushes.normal * (tip.radius + gaps)
        start = scene.space.joints_of(self.scenario.x0)
        joints, misses = tip.postures(in_world(poses, places), poses, start, space)
        # The link is more than its ball, so the true gap may be smaller.
        found = distances_of(scene, own).at(self.scenario.space.join(joints, poses)).min(axis=1)
        places -= pushes.normal * np.clip(gaps - found, 0.0, tip.radius)
        joints, misses = tip.postures(in_world(poses, places), poses, joints, space, 3)
        found = distances_of(scene, own).at(self.scenario.space.join(joints, poses)).min(axis=1)
        return joints, misses + np.maximum(-found, 0.0)

    def _forces(self, pushes: Pushes, poses: Array) -> Array:
        """Return the forces that slide the object."""
        scene, force = self.scenario.scene, pushes.normal * np.exp(1j * pushes.angle)
        levers = ((pushes.point - self.model.center).conj() * force).imag / self.model.radius
        force *= support_of(scene).friction * object_weight(scene) / np.hypot(1.0, levers)
        return in_world(poses * [0.0, 0.0, 1.0], force)
