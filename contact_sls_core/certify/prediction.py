"""The tube of setpoints that are played without feedback."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..base.arrays import Array, check_count
from ..exceptions import InputError, SolveError
from ..policy.tube import Tube
from ..problem.trajectory import joined, play, policy_along
from ..runtime.context import SolveContext
from ..scene import limits
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from ..scene.settings import joint_levers, typical_lever
from .envelope import Envelope
from .options import TubeOptions, filled
from .sampling import Stream, disturbed_rollouts
from .statistics import RiskBudget

_STRIDE = 0.04  # radii of the object, by which the links move in one step of the rollouts
_STRAIGHT = 2e-4  # m at the links; setpoints this near to a straight line are taken to lie on it


def predict(
    scenario: Scenario, commands: Any, *, seed: int = 0, workers: int | None = None
) -> Tube:
    """Return the tube in which 99% of runs stay, if these setpoints are played without feedback.

    The setpoints move slowly along straight lines, from the scenario's first command through each
    of ``commands``. The tube has the start, and then one box for each command. It is that of the
    physical model, under the declared uncertainty and the model's error. It follows from the path
    of the setpoints, and not from how finely that is sampled.

    Args:
        scenario: The scene, its start and its uncertainty. Its goal and constraints play no part.
        commands: The setpoints, (steps, joints).
        seed: The seed of the rollouts.
        workers: The number of threads. By default all cores are used.

    Raises:
        InputError: The commands have the wrong shape, are not finite, or break a joint's limits.
        SolveError: The object jams or falls for ever, in the undisturbed run or in a disturbed one.
    """
    check_count(seed, "seed", 0)
    scenario = scenario.with_model("physical")
    given = np.vstack([scenario.u0, _checked(scenario, commands)])
    marks, path = _resampled(scenario, given)
    unseen = dict.fromkeys(("position_noise", "angle_noise", "joint_noise"), 0.0)
    scenario = replace(
        scenario, horizon=len(path), uncertainty=replace(scenario.uncertainty, **unseen)
    )
    nominal = play(scenario, path, 0.0)
    if not np.isfinite(nominal.states).all():
        failed = np.searchsorted(marks, np.isnan(nominal.states[:, 0]).argmax() - 1.0)
        raise SolveError(f"the object jams or falls on the way to command {max(failed - 1, 0)}")
    policy, options = policy_along(scenario, nominal), TubeOptions().for_model("physical")
    batches = (
        (options.random_rollouts, Stream.SHAPE, False),
        (filled(options.corner_rollouts), Stream.PILOT, True),
        (RiskBudget().next_attempt().rollouts, Stream.PROOF, False),
    )
    with SolveContext(workers).running() as context:
        *shaping, fresh = (
            disturbed_rollouts(
                scenario, policy, count, (seed, stream), context, corners, timed=False
            ).paths
            for count, stream, corners in batches
        )
    envelope = Envelope.of(scenario, policy, joined(*shaping), options)
    if not np.isfinite(scales := envelope.scales(fresh)).all():
        jammed = np.isinf(scales).sum()
        raise SolveError(f"the object jams or falls in {jammed} of {len(scales)} disturbed runs")
    return _at(envelope.tube(max(scales.max(), 1.0)), np.append(0.0, marks[1:] + 1.0), given[1:])


def _checked(scenario: Scenario, commands: Any) -> Array:
    scene = scenario.scene
    try:
        rows = np.array(commands, float)
    except (TypeError, ValueError):
        raise InputError("the commands must be a table of numbers, one row per step") from None
    if rows.ndim != 2 or not len(rows) or rows.shape[1] != len(scene.joints):
        wanted = f"one or more rows of {', '.join(scene.joint_names)}"
        raise InputError(f"the commands must be {wanted}, got the shape {rows.shape}")
    allowed = (scene.joint_values("lower") <= rows) & (rows <= scene.joint_values("upper"))
    for step, index in np.argwhere(~(allowed & np.isfinite(rows)))[:1]:
        joint = scene.joints[index]
        raise InputError(
            f"command {step} gives {joint.name} the value {rows[step, index]:.6g}, and its limits "
            f"are {joint.lower:.6g} to {joint.upper:.6g}"
        )
    return rows


def _resampled(scenario: Scenario, given: Array) -> tuple[Array, Array]:
    """Return where the ``given`` setpoints lie among even steps along their path, and the steps."""
    scene = scenario.scene
    places = given * np.maximum(joint_levers(scene), 0.1 * typical_lever(scene))
    corners, marks, path = _corners(places), np.zeros(len(given)), [given[:1]]
    for first, last in pairwise(corners):
        way = places[last] - places[first]
        count = max(int(np.ceil(np.linalg.norm(way) / (_STRIDE * object_radius(scene)))), 1)
        along = (places[first : last + 1] - places[first]) @ way / (way @ way + 1e-300)
        marks[first:last] = marks[first] + count * np.clip(along[:-1], 0.0, 1.0)
        marks[last] = marks[first] + count
        path.append(np.linspace(given[first], given[last], count + 1)[1:])
        limits.check(int(marks[last]), limits.HORIZON, "steps along the path of the commands")
    return marks, np.vstack(path)


def _corners(places: Array) -> list[int]:
    """Return the indices of the points that keep a path's shape, as Douglas and Peucker do."""
    kept, spans = {0, len(places) - 1}, [(0, len(places) - 1)]
    while spans:
        first, last = spans.pop()
        way, offsets = places[last] - places[first], places[first : last + 1] - places[first]
        # A point that the path has passed before counts as off the line too.
        along = np.maximum.accumulate(np.clip(offsets @ way / (way @ way + 1e-300), 0.0, 1.0))
        distances = np.linalg.norm(offsets - np.outer(along, way), axis=1)
        if distances.max() > _STRAIGHT:
            split = int(distances.argmax())
            split = int(np.searchsorted(along, along[split])) if split == last - first else split
            kept.add(middle := first + max(min(split, last - first - 1), 1))
            spans += [(first, middle), (middle, last)]
    return sorted(kept)


def _at(tube: Tube, places: Array, commands: Array) -> Tube:
    """Return the tube at ``places`` between its steps, which these ``commands`` lead to."""
    space, before = tube.space, np.minimum(places.astype(int), len(tube.reference) - 2)
    part, origins = (places - before)[:, None], tube.reference[before]
    reference = space.retract(origins, part * space.difference(tube.reference[before + 1], origins))
    lower, upper = (
        space.flat(reference) + (1.0 - part) * offsets[before] + part * offsets[before + 1]
        for offsets in (bound - space.flat(tube.reference) for bound in (tube.lower, tube.upper))
    )
    return Tube(space, reference, lower, upper, commands.copy(), commands.copy())
