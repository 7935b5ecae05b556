"""Draw the charts that a study saves in its folder."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plots.labels import label
from .design import Study
from .statistics import Results, list_caveats

_FLOOR = 1e-6  # errors below this many m or rad are drawn at it, on a logarithmic axis


def comparison_figure(study: Study, results: Results, methods: dict[str, Any]) -> Figure:
    """Return a chart of each method's goal errors, and its shares of violations and tube exits."""
    kinds = {"exact": "", "disturbed": "disturbed_"}
    kinds = dict(list(kinds.items())[: 2 if study.protocol.rollouts else 1])
    errors, compared = (
        _error_kinds(study),
        {variant: results[variant] for variant in study.compared},
    )
    figure = Figure(figsize=(4.2 * len(errors) + 4.6, 3.4 * len(kinds) + 0.9), layout="constrained")
    grid = figure.subplots(len(kinds), len(errors) + 1, squeeze=False, sharex="col")
    for row, (kind, prefix) in zip(grid, kinds.items(), strict=True):
        for axes, (name, words, factor) in zip(row, errors, strict=False):
            for variant in study.compared:
                runs = [getattr(getattr(result, kind), name) for result in results[variant]]
                pooled = np.sort(np.maximum(np.concatenate(runs), _FLOOR))
                axes.step(
                    factor * np.concatenate([pooled[:1], pooled]),
                    np.linspace(0.0, 100.0, len(pooled) + 1),
                    "--" if variant.receding else "-",
                    where="post",
                    color=f"C{study.methods.index(variant.method)}",
                    label=variant.name,
                )
            axes.set(xscale="log", xlabel=words, ylabel="runs within that error (%)")
            axes.set_title("Disturbed" if prefix else "Undisturbed", fontsize=10)
            axes.grid(alpha=0.25)
        _draw_shares(row[-1], methods, prefix)
    _add_title_and_legend(figure, study, grid[0, 0], list_caveats(study, compared))
    return figure


def ablation_figure(study: Study, field: str, sweeps: dict[str, list[dict[str, Any]]]) -> Figure:
    """Return a chart of each method's goal error, tube width and share certified over ``field``."""
    panels = [(f"{name}_median", f"median {words}", f) for name, words, f in _error_kinds(study)]
    panels += [
        ("tube_position_width_median", "median tube width (mm)", 1e3),
        ("certified_share", "certified (%)", 100.0),
    ]
    figure = Figure(figsize=(3.4 * len(panels), 4.0), layout="constrained")
    for axes, (name, words, factor) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        for method, rows in sweeps.items():
            values = np.array([row["value"] for row in rows])
            found = factor * np.array([row[name] for row in rows], dtype=float)
            axes.plot(values, found, "o-", label=method, clip_on=False)
        # Logarithmic, yet with room for a value of 0.
        axes.set_xscale("symlog", linthresh=min(values[values > 0], default=1.0), linscale=0.5)
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.set(xlabel=field.replace("_", " "), ylabel=words)
        drawn = np.concatenate([line.get_ydata() for line in axes.lines])
        if name == "certified_share":
            axes.set_ylim(0.0, 100.0)
        elif np.any(drawn > 0) and not np.any(drawn <= 0):
            axes.set_yscale("log")
        axes.grid(alpha=0.25)
    _add_title_and_legend(figure, study, figure.axes[0], list_caveats(study, {}))
    return figure


def _error_kinds(study: Study) -> list[tuple[str, str, float]]:
    """Return the name, axis label and unit factor of each goal error that the object can have."""
    errors = [("position_error", "goal error (mm)", 1e3), ("angle_error", "goal error (rad)", 1.0)]
    return errors[: 2 if study.scenario.scene.object_motion.turns else 1]


def _draw_shares(axes: Axes, methods: dict[str, Any], prefix: str) -> None:
    places = np.arange(len(methods))
    for shift, name, colour in ((-0.2, "violations", "0.15"), (0.2, "tube_exits", "0.7")):
        shares = [row[f"{prefix}{name}_share"] for row in methods.values()]
        widths = [100.0 * (share or 0.0) for share in shares]
        bars = axes.barh(places + shift, widths, 0.4, color=colour, label=name.replace("_", " "))
        texts = ["" if share is None else f"{100.0 * share:.1f}" for share in shares]
        axes.bar_label(bars, texts, padding=2, fontsize=8)
    failed = (f"\n{row['failed']} failed" if row["failed"] else "" for row in methods.values())
    axes.set_yticks(places, [name + text for name, text in zip(methods, failed, strict=True)])
    axes.set(xlim=(0.0, 115.0), xlabel="share of runs (%)")
    axes.invert_yaxis()
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=2, frameon=False)


def _add_title_and_legend(figure: Figure, study: Study, labelled: Axes, caveats: list[str]) -> None:
    tasks = f"{study.tasks} task{'s' * (study.tasks > 1)}"
    title = f"{study.scenario.name:.60}: {tasks}, seed {study.protocol.seed}"
    label(figure, title, [labelled], columns=4, notes=caveats)
