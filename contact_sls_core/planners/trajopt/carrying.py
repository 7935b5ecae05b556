"""First guesses that already push or grip the object, and carry it to its goal.

Under dry friction an object that is merely touched does not move, so there is no gradient towards
the goal. These guesses begin with a path of the object: the straight one, moved out of the fixed
shapes. Touching postures of the limbs then roll along with it, and press with the forces that
this motion needs. The combinations whose friction cones can best supply those forces are kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from ...base.arrays import Array
from ...contact.points import ContactRows
from ...contact.system import distances_of
from ...problem.problem import Problem
from ...problem.trajectory import Trajectory
from ...scene.extents import object_radius
from ...scene.holding import cone_edges
from ...scene.scenario import Scenario
from ...scene.settings import typical_lever
from ...scene.support import object_weight, support_of
from ..kinematics.postures import (
    COMBINATIONS,
    GAP,
    VIOLATION_WEIGHT,
    along_detour,
    fingers_of,
    limbs_of,
    posture_violation,
    touching_postures,
)

_APPROACH_SHARE = 0.25  # of the horizon is for reaching the object
_IDLE_SHARE = 0.25  # a limb is left idle this often for each time that it takes part
_CARRIED = 2  # combinations are carried along the object's path for each start that is wanted
_SHARED_CONTACT = 0.08  # radii of the object; a limb also presses with contacts this near
_GRASP_FRICTION = 0.6  # forces use this part of the friction, so that a grip has a margin
_GRASP_EFFORT = 0.05  # a force counts like a missing force of this part of its size
_TRAVEL_WEIGHT = 0.02  # one radius of travel counts like missing this part of the force
_LIKENESS_WEIGHT = 0.15  # and so does a copy of a combination that is chosen already
_NORMAL = np.array([1.0, 0.0, 0.0])
_PROJECTIONS = 8
_FLATTENINGS, _LONGEST_FLATTENING = 4, 0.1  # Gauss-Newton steps, and their length in rad or m
_DAMPING = 1e-3  # of the inverse kinematics, relative to the size of its Jacobian


class _Grasp(NamedTuple):
    """One touching posture for each limb that takes part."""

    end: Array
    bend: Array
    active: tuple[bool, ...]


@dataclass(frozen=True, eq=False)
class _Carrier:
    """The object's path, and what is needed to carry the limbs along it."""

    scenario: Scenario
    poses: Array
    limb_of_shape: Array

    def touching(self, rows: ContactRows, active: tuple[bool, ...]) -> Array:
        """Return the indices of each active limb's nearest contact, and of any that is as near."""
        limbs, chosen = self.limb_of_shape[rows.shape], np.zeros(len(rows.gap), bool)
        within = _SHARED_CONTACT * object_radius(self.scenario.scene)
        for limb in np.flatnonzero(active):
            gaps = np.where(limbs == limb, rows.gap, np.inf)
            chosen |= gaps < gaps.min(initial=np.inf) + within
        return np.flatnonzero(chosen)

    def load(self, rows: ContactRows, step: int) -> tuple[Array, Array]:
        """Return the wrench that the object needs at ``step``, and those of the fixed shapes."""
        scene, poses, m = self.scenario.scene, self.scenario.space.of_object, len(self.scenario.u0)
        motion = poses.difference(self.poses[step + 1], self.poses[step])
        needed = np.zeros(poses.size)
        if not poses.object_motion.rests_on_table:
            needed[:3] = -scene.object.mass * scene.gravity
        else:
            support = support_of(scene)
            twist = poses.tangent(0.0, 1.0, support.radii[1])
            speed = np.linalg.norm(twist * motion) + 1e-12
            needed = support.friction * object_weight(scene) * twist**2 * motion / speed
        offered, near = [np.zeros((0, poses.size))], GAP * object_radius(scene)
        for i in np.flatnonzero((self.limb_of_shape[rows.shape] < 0) & (rows.gap < near)):
            jacobian = rows.jacobian[i, :, m:]
            rise, *slip = jacobian @ motion
            if rise < 0.5 * np.abs(jacobian @ motion).sum() + 1e-9:
                length = np.linalg.norm(slip)
                sliding = np.array([[1.0, *-np.array(slip) / (length + 1e-12)]])
                offered.append((sliding if length > 1e-6 else cone_edges(1.0)) @ jacobian)
        return needed, np.vstack(offered)

    def balance(self, jacobians: Array, needed: Array, offered: Array) -> tuple[float, Array]:
        """Return the part of the ``needed`` wrench that the contacts lack, and the torques."""
        scene, m = self.scenario.scene, len(self.scenario.u0)
        edges = cone_edges(_GRASP_FRICTION) @ jacobians
        edges = edges.reshape(-1, jacobians.shape[2])
        scale = self.scenario.space.of_object.tangent(0.0, 1.0, 2.0 / object_radius(scene))
        wrenches, size = np.vstack([edges[:, m:], offered]) * scale, np.linalg.norm(needed * scale)
        effort = _GRASP_EFFORT * np.eye(len(wrenches))
        effort[len(edges) :] *= 0.1
        wanted = np.append(needed * scale, np.zeros(len(wrenches)))
        forces, lacking = nnls(np.vstack([wrenches.T, effort]), wanted, maxiter=1000)
        return float(lacking / (size + 1e-12)), -forces[: len(edges)] @ edges[:, :m]

    def flattened(self, grasp: _Grasp) -> _Grasp:
        """Return the grasp with its links turned so that all points of their patches touch alike.

        Jaws that meet the object askew wedge it between their corners, where it holds poorly.
        """
        scenario, m = self.scenario, len(self.scenario.u0)
        lower, upper = (scenario.scene.joint_values(side) for side in ("lower", "upper"))
        x, gap = scenario.x0.copy(), GAP * object_radius(scenario.scene)
        x[:m] += grasp.end
        for _ in range(_FLATTENINGS):
            rows = scenario.system.contact_rows(x)
            chosen = self.touching(rows, grasp.active)
            move = np.linalg.lstsq(rows.jacobian[chosen, 0, :m], gap - rows.gap[chosen], 1e-3)[0]
            move /= max(np.abs(move).max() / _LONGEST_FLATTENING, 1.0)
            x[:m] = np.clip(x[:m] + move, lower, upper)
        return grasp._replace(end=x[:m] - scenario.x0[:m])

    def carry(self, grasp: _Grasp) -> tuple[float, Array, Array]:
        """Return the mean lack of force along the path, the joints, and their setpoints."""
        scenario, m = self.scenario, len(self.scenario.u0)
        lower, upper = (scenario.scene.joint_values(side) for side in ("lower", "upper"))
        stiffness, radius = scenario.scene.joint_values("stiffness"), object_radius(scenario.scene)
        q, joints, commands, lacks = scenario.x0[:m] + grasp.end, [], [], []
        motions = scenario.space.of_object.difference(self.poses[1:], self.poses[:-1])
        for step, pose in enumerate(self.poses):
            rows = scenario.system.contact_rows(np.concatenate([q, pose]))
            chosen = self.touching(rows, grasp.active)
            jacobians, gaps = rows.jacobian[chosen], rows.gap[chosen]
            lack, torques = self.balance(jacobians, *self.load(rows, min(step, len(motions) - 1)))
            on_joints = jacobians[..., :m].reshape(-1, m)
            gram = on_joints @ on_joints.T
            inverse = on_joints.T @ np.linalg.inv(gram + _DAMPING * gram.max() * np.eye(len(gram)))
            q = np.clip(q - inverse @ np.outer(gaps, _NORMAL).ravel(), lower, upper)
            joints.append(q)
            commands.append(q + torques / stiffness)
            lacks.append(lack + np.abs(gaps).max() / radius - min(rows.gap.min(), 0.0) / radius)
            if step < len(motions):
                q = np.clip(
                    q - inverse @ (jacobians[..., m:] @ motions[step]).ravel(), lower, upper
                )
        return float(np.mean(lacks)), np.array(joints), np.clip(commands, lower, upper)


def carrying_starts(
    problem: Problem,
    count: int,
    rng: np.random.Generator,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[Trajectory]:
    """Return up to ``count`` guesses that carry the object along, the most promising first.

    A guess is no rollout. Its states are where the limbs and the object are meant to be. Once
    ``should_stop`` says so, no further one is made.
    """
    scenario, horizon = problem.scenario, problem.scenario.horizon
    limbs, limb_of_shape = limbs_of(scenario), np.full(len(scenario.scene.shapes), -1)
    for index, (_, pairs) in enumerate(limbs):
        limb_of_shape[[shape for shape, _ in pairs]] = index
    approach = min(max(round(_APPROACH_SHARE * horizon), 1), horizon - 1)
    # The last step unloads the links, or their springs would make the object creep on.
    lets_go = scenario.space.object_motion.rests_on_table and horizon - approach > 2
    poses = object_path(scenario, horizon - approach - lets_go)
    carrier = _Carrier(scenario, poses, limb_of_shape)
    has_jaws = any(len(fingers_of(scenario, pairs)) > 1 for _, pairs in limbs)
    guesses, scores, features = [], [], []
    for grasp in _grasps(problem, carrier, _CARRIED * count, rng):
        grasp = carrier.flattened(grasp) if has_jaws else grasp
        lack, joints, commands = carrier.carry(grasp)
        way = along_detour(
            grasp.end, grasp.bend, np.minimum(np.arange(approach) / max(approach - 1, 1), 1.0)
        )
        way += scenario.x0[: len(grasp.end)]
        poses = np.vstack([np.tile(carrier.poses[0], (approach, 1)), carrier.poses])
        states = np.hstack([np.vstack([way, joints]), poses])
        guess = Trajectory(states, np.vstack([way, commands])[1:])
        if lets_go:
            guess = Trajectory(
                *map(np.vstack, ([states, states[-1]], [guess.commands, joints[-1]]))
            )
        guess.commands[0] = scenario.u0
        guess.states[1] = scenario.x0
        travel = _travel(scenario, np.diff(states[:, : len(grasp.end)], axis=0)).sum()
        broken = np.maximum(problem.constraints.values(guess), 0.0).max(axis=1, initial=0.0).mean()
        guesses.append(guess)
        scores.append(lack + _TRAVEL_WEIGHT * travel + VIOLATION_WEIGHT * broken)
        features.append(grasp.end)
        if should_stop():
            break
    return [guesses[index] for index in _diverse(scenario, scores, features, count)]


def object_path(scenario: Scenario, steps: int) -> Array:
    """Return the straight path of the object to its goal, moved out of the fixed shapes."""
    scene, poses = scenario.scene, scenario.space.of_object
    start = np.tile(scenario.space.pose_of(scenario.x0), (steps + 1, 1))
    path = poses.retract(
        start, np.outer(np.linspace(0, 1, steps + 1), poses.difference(scenario.goal, start[0]))
    )
    fixed = scene.fixed_contacts
    for _ in range(_PROJECTIONS if fixed else 0):
        states = scenario.space.join(scenario.space.joints_of(scenario.x0), path)
        gaps, slopes = distances_of(scene, fixed).with_gradients(states)
        deepest = np.arange(steps + 1), gaps.argmin(axis=1)
        outwards = slopes[deepest][:, scenario.space.position]
        path[:, poses.position] -= np.minimum(gaps[deepest], 0.0)[:, None] * outwards
    return path


def _grasps(
    problem: Problem, carrier: _Carrier, count: int, rng: np.random.Generator
) -> list[_Grasp]:
    """Return the combinations of postures that can best set the object moving."""
    scenario, m = problem.scenario, problem.scenario.space.n_joints
    pools = [
        touching_postures(scenario, *limb, rng, (0.02, 1.0), True) for limb in limbs_of(scenario)
    ]
    jacobians = []
    for limb, pool in enumerate(pools):
        only = tuple(other == limb for other in range(len(pools)))
        states = np.tile(scenario.x0, (len(pool.ends), 1))
        states[:, :m] += pool.ends
        each = map(scenario.system.contact_rows, states)
        jacobians.append([rows.jacobian[carrier.touching(rows, only)] for rows in each])
    load = carrier.load(scenario.system.contact_rows(scenario.x0), 0)
    picks = []
    for pool in pools:  # near postures are drawn more often, and a limb sometimes stays idle
        nearness = 1.0 / (0.3 + _travel(scenario, pool.ends))
        nearness[0] = _IDLE_SHARE * nearness[1:].sum() + 1e-12
        picks.append(rng.choice(len(nearness), COMBINATIONS, p=nearness / nearness.sum()))
    grasps, scores = [], []
    for pick in np.unique(np.transpose(picks), axis=0):
        if pick.any():
            used = np.concatenate([jacobians[limb][i] for limb, i in enumerate(pick) if i])
            end, bend = (
                np.sum([getattr(pool, part)[i] for pool, i in zip(pools, pick, strict=True)], 0)
                for part in ("ends", "bends")
            )
            grasps.append(_Grasp(end, bend, tuple(pick > 0)))
            travel = _travel(scenario, end) + _travel(scenario, bend)
            scores.append(carrier.balance(used, *load)[0] + _TRAVEL_WEIGHT * travel)
    if not grasps:
        return []
    ends = np.array([grasp.end for grasp in grasps])
    scores = np.array(scores) + VIOLATION_WEIGHT * posture_violation(problem, ends)
    return [grasps[index] for index in _diverse(scenario, scores, ends, count)]


def _travel(scenario: Scenario, moves: Array) -> Array:
    """Return about how many radii of the object these joint moves carry the links."""
    return (
        np.linalg.norm(moves, axis=-1)
        * typical_lever(scenario.scene)
        / object_radius(scenario.scene)
    )


def _diverse(scenario: Scenario, scores: Any, ends: Any, count: int) -> list[int]:
    """Pick the lowest scores one by one, with a penalty for being like an earlier pick."""
    scores, ends, chosen = np.array(scores, float), np.array(ends), []
    likeness = np.zeros(len(scores))
    for _ in range(min(count, len(scores))):
        chosen.append(best := int(np.argmin(scores + _LIKENESS_WEIGHT * likeness)))
        likeness = np.maximum(likeness, np.exp(-_travel(scenario, ends - ends[best]) / 0.5))
        scores[best] = np.inf
    return chosen
