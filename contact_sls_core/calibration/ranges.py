"""The ranges about a fit's values, and the model's error, which make tubes hold the runs."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ..certify.sampling import LEAST_SURFACE_ERROR
from ..scene.model_error import ModelError
from ..scene.scenario import Scenario
from ..scene.support import support_of
from .fit import Fit, recentered
from .quantities import CENTER, bias_of, with_values
from .stretches import Stretch
from .whole_runs import Coverage, covers

_LEVELS = 1.26 ** np.arange(-6, 5)  # times the default error of the model; each is tried in turn
_WIDTH = 2.0  # standard errors on either side of a fitted value, times the level; at least one
_COVERED = 0.9  # of the held-out runs stay in their tubes
_ENOUGH = 5.0  # runs; with n of them, the level is at least this over n, and so never 0
_LEAST_RANGE, _LARGEST_RANGE = 0.05, 0.6  # of a factor
_UNDECLARED = 0.2  # the range of a friction that nobody declared, and that no run determines


def with_ranges(base: Scenario, values: dict[str, float], found: Fit, level: float) -> Scenario:
    """Return the scenario with these values, with ranges about them, and with a model's error.

    A range that was declared for friction, mass or stiffness stays as a floor, because a few runs
    cannot show how much those change from day to day. A value that the runs say little about gets
    its old range, or one that reaches back to its old value.
    """
    scenario, support = with_values(base, values), support_of(base.scene)
    old = dict.fromkeys(CENTER, support.offset)
    if "support" in values:
        old["support"] = (support.radii[2] - support.radii[0]) / (2.0 * support.radii[1])
    spread = {
        name: min(max(_WIDTH * level, 1.0) * one, max(abs(values[name]), old.get(name, 0.0)))
        for name, one in found.deviations.items()
    }

    def factor(floor: float, *names: str) -> float:
        fitted = [max(spread[name], _LEAST_RANGE) for name in names if name in spread]
        return max(floor, min(max(fitted, default=0.0), _LARGEST_RANGE))

    declared, body, poses = scenario.uncertainty, scenario.scene.object, scenario.space.of_object
    least_friction = declared.friction or _UNDECLARED * (not values.get("friction"))
    bias = np.abs(bias_of(scenario, values)) + bias_of(scenario, spread)
    uncertainty = replace(
        declared,
        friction=factor(least_friction, "friction", "table_friction"),
        mass=factor(declared.mass, "mass"),
        stiffness=factor(declared.stiffness, "stiffness"),
        surface=max(declared.surface, spread.get("surface", 0.0), LEAST_SURFACE_ERROR),
        position_bias=float(bias[poses.position].max(initial=declared.position_bias)),
        angle_bias=float(bias[poses.turn].max(initial=declared.angle_bias)),
        # A run is planned from a measured start.
        start_position=max(declared.start_position, declared.position_noise),
        start_angle=max(declared.start_angle, declared.angle_noise),
    )
    if "support" in spread:
        radius, error = support_of(scenario.scene).radii[1], factor(0.0, "support")
        radii = (1.0 - error) * radius, radius, (1.0 + error) * radius
        body = replace(body, friction_radii=radii)
    if scenario.scene.object_motion.turns_on_table:
        error_of_model = replace(ModelError().scaled(level), length=base.model_error.length)
        scenario = replace(scenario, model_error=error_of_model)
        if centers := [spread[name] for name in CENTER if name in spread]:
            body = replace(body, center_error=max(centers))
    return replace(scenario, scene=replace(scenario.scene, object=body), uncertainty=uncertainty)


def least_level(base: Scenario, found: Fit, runs: list[Stretch]) -> tuple[float, Coverage]:
    """Return the least level at which enough held-out runs stay in their tubes, and those tubes.

    A run that no level covers was disturbed, and does not raise it.
    """

    @cache
    def held_out(run: Stretch, level: float) -> tuple[bool, np.ndarray]:
        values = found.unseen_by(run)
        scenario = with_ranges(base, values, found, level)
        return covers(scenario, recentered(base, run, values), values.get("latency", 0.0))

    levels = _LEVELS[min(_ENOUGH / len(runs), 1.0) <= _LEVELS].tolist()
    needed = [next((one for one in levels if held_out(run, one)[0]), math.inf) for run in runs]
    covered = sorted(filter(math.isfinite, needed)) or [1.0]
    level = covered[math.ceil(_COVERED * len(covered)) - 1]
    return level, Coverage.of([held_out(run, level) for run in runs])
