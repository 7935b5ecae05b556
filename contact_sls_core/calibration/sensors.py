"""What the samples alone say of the sensors and the springs, without the contact model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..policy.run_record import Trace
from ..policy.springs import measured_compliance
from ..scene.scenario import Scenario
from ..scene.space import StateSpace
from .stretches import DENSE

_LEAST_SAMPLES = 30
_JOINT_SPACING = 0.05  # s; joint samples that are further apart show motion more than noise
_PRECISE = 0.05  # a stiffness is measured if its standard error is below this part of it
_ACCURATE = 0.1  # it is changed only if it is off by more than this part


def measured_noise(scenario: Scenario, traces: Sequence[Trace]) -> dict[str, float]:
    """Return the half-widths of the noise that the samples show, by their `Uncertainty` names."""
    poses, m, found = scenario.space.of_object, scenario.space.n_joints, {}
    rough = np.vstack([_roughness(poses, one.pose_times, one.poses, DENSE) for one in traces])
    for name, part in (("position_noise", poses.position), ("angle_noise", poses.rotation)):
        if len(rough) >= _LEAST_SAMPLES and rough[:, part].size:
            found[name] = _half_width(rough[:, part])
    rough = np.vstack([_roughness(None, one.times, one.joints, _JOINT_SPACING) for one in traces])
    if len(rough) >= _LEAST_SAMPLES and m:
        found["joint_noise"] = _half_width(rough)
    return found


def oldest_pose(traces: Sequence[Trace]) -> float | None:
    """Return how old the newest pose gets, by its stamp, before the next has come, or None."""
    ages = np.concatenate([one.pose_ages[1:] + np.diff(one.pose_times) for one in traces])
    ages = ages[np.isfinite(ages)]
    return float(np.quantile(ages, 0.99)) if len(ages) >= _LEAST_SAMPLES else None


def with_measured_stiffness(
    scenario: Scenario, traces: Sequence[Trace]
) -> tuple[Scenario, list[str]]:
    """Return the scenario with the stiffness that torques show, and the joints that they cover."""
    joints, measured = list(scenario.scene.joints), []
    for index, joint in enumerate(joints):
        compliance, error = measured_compliance(traces, index)
        if error < _PRECISE * compliance:
            measured.append(joint.name)
            if abs(compliance * joint.stiffness - 1.0) > _ACCURATE:
                joints[index] = replace(joint, stiffness=1.0 / compliance)
    return replace(scenario, scene=replace(scenario.scene, joints=tuple(joints))), measured


def _roughness(space: StateSpace | None, times: Array, samples: Array, spacing: float) -> Array:
    """Return how far samples lie off the line through their neighbours, scaled to their noise."""
    ahead, behind = (
        space.difference(side, samples[1:-1]) if space else side - samples[1:-1]
        for side in (samples[2:], samples[:-2])
    )
    gaps = np.diff(times)
    share = (gaps[:-1] / (gaps[:-1] + gaps[1:]))[:, None]
    off = (share * ahead + (1.0 - share) * behind) / np.sqrt(1.0 + share**2 + (1.0 - share) ** 2)
    return off[np.maximum(gaps[:-1], gaps[1:]) <= spacing]


def _half_width(roughness: Array) -> float:
    """Return the noisiest axis's half-width, from quantiles that outliers and motion barely move.

    Twice the standard deviation holds all of a uniform noise, and 95% of a normal one.
    """
    return float(2.0 * np.quantile(np.abs(roughness), 0.75, axis=0).max() / 1.15)
