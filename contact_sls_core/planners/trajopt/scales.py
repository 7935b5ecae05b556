"""Magnitudes that the solver takes from a scene, so that one set of options serves all scenes."""

import numpy as np

from ...problem.problem import Problem
from ...scene.extents import object_radius
from ...scene.scenario import Scenario
from ..search_options import ScaleOptions


def search_kappa(scenario: Scenario, options: ScaleOptions) -> float:
    """Return the smoothing at which the search begins: a multiple of the scenario's, within a cap.

    Smoothed contacts push from afar. Above the cap they would carry the object a good part of its
    size over the horizon, or let it hover, and plans that rely on that fail on the exact dynamics.
    """
    if scenario.model == "physical":  # friction or weight holds the object against so weak a push
        return options.kappa_factor * scenario.kappa
    scene, radius = scenario.scene, object_radius(scenario.scene)
    points = max(len(scenario.system.contacts(scenario.x0).distance), 1)
    resistance = scene.object.mass / scene.time_step**2
    cap = options.largest_drift * resistance * radius**2 / (points * scenario.horizon)
    weight = scene.object.mass * float(np.linalg.norm(scene.gravity))
    if scene.object.motion == "spatial" and weight > 0.0:
        cap = min(cap, options.largest_hover * weight * radius)
    return min(options.kappa_factor * scenario.kappa, cap)


def first_penalty(problem: Problem, options: ScaleOptions) -> float:
    """Return the price per m or rad of violation with which the optimiser begins."""
    weights, final = problem.scenario.weights, problem.regularization.final_goal
    pull = final * weights.terminal * weights.object.max() * object_radius(problem.scenario.scene)
    rate = options.rate_penalty * weights.rate
    return float(max(options.least_penalty, rate, options.goal_penalty * pull))
