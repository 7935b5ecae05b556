"""Proofs that a task cannot be certified, which take no search."""

import numpy as np
from scipy.optimize import lsq_linear

from ...base.arrays import Array
from ...certify.collisions import find_collisions, unpaired_shapes
from ...certify.envelope import Envelope
from ...certify.falling import can_fall
from ...models import model_of
from ...problem.constraint_set import ROUNDING
from ...problem.problem import Problem
from ...problem.trajectory import policy_along, standing_still
from ...scene.description import OBJECT, WORLD, Scene, Shape
from ...scene.extents import bounding_radius, object_radius
from ...scene.scenario import Scenario


def starts_outside(problem: Problem) -> bool:
    """Return whether a declared start breaks a constraint, which no search can mend."""
    scenario = problem.scenario
    half = np.append(scenario.uncertainty.start(scenario.space), 0.0 * scenario.u0)
    policy = policy_along(scenario, standing_still(scenario, 2))
    tube = Envelope(scenario, policy, np.zeros((3, 1)), half).tube(within_limits=False)
    return bool((problem.constraints.bounds(tube).upper[0] > ROUNDING).any())


def why_out_of_reach(scenario: Scenario) -> str:
    """Return why no motion can end within the goal tolerance, or nothing if some motion may.

    Without dry friction a link can flick the object beyond its reach, so nothing is ruled out.
    """
    for index, pose in enumerate(scenario.via, 1):
        if why := why_out_of_reach(scenario.with_task(object_goal=pose, release=False, via=())):
            return f"with via pose {index} as the goal, {why}"
    allowed = scenario.goal_tolerance
    if not model_of(scenario).has_dry_friction or not np.isfinite(allowed.distance):
        return ""
    scene, motion = scenario.scene, scenario.space.object_motion
    joints, pose = scenario.space.split(scenario.x0)
    for pair in find_collisions(scene, np.array([scenario.x0] * 2)).times:
        shapes = (unpaired_shapes(scene)[0].shapes[index] for index in pair)
        other = next(shape.name for shape in shapes if shape.body != OBJECT)
        return f"the object starts inside {other}; move it, or list that link in contact_links"
    radius, position = object_radius(scene), scenario.space.of_object.position
    for face in scenario.region:
        if (beyond := face.normal @ scenario.goal[position] - face.offset) > allowed.distance:
            return f"the goal is {_mm(beyond)} outside the region, at {face.name}; move it inside"
    slack = allowed.distance + radius * min(allowed.angle, 2.0) * motion.turns
    required = scene.required_distances()
    pairs = [pair for pair in required if {scene.shapes[i].body for i in pair} == {OBJECT, WORLD}]
    distances = scenario.system.distances(scenario.space.join(joints, scenario.goal), pairs)
    for pair, distance in zip(pairs, distances, strict=True):
        if (lack := required[pair] - distance) > slack:
            other = next(scene.shapes[i].name for i in pair if scene.shapes[i].body == WORLD)
            return (
                f"at its goal the object would be {_mm(lack)} too close to {other}; move the goal"
            )
    if scenario.release and can_fall(scenario):
        fixed = scene.fixed_contacts
        at_goal = scenario.space.join(joints, scenario.goal)
        if not fixed or scenario.system.distances(at_goal, fixed).min() > slack:
            return (
                "the object is to be released at a goal where no fixed shape carries it; "
                "put the goal on one, or plan without release"
            )
    start, goal = (scene.object_placement(one)[:3, 3] for one in (pose, scenario.goal))
    stays = np.linalg.norm(goal - start) <= allowed.distance
    falls = not motion.rests_on_table and (goal - start) @ scene.gravity > allowed.distance
    links = [scene.shapes[link] for link, _ in scene.link_contacts]
    if stays or falls or not links:
        return ""
    gap = min(_least_distance(scene, link, goal) for link in links) - radius
    if gap > allowed.distance + radius * (not motion.rests_on_table):  # it may topple
        return (
            f"the goal is at least {_mm(gap)} beyond the reach of every link that may touch the "
            "object; move it nearer to a robot"
        )
    return ""


def _least_distance(scene: Scene, link: Shape, point: Array) -> float:
    """Return a lower bound on the distance between ``link`` and ``point`` in any posture.

    The chain's first slides are followed within their limits. Its rest lies within a ball.
    """
    frame, axes, limits, reach, turned = np.eye(4), [], [], bounding_radius(link), False
    for body in scene.chain(link.body):
        joint, (lower, upper) = scene.bodies[body], scene.travel(body)
        if turned:
            reach += float(np.linalg.norm(joint.placement[:3, 3]))
            reach += max(-lower, upper) if joint.kind == "prismatic" else 0.0
            continue
        frame, turned = frame @ joint.placement, joint.kind == "revolute"
        if not turned:
            axes.append(frame[:3, :3] @ joint.axis)
            limits.append((lower, upper + 1e-9))
    offset = point - frame[:3, 3]
    if axes:
        offset = lsq_linear(np.transpose(axes), offset, np.transpose(limits), method="bvls").fun
    return float(np.linalg.norm(offset)) - reach


def _mm(length: float) -> str:
    return f"{1e3 * length:.0f} mm"
