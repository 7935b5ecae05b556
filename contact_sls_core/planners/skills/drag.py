"""Legs that press on the top of a spatial object, and slide it along what it lies on."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...base.arrays import Array
from ...certify.falling import rests_at
from ...certify.sampling import Stream
from ...exceptions import SkillError, SolveError
from ...scene.description import OBJECT
from ...scene.extents import object_radius, reach
from ...scene.frames import frames_of
from ...scene.scenario import Scenario
from ..kinematics.free_motion import STRIDE, FreeSpace
from ..kinematics.inverse import reaching
from ..kinematics.tips import Tip, tips_of
from ..leg import Leg
from ..skill import Skill, Start
from .scripts import does_the_task, gradually, script_space
from .transit import can_let_go

_COST = 0.5  # a push on the side needs less force, so the optimiser gets one attempt first
_CONE_SHARES = (0.55, 0.8)  # of the tip's friction, which the table's drag uses; each is tried
_STRIDE = 0.15  # radii of the object, in one step
_NEAR = 0.02  # radii of the object; a fixed shape that is this near rubs on it
_LEVEL = 0.5  # of the goal tolerance, which the turn and the rise that are left may use


class Drag(Skill):
    """Slides the object straight to its goal under one tip, which must rub more than the table."""

    def cost(self, start: Start, attempt: int) -> float:
        scenario = start.scenario
        pose = scenario.space.pose_of(scenario.x0)
        if (
            attempt
            or start.is_after_transit
            or not (can_let_go(start) and rests_at(scenario, pose))
        ):
            return math.inf
        end = scenario.x0.copy()
        end[scenario.space.position] += _way(scenario)
        return (
            _COST
            if scenario.goal_ratio(end) < _LEVEL < scenario.goal_ratio(scenario.x0)
            else math.inf
        )

    def propose(self, start: Start, attempt: int) -> Iterator[Leg]:
        scenario, free = start.scenario, script_space(start)
        rng = np.random.default_rng([start.request.seed, Stream.SEQUENCES, len(start.legs)])
        tips, table = tips_of(scenario), _table_friction(scenario)
        if all(max(_CONE_SHARES) * scenario.scene.shapes[t.shape].friction <= table for t in tips):
            raise SkillError(
                "no link rubs enough more than the table to slide the object by its top"
            )
        for share, tip in ((share, tip) for share in _CONE_SHARES for tip in tips):
            with suppress(SolveError):
                commands = _script(scenario, tip, share, free, rng)
                if commands is not None and does_the_task(start, commands):
                    yield start.leg(commands)


def _way(scenario: Scenario) -> Array:
    """Return the level part of the way from the object's start to its goal."""
    way = scenario.goal[scenario.space.of_object.position] - scenario.x0[scenario.space.position]
    return np.asarray(way - (way @ scenario.scene.down) * scenario.scene.down)


def _table_friction(scenario: Scenario) -> float:
    """Return the highest friction among the fixed shapes that rub on the object at its start."""
    scene, fixed = scenario.scene, scenario.scene.fixed_contacts
    near = scenario.system.distances(scenario.x0, fixed) < _NEAR * object_radius(scene)
    return max((scene.shapes[fixed[i][0]].friction for i in np.flatnonzero(near)), default=0.0)


def _script(
    scenario: Scenario, tip: Tip, share: float, free: FreeSpace, rng: np.random.Generator
) -> Array | None:
    """Return the commands that take the tip over the object's centre, press and drag."""
    scene, (joints, pose) = scenario.scene, scenario.space.split(scenario.x0)
    link, radius, up, way = (
        scene.shapes[tip.shape],
        object_radius(scene),
        -scene.down,
        _way(scenario),
    )
    if share * link.friction <= (table := _table_friction(scenario)):
        return None
    weight = scene.object.mass * np.linalg.norm(scene.gravity)
    press = max(table / (share * link.friction - table), 1.0) * weight
    placement, length = scene.object_placement(pose), float(np.linalg.norm(way))
    top = max(reach(one, up @ placement[:3, :3]) for one in scene.shapes if one.body == OBJECT)
    turn = frames_of(scene, link.body, tip.center, joints[None]).rotation
    over = placement[:3, 3] + (top + tip.radius + free.margins.max()) * up
    hover = reaching(free, joints, link.body, tip.center, over[None], turn)[0]
    own = [pair for pair in scene.contacts if pair[0] == tip.shape]
    on_top = over - scenario.system.distances(scenario.space.join(hover, pose), own).min() * up
    targets = on_top + np.outer(gradually(length, _STRIDE * radius), way / length)
    sliding = reaching(free, hover, link.body, tip.center, targets, turn)
    if (approach := free.path(joints, hover, pose, STRIDE * radius, rng)) is None:
        return None
    give = frames_of(scene, link.body, tip.center, sliding).jacobian[:, :3]
    give = give / scene.joint_values("stiffness")
    pressing = sliding - press * up @ give
    pulling = pressing + table * (weight + press) * (way / length) @ give
    # The last step takes the pull away, or the object would creep on.
    return np.vstack([approach[1:], sliding[0], pressing[0], pulling, pressing[-1]])
