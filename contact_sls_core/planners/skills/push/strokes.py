"""A search for straight strokes that seat a planar object against the walls at its goal.

A stroke ends beyond where the walls stop the object, so the joints' springs press it home. A ball
on such springs stands in for the robot. Each stroke is tried without feedback on objects at the
corners of the uncertainty, and the search keeps those that leave them all nearest to the goal.
"""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....certify.draws import draw
from ....certify.sampling import LEAST_SURFACE_ERROR
from ....contact.system import NOMINAL, distances_of, undisturbed
from ....problem.trajectory import Trajectory, policy_along, tracking_of
from ....runtime.context import SolveContext
from ....scene.description import WORLD
from ....scene.extents import object_radius
from ....scene.support import object_weight, support_of
from ...kinematics.surroundings import touched_normals
from .assembly import NEAR, Assembler, Stations
from .pushes import PUSH_STRIDE, Pushes, ball_scene, side_contacts

_PILOTS = 8
_SPACING = 0.2  # radii of the object, between the contacts that are tried
_MOST_STROKES = 4
_BEAM = 4
_FACING = 0.6  # the cosine between a stroke and the normal of its contact is above this
_DRIFTS = (0.0, 0.3)  # of a stroke's length, towards the walls, so that the object hugs them
_PRESS = 3.0  # times the force that slides the object
_FORCE_SHARE = 0.5  # of max_force, at most
_SEATED = 0.6  # of the goal tolerance
_TURN_COST = 3.0  # in strokes, of each rad by which some pilot is turned from the nominal object


class _Sequence(NamedTuple):
    """Some strokes, with the poses (pilots, 3) that they lead to. The first pilot is nominal."""

    poses: Array
    strokes: tuple[Stations, ...]
    cost: float


class StrokeSearch:
    """The search for the tip of one `Assembler`."""

    def __init__(self, assembler: Assembler, rng: np.random.Generator) -> None:
        scenario, tip = assembler.scenario, assembler.tip
        self._assembler, self._radius = assembler, object_radius(scenario.scene)
        self._walls = touched_normals(scenario, scenario.goal) @ [1.0, 1j]
        self._contacts = side_contacts(tip, _SPACING, assembler.margin, rng)
        joints, pose = scenario.space.split(scenario.x0)
        slopes = tip.frames(joints[None]).jacobian[0, :2]
        compliance = np.trace(slopes / scenario.scene.joint_values("stiffness") @ slopes.T) / 2.0
        self._stiffness, scene = 1.0 / compliance, ball_scene(tip, 1.0 / compliance)
        self._proxy = replace(scenario, scene=scene, x0=np.append([0.0, 0.0], pose))
        starts, samples = draw(self._proxy, _PILOTS, rng, corners=True)
        self._start = np.vstack([pose, scene.space.pose_of(starts)])
        self._samples = undisturbed(np.vstack([NOMINAL, samples.parameters]), 1, 0)._replace(
            noise=np.zeros((0, 0, 0)),
            drift=np.zeros((0, 0, 0)),
            fixtures=np.pad(samples.fixtures, ((len(samples.fixtures) > 0, 0), (0, 0))),
        )
        fixed = {shape for shape, _ in scene.fixed_contacts if scene.shapes[shape].body == WORLD}
        self._to_walls = distances_of(scene, tuple((tip.shape, shape) for shape in sorted(fixed)))

    def sequences(self, context: SolveContext) -> list[tuple[float, Stations]]:
        """Return the sequences that come nearest to the goal, with their costs."""
        beam, found = [_Sequence(self._start, (), 0.0)], list[tuple[float, _Sequence]]()
        for _ in range(_MOST_STROKES):
            context.check()
            tries = [partial(self._after, one, *way) for one in beam for way in self._ways(one)]
            ends = [one for one in context.map(lambda run: run(), tries) if one is not None]
            ratios = [self._ratio(one.poses) for one in ends]
            found += [(one.cost + r, one) for one, r in zip(ends, ratios, strict=True) if r < 1.0]
            if sum(ratio < _SEATED for ratio in ratios) >= _BEAM:
                break
            beam = sorted(ends, key=lambda one: one.cost + self._strokes_left(one.poses))[:_BEAM]
        return [(cost, Stations.joined(one.strokes)) for cost, one in found]

    def _ratio(self, poses: Array) -> float:
        return float(self._proxy.goal_ratio(self._proxy.space.join(np.zeros(2), poses)).max())

    def _strokes_left(self, poses: Array) -> float:
        """Return about how many of the object's coordinates have yet to be put right."""
        scenario = self._proxy
        errors = np.abs(scenario.space.of_object.seen_difference(poses, scenario.goal))
        return float(np.log1p(errors.max(axis=0) / scenario.error_scales).sum())

    def _ways(self, before: _Sequence) -> list[tuple[Pushes, complex, complex]]:
        """Return the contact, the first and the last place of the ball for each next stroke."""
        scenario, pose, ways = self._proxy, before.poses[0], []
        goal = scenario.space.of_object.nearest_look(scenario.goal, pose)
        left = complex(*(goal - pose)[:2])
        aims = [(left, self._walls.sum())]
        aims += [(wall * (left * wall.conjugate()).real, wall) for wall in self._walls]
        for (shift, walls), index in product(aims, range(len(self._contacts.point))):
            contact = self._contacts.select(index)
            center = contact.point - self._assembler.tip.radius * contact.normal
            normal = contact.normal * np.exp(1j * goal[2])
            first = complex(*pose[:2]) + center * np.exp(1j * pose[2])
            last = complex(*pose[:2]) + shift + center * np.exp(1j * goal[2]) + self._depth * normal
            heading = shift - self._depth * walls
            if (heading * normal.conjugate()).real > _FACING * abs(heading):
                aside = -1j * normal * (walls / normal).imag * abs(last - first)
                drifts = _DRIFTS if abs(aside) > self._depth else _DRIFTS[:1]
                ways += [(contact, first, last + drift * aside) for drift in drifts]
        return ways

    @property
    def _depth(self) -> float:
        """How far a stroke ends beyond the place at which it would just seat the object."""
        scenario, declared = self._proxy, self._proxy.uncertainty
        sliding = support_of(scenario.scene).friction * object_weight(scenario.scene)
        unknown = 2.0 * max(declared.surface, LEAST_SURFACE_ERROR) + declared.fixture_position
        force = min(_PRESS * sliding + unknown * self._stiffness, _FORCE_SHARE * scenario.max_force)
        return float(force / self._stiffness)

    def _after(
        self, before: _Sequence, contact: Pushes, first: complex, last: complex
    ) -> _Sequence | None:
        """Return the sequence with one more stroke, unless the ball has no room or a pilot jams."""
        scenario, margin, pose = self._proxy, self._assembler.margin, before.poses[0]
        count = int(np.ceil(abs(last - first) / (PUSH_STRIDE * self._radius))) + 1
        back = margin * contact.normal * np.exp(1j * pose[2])
        places = np.append(
            first - back * np.array([1.0, NEAR]), np.linspace(first, last, count + 1)[1:]
        )
        commands = np.column_stack([places.real, places.imag])
        if self._to_walls.at(scenario.space.join(commands, pose)).min(initial=np.inf) < 0.0:
            return None
        starts = scenario.space.join(commands[0], before.poses)
        path = Trajectory(np.tile(starts[0], (len(commands) + 1, 1)), commands)
        tracking = tracking_of(policy_along(scenario, path))
        states = scenario.system.roll_out(starts, tracking, self._samples)[0][:, 1:]
        if not np.isfinite(states).all():
            return None
        balls, poses = scenario.space.split(states)
        turned = np.abs(scenario.space.of_object.seen_difference(poses, poses[0])[..., 2]).max()
        cost = before.cost + 1.0 + _TURN_COST * turned + 0.1 * abs(last - first) / self._radius
        stroke = self._stations(contact, balls[0], poses[0], commands)
        return _Sequence(poses[:, -1], (*before.strokes, stroke), cost)

    def _stations(self, contact: Pushes, balls: Array, poses: Array, commands: Array) -> Stations:
        """Return the stations of a nominal stroke, with a last one back out."""
        margin, steps = self._assembler.margin, np.r_[: len(balls), len(balls) - 1]
        gaps = margin * np.r_[1.0, NEAR, np.zeros(len(balls) - 2), 1.0]
        centers = (balls - poses[:, :2]) @ [1.0, 1j] * np.exp(-1j * poses[:, 2])
        points = centers + self._assembler.tip.radius * contact.normal
        points[:2] = contact.point
        pushes = Pushes(points[steps], *(np.full(len(steps), part) for part in contact[1:]))
        forces = self._stiffness * (commands - balls)
        return Stations(pushes, gaps, poses[steps], forces[steps], np.zeros(len(steps), int))
