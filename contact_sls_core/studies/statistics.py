"""From the results of trials to the rows of the comparison table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .design import Study, Variant
from .trial import Result, Runs

Results = Mapping[Variant, Sequence[Result]]
"""For each variant, its result on every task, in order."""


def summarise(study: Study, results: Results) -> dict[str, Any]:
    """The content of ``summary.json``."""
    return {
        "scenario": study.scenario.name,
        "tasks": study.tasks,
        **asdict(study.protocol),
        "methods": {variant.name: figures(results[variant]) for variant in study.compared},
        "ablations": {
            field: {
                method: [{"value": v, **figures(results[variant])} for v, variant in sweep.items()]
                for method, sweep in methods.items()
            }
            for field, methods in study.ablations.items()
        },
    }


def figures(results: Sequence[Result]) -> dict[str, Any]:
    """One variant's figures over its tasks; ``None`` where there is nothing to count."""
    certified = [result.certified for result in results if result.certified is not None]
    row = {
        "tasks": len(results),
        "failed": sum(bool(result.failure) for result in results),
        **_tally("certified", certified),
    }
    for name in ("seconds", "nominal_cost", "tube_position_width", "tube_angle_width"):
        row |= _centre(name, (getattr(result, name) for result in results))
    for prefix, kind in (("", "exact"), ("disturbed_", "disturbed")):
        runs = [getattr(result, kind) for result in results]
        promised = [getattr(result, kind) for result in results if result.certified]
        row |= {prefix + name: value for name, value in _of_runs(runs, promised).items()}
    return row


def _of_runs(runs: Sequence[Runs], promised: Sequence[Runs]) -> dict[str, Any]:
    """``promised`` are those of the runs whose plans are certified."""

    def pooled(name: str, among: Sequence[Runs] = runs) -> list[Any]:
        return [value for one in among for value in getattr(one, name)]

    return {
        **_centre("position_error", pooled("position_error")),
        **_centre("angle_error", pooled("angle_error")),
        **_centre("real_cost", pooled("cost")),
        "rollouts": len(pooled("violated")),
        **_tally("violations", pooled("violated")),
        **_tally("tube_exits", pooled("left_tube")),
        **_tally("certified_violations", pooled("violated", promised)),
        **_tally("certified_tube_exits", pooled("left_tube", promised)),
    }


def _centre(name: str, values: Iterable[float | None]) -> dict[str, float | None]:
    """Mean and median of those values that exist."""
    known = np.array(list(values), dtype=float)
    known = known[~np.isnan(known)]
    return {
        f"{name}_{kind}": float(centre(known)) if known.size else None
        for kind, centre in (("mean", np.mean), ("median", np.median))
    }


def _tally(name: str, flags: Sequence[bool]) -> dict[str, float | None]:
    if not flags:
        return {name: None, f"{name}_share": None}
    return {name: sum(flags), f"{name}_share": sum(flags) / len(flags)}
