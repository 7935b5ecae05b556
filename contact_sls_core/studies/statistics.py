"""Compute a study's summary figures from the results of its trials."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..physics.trials import mujoco_caveats
from ..policy.caveats import geometry_caveats, uncertainty_caveats
from .design import Study, Variant
from .trial import Result, Runs

Results = Mapping[Variant, Sequence[Result]]
"""This maps each variant to its results, which are in the order of the tasks."""


def summarise(study: Study, results: Results) -> dict[str, Any]:
    """Return the content of ``summary.json``."""
    return {
        "scenario": study.scenario.name,
        "tasks": study.tasks,
        **asdict(study.protocol),
        "goal_checked": study.scenario.checks_goal,
        "uncertainty_declared": bool(study.scenario.uncertainty),
        "caveats": list_caveats(study, results),
        "methods": {variant.name: figures(results[variant]) for variant in study.compared},
        "ablations": {
            field: {
                method: [{"value": v, **figures(results[variant])} for v, variant in sweep.items()]
                for method, sweep in methods.items()
            }
            for field, methods in study.ablations.items()
        },
    }


def list_caveats(study: Study, results: Results) -> list[str]:
    """Return a sentence for each thing that a reader might wrongly take the figures to show."""
    scenario, caveats = study.scenario, []
    if not scenario.checks_goal:
        caveats.append(
            "No goal was checked, because the scenario has no goal_tolerance. "
            "A certified plan may end far from its goal."
        )
    caveats += uncertainty_caveats(scenario) + geometry_caveats(scenario)
    if study.protocol.plant == "mujoco":
        caveats += mujoco_caveats(scenario.uncertainty)
    if (
        scenario.is_uncertain
        and not scenario.robust_goal
        and any(
            result.certified and not all(result.disturbed.met_goal)
            for column in results.values()
            for result in column
        )
    ):
        caveats.append(
            "Some disturbed runs of certified plans missed the goal. In scenario format 1 only the "
            "undisturbed run must end within the goal tolerance."
        )
    for variant, column in results.items():
        tubes = [result for result in column if result.tube_too_wide is not None]
        if wide := [result for result in tubes if result.tube_too_wide]:
            caveats.append(
                f"The tube is too wide to be of use in {len(wide)} of {len(tubes)} plans of "
                f"{variant.name} ({sum(bool(result.certified) for result in wide)} certified)."
            )
    return caveats


def figures(results: Sequence[Result]) -> dict[str, Any]:
    """Return one variant's figures over its tasks, with None where there is nothing to count."""
    certified = [result.certified for result in results if result.certified is not None]
    too_wide = [result.tube_too_wide for result in results if result.tube_too_wide is not None]
    row = {
        "tasks": len(results),
        "failed": sum(bool(result.failure) for result in results),
        **_count_and_share("certified", certified),
        **_count_and_share("wide_tubes", too_wide),
        **_mean_and_median(
            "success_probability", (result.success_probability for result in results)
        ),
    }
    for name in ("seconds", "nominal_cost", "tube_position_width", "tube_angle_width"):
        row |= _mean_and_median(name, (getattr(result, name) for result in results))
    for prefix, kind in (("", "exact"), ("disturbed_", "disturbed")):
        runs = [getattr(result, kind) for result in results]
        of_certified = [getattr(result, kind) for result in results if result.certified]
        row |= {
            prefix + name: value for name, value in _figures_of_runs(runs, of_certified).items()
        }
    return row


def _figures_of_runs(runs: Sequence[Runs], of_certified: Sequence[Runs]) -> dict[str, Any]:
    """Return the figures of all ``runs``, and separate counts for the runs of certified plans."""

    def pooled(name: str, among: Sequence[Runs] = runs) -> list[Any]:
        return [value for one in among for value in getattr(one, name)]

    return {
        **_mean_and_median("position_error", pooled("position_error")),
        **_mean_and_median("angle_error", pooled("angle_error")),
        **_mean_and_median("real_cost", pooled("cost")),
        "rollouts": len(pooled("violated")),
        **_count_and_share("goals_met", pooled("met_goal")),
        **_count_and_share("violations", pooled("violated")),
        **_count_and_share("tube_exits", pooled("left_tube")),
        **_count_and_share("certified_goals_met", pooled("met_goal", of_certified)),
        **_count_and_share("certified_violations", pooled("violated", of_certified)),
        **_count_and_share("certified_tube_exits", pooled("left_tube", of_certified)),
    }


def _mean_and_median(name: str, values: Iterable[float | None]) -> dict[str, float | None]:
    """Return the mean and the median of the values that are neither None nor NaN."""
    known = np.array(list(values), dtype=float)
    known = known[~np.isnan(known)]
    return {
        f"{name}_{kind}": float(centre(known)) if known.size else None
        for kind, centre in (("mean", np.mean), ("median", np.median))
    }


def _count_and_share(name: str, flags: Sequence[bool]) -> dict[str, float | None]:
    if not flags:
        return {name: None, f"{name}_share": None}
    return {name: sum(flags), f"{name}_share": sum(flags) / len(flags)}
