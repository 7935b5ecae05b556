"""The plain words in which every report qualifies a certificate."""

import math

import numpy as np

from ..base.arrays import Array
from ..scene.extents import object_radius
from ..scene.laws import laws_of
from ..scene.mesh_errors import mesh_errors
from ..scene.scenario import Scenario
from .certificate import CONFIDENCE, PROBABILITY, WorstCell
from .tube import Tube
from .unseen_links import unseen_links

LOOSE_POSITION = 0.3
"""A tube is loose if its mean width in position exceeds this many radii of the object."""

LOOSE_ANGLE = 0.24
"""A tube is also loose if its mean width in angle exceeds this, in rad."""

LOOSE_START = 2.0
"""No tube is loose that is at most this many times as wide as the declared start."""

ABRUPT = 0.15
"""A step is abrupt if it exceeds twice its neighbours by this, in radii of the object plus rad."""

COMMON = 0.1
"""A drop that happens in more than this part of the disturbed runs is common."""


def looseness(scenario: Scenario, tube: Tube, excused: float = 0.0) -> float:
    """Return a ratio that is above 1 if the object's tube is too wide to be of use.

    The width ``excused``, in m, does not count.
    """
    position = LOOSE_POSITION * object_radius(scenario.scene) + excused
    loose = scenario.space.tangent(np.inf, position, LOOSE_ANGLE)
    loose = np.maximum(loose, LOOSE_START * 2.0 * scenario.uncertainty.start(scenario.space))
    return float((tube.width.mean(axis=0) / loose).max())


def abrupt_step(scenario: Scenario, states: Array) -> int | None:
    """Return the first step in which a spatial object drops or snaps into place, if there is one.

    The physical model knows where such an object could rest, but not how far its speed carries it.
    """
    abrupt = np.flatnonzero(_abruptness(scenario, states) > ABRUPT)
    return int(abrupt[0]) if len(abrupt) else None


def common_drop(scenario: Scenario, runs: Array) -> int | None:
    """Return the step in which most drops happen, if the object drops in many disturbed ``runs``.

    It may then balance on an edge in the undisturbed run. Noise jolts it too, so a step must be
    twice as abrupt to count.
    """
    drops = _abruptness(scenario, runs) > 2.0 * ABRUPT
    return int(drops.sum(axis=0).argmax()) if drops.any(axis=1).mean() > COMMON else None


def _abruptness(scenario: Scenario, states: Array) -> Array:
    """Return by how much the object's motion in each step exceeds twice that in its neighbours."""
    if scenario.scene.object_motion.rests_on_table or not laws_of(scenario).has_dry_friction:
        return np.zeros(states[..., 1:, 0].shape)
    poses = scenario.space.pose_of(states)
    shifts, turns = scenario.scene.object_motion.errors(poses[..., 1:, :], poses[..., :-1, :])
    sizes = shifts / object_radius(scenario.scene) + turns
    padded = np.pad(sizes, [(0, 0)] * (sizes.ndim - 1) + [(1, 1)])
    return sizes - 2.0 * np.maximum(padded[..., :-2], padded[..., 2:])


def format_lower_bound(probability: float) -> str:
    """Return a percentage that is rounded down, so that it stays a lower bound."""
    return f"{math.floor(1000.0 * probability + 1e-9) / 1000.0:.1%}"


def describe_success(scenario: Scenario, probability: float | None, rejected: bool = False) -> str:
    """Return the chance of ending within the goal tolerance in words."""
    if not scenario.checks_goal:
        return "unknown, because no goal was checked"
    if rejected:
        return "not stated for a rejected plan"
    if probability is None:
        return "not measured"
    if not scenario.is_uncertain:
        return f"{probability:.0%} on the exact model, because nothing was declared uncertain"
    return f"at least {format_lower_bound(probability)}, at {CONFIDENCE:.0%} confidence"


def list_caveats(
    scenario: Scenario,
    tube: Tube,
    position_error: float,
    success_probability: float | None,
    drop_step: int | None = None,
    waived: tuple[int, ...] = (),
    cell: WorstCell | None = None,
) -> tuple[str, ...]:
    """Return a sentence for each thing that a user might wrongly take to be promised.

    Args:
        scenario: The plan's scenario.
        tube: The plan's tube.
        position_error: How far from the goal the undisturbed rollout ends, in m.
        success_probability: The lower bound on ending within the goal tolerance, if there is one.
        drop_step: The step of a `common_drop` in the disturbed rollouts, if there is one.
        waived: The indices of the clearances that only the runs keep.
        cell: The worst cell that was found, if one was sought.
    """
    caveats = []
    if not scenario.checks_goal:
        caveats.append(
            "No goal was checked, because the scenario has no goal_tolerance. "
            f"Undisturbed, the object ends {1e3 * position_error:.1f} mm from the goal."
        )
    caveats += uncertainty_caveats(scenario)
    if not laws_of(scenario).has_shape_error and (errors := mesh_errors(scenario.scene)):
        name = max(errors, key=errors.__getitem__)
        caveats.append(
            f"The shapes of {name} are up to {1e3 * errors[name]:.1f} mm off its mesh, "
            "and only the physical model allows for that."
        )
    if scenario.is_uncertain and not scenario.robust_goal and _is_low(success_probability):
        caveats.append(
            "Disturbed runs may miss the goal. In scenario format 1 only the undisturbed run must "
            "end within the goal tolerance."
        )
    if on_runs := [scenario.scene.clearances[index] for index in waived]:
        shapes = scenario.scene.shapes
        pairs = ", ".join(
            f"{shapes[gap.first].name} and {shapes[gap.second].name}" for gap in on_runs
        )
        caveats.append(
            f"These clearances were checked on the runs, and not over the whole tube: {pairs}."
        )
    if cell is not None and cell.is_weak:
        caveats.append(
            f"In the worst cell within the declared ranges, only {cell.rate_words}. "
            "Measure what `contact-sls verify --explain` ranks first."
        )
    caveats += geometry_caveats(scenario)
    if (step := abrupt_step(scenario, tube.reference)) is not None:
        caveats.append(
            f"The object drops or snaps in step {step}, and a real one may land outside the tube."
        )
    elif drop_step is not None:
        caveats.append(
            f"In over {COMMON:.0%} of disturbed runs the object drops or snaps, most often in step "
            f"{drop_step}, and a real one may land outside the tube."
        )
    if looseness(scenario, tube) > 1.0:
        space, widths = scenario.space, tube.width.mean(axis=0)
        sizes = [f"{1e3 * widths[space.position].max():.0f} mm"]
        sizes += [f"{widths[space.turn].max():.2f} rad"] if space.object_motion.turns else []
        caveats.append(
            f"The tube is too wide to be of use: on average it spans {' and '.join(sizes)}."
        )
    return tuple(caveats)


def uncertainty_caveats(scenario: Scenario) -> list[str]:
    """Return the sentence for a scenario that declares nothing uncertain, or no sentence."""
    if scenario.uncertainty:
        return []
    exact = "a robot and an object that match the model exactly"
    if scenario.is_uncertain:
        exact = "exact sensors, an exact start, and the stated friction, mass and stiffness"
    return [f"Nothing was declared uncertain, so the result holds only for {exact}."]


def geometry_caveats(scenario: Scenario) -> list[str]:
    """Return the sentence that names the `unseen_links`, or no sentence."""
    if not (links := unseen_links(scenario.scene)):
        return []
    return [
        "These links have no collision geometry, so nothing checks what they hit: "
        f"{', '.join(links)}. Give them shapes in the scenario."
    ]


def _is_low(probability: float | None) -> bool:
    return probability is not None and probability < PROBABILITY
