"""Compare methods over seeded tasks, and run the smoothing ablations."""

import logging
import signal
from argparse import ArgumentParser, Namespace
from typing import Any

from ...console import progress, values
from ...console.report import Report, note, table
from ...exceptions import ContactSlsError
from ...scene.loading import load_scenario
from ...studies import Protocol, Study, run_study
from ...studies.tables import readable_rows
from .. import options

DEFAULT_TASKS = 20
KAPPA_FACTORS = (0.01, 0.1, 1.0, 10.0)
GEOMETRY_KAPPAS = (0.0, 1e-4, 1e-3)


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_scenario(parser)
    add = parser.add_argument
    add(
        "-o",
        "--out",
        type=values.path,
        required=True,
        metavar="DIR",
        help="a new folder, or one to resume",
    )
    add(
        "--tasks",
        type=values.whole(1, 100_000),
        metavar="N",
        help=f"default {DEFAULT_TASKS}, or 1 for a scenario without task ranges",
    )
    add("--seed", type=options.SEED, default=0, help="the seed of tasks, solves and disturbances")
    add("--methods", nargs="+", metavar="NAME", help="default: all")
    add(
        "--rollouts",
        type=values.whole(0, options.MAX_ROLLOUTS),
        default=Protocol.rollouts,
        metavar="N",
        help="disturbed rollouts of each plan (default %(default)s)",
    )
    add("--receding", action="store_true", help="also run each method with a receding horizon")
    options.add_lookahead(parser)
    options.add_plant(parser)
    options.add_solver(parser)
    add("--retry-failed", action="store_true", help="run trials that are recorded as failed again")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=values.whole(1, 1024), metavar="N", help="processes (default: cores)")
    where("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")
    ablate = parser.add_argument_group("ablations", "Also run each method at these.").add_argument
    ablate(
        "--kappas",
        nargs="*",
        type=values.amount(),
        metavar="J",
        help="contact smoothings (none given: 0.01 to 10 times the scenario's)",
    )
    ablate(
        "--geometry-kappas",
        nargs="*",
        type=values.amount(zero=True),
        metavar="M2",
        help="geometry smoothings (none given: 0, 1e-4, 1e-3)",
    )
    options.add_task(parser)
    options.add_uncertainty(parser)


def run(args: Namespace) -> Report:
    """Run the study. The command succeeds once every trial has a result, unless they all failed."""
    study = _design(args)
    logging.getLogger("distributed.client").disabled = True  # we report its errors ourselves
    if study.scenario.task_ranges is None and study.tasks > 1:
        note("the scenario has no task_ranges: its tasks differ only in their seeds")
    try:
        with (
            progress.handling_stop_signals(signal.default_int_handler),
            progress.showing(f"studying {study.scenario.name}") as update,
        ):
            summary = run_study(
                study,
                args.out,
                processes=args.workers,
                scheduler=args.scheduler,
                retry_failed=args.retry_failed,
                notify=note,
                progress=lambda done, total: update(f"{done} of {total} trials", done / total),
            )
    except KeyboardInterrupt:
        raise ContactSlsError(
            f"interrupted; finished trials are in {args.out}, and the same command resumes"
        ) from None
    tasks = f"{study.tasks} task{'s' * (study.tasks > 1)}"
    heading = f"{study.scenario.name}, {tasks}, seed {args.seed}: means, unless marked"
    solved = any(row["failed"] < row["tasks"] for row in summary["methods"].values())
    return Report(
        summary,
        [heading, *summary["caveats"], *_tables(summary), "", f"saved in {args.out}"],
        solved,
    )


def _design(args: Namespace) -> Study:
    from ...planners.solve import METHODS

    scenario = options.with_task(load_scenario(args.scenario), args)
    scenario = scenario.with_uncertainty(options.uncertainty_of(scenario, args))
    named = (name for word in args.methods or METHODS for name in word.split(",") if name)
    usual_kappas = [float(f"{factor * scenario.kappa:.12g}") for factor in KAPPA_FACTORS]
    return Study(
        scenario,
        args.tasks or (DEFAULT_TASKS if scenario.task_ranges else 1),
        tuple(dict.fromkeys(named)),
        Protocol(
            args.seed,
            args.rollouts,
            args.lookahead,
            args.time_budget,
            args.qp_solver,
            plant=args.plant,
        ),
        args.receding,
        kappas=() if args.kappas is None else tuple(args.kappas or usual_kappas),
        geometry_kappas=(
            () if args.geometry_kappas is None else tuple(args.geometry_kappas or GEOMETRY_KAPPAS)
        ),
    )


def _tables(summary: dict[str, Any]) -> list[Any]:
    """Return the tables to print, each after a blank line.

    The first table has a column for each method, and the second has one for each receding method.
    Each ablation of a method then gets a table with a column for each value.
    """
    modes: dict[str, list[Any]] = {"": [], "receding": []}
    for name, row in summary["methods"].items():
        method = name.removesuffix("-receding")
        modes["" if method == name else "receding"].append((method, row))
    groups = list(modes.items())
    groups += [
        (f"{method}, {field.replace('_', ' ')}", [(f"{row['value']:g}", row) for row in rows])
        for field, sweeps in summary["ablations"].items()
        for method, rows in sweeps.items()
    ]
    parts: list[Any] = []
    for title, columns in groups:
        if columns:
            names, figures = zip(*columns, strict=True)
            parts += ["", table(readable_rows(figures), [title, *names], "right")]
    return parts
