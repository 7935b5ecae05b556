"""Format a study's results as CSV files, and as the table that is printed."""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

from ..policy.caveats import format_lower_bound
from .design import Study, draw_task, task_seeds
from .statistics import Results, figures, list_caveats

# A row of the table has a label, the key of its figure, and a factor for its unit.
_PLAN_ROWS = (
    ("failed tasks", "failed", 1),
    ("certified", "certified", 1),
    ("chance of success, at least", "success_probability_mean", 1),
    ("tube too wide", "wide_tubes", 1),
    ("time (s)", "seconds_mean", 1),
    ("  median", "seconds_median", 1),
    ("nominal cost", "nominal_cost_mean", 1),
    ("tube width (mm)", "tube_position_width_mean", 1e3),
    ("tube width (rad)", "tube_angle_width_mean", 1),
)
_RUN_ROWS = (
    ("met the goal", "goals_met", 1),
    ("  if certified", "certified_goals_met", 1),
    ("goal error (mm)", "position_error_mean", 1e3),
    ("  median", "position_error_median", 1e3),
    ("goal error (rad)", "angle_error_mean", 1),
    ("  median", "angle_error_median", 1),
    ("real cost", "real_cost_mean", 1),
    ("  median", "real_cost_median", 1),
    ("violations", "violations", 1),
    ("  if certified", "certified_violations", 1),
    ("tube exits", "tube_exits", 1),
    ("  if certified", "certified_tube_exits", 1),
)


def readable_rows(columns: Sequence[dict[str, Any]]) -> Iterator[list[str]]:
    """Yield the rows of a table that has a column for each variant. Empty rows are left out."""
    for heading, prefix, rows in (
        ("", "", _PLAN_ROWS),
        ("Undisturbed", "", _RUN_ROWS),
        ("Disturbed", "disturbed_", _RUN_ROWS),
    ):
        if heading and columns[0][f"{prefix}position_error_mean"] is not None:
            yield [heading, *([""] * len(columns))]
        for label, key, factor in rows:
            cells = [_cell(column, prefix + key, factor) for column in columns]
            if set(cells) != {"-"}:
                yield ["  " * bool(heading) + label, *cells]


def summary_csv(study: Study, results: Results) -> bytes:
    """Return ``summary.csv``, which has a line for each variant, including those of ablations."""
    lines = []
    for variant in study.variants:
        task = variant.applied(study.scenario)
        setting = {"method": variant.method, "receding": variant.receding}
        smoothing = {"kappa": task.kappa, "geometry_kappa": task.geometry_kappa}
        line = {"variant": variant.name, **setting, **smoothing, **figures(results[variant])}
        caveats = list_caveats(study, {variant: results[variant]})
        lines.append({**line, "caveats": " ".join(caveats)})
    return _csv(lines)


def trials_csv(study: Study, results: Results) -> bytes:
    """Return ``trials.csv``. Each trial's line includes the start, goal and seed that repeat it."""
    space, seed, lines = study.scenario.space, study.protocol.seed, []
    names = [f"{end}_{name}" for end in ("start", "goal") for name in space.pose_names]
    for index in range(study.tasks):
        task = draw_task(study.scenario, index, seed)
        poses = dict(zip(names, [*space.pose_of(task.x0), *task.goal], strict=True))
        for variant in study.variants:
            result = results[variant][index]
            measures = {
                name.removesuffix("_mean"): value
                for name, value in figures([result]).items()
                if not name.endswith(("_median", "_share", "tasks")) and "certified_" not in name
            }
            which = {"task": index, "variant": variant.name, "seed": task_seeds(index, seed)[0]}
            lines.append({**which, **poses, **measures, "reason": result.failure or result.reason})
    return _csv(lines)


def _cell(row: dict[str, Any], key: str, factor: float) -> str:
    value, share = row[key], row.get(f"{key}_share")
    if value is None:
        return "-"
    if key == "success_probability_mean":
        return format_lower_bound(value)
    if share:
        percent = 100 * share if share == 1 else min(100 * share, 99.9)  # 100% means every one
        return f"{value} ({percent:.3g}%)"
    return f"{factor * value:.0f}" if 100 <= factor * value < 1e6 else f"{factor * value:.3g}"


def _csv(lines: list[dict[str, Any]]) -> bytes:
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, list(lines[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(
        {name: _escape_formula(value) for name, value in line.items()} for line in lines
    )
    return buffer.getvalue().encode(errors="backslashreplace")


def _escape_formula(value: Any) -> Any:
    """Return the value, with a quote in front if a spreadsheet would run it as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
