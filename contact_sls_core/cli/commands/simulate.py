"""Run a plan, or a receding-horizon controller, on the exact dynamics."""

import os
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from ...console import progress, values
from ...console.report import Report, table
from ...exceptions import InputError
from ...policy.caveats import looseness, uncertainty_caveats
from ...policy.plan import Plan
from ...policy.plan_file import load_plan
from ...policy.tube_exit import exit_data
from ...scene.loading import bundled_scenarios, load_scenario, scenario_path
from ...scene.scenario import Scenario
from ...studies.preparation import check_method
from .. import options
from ..exits import exit_rows
from .plan import solve_with_progress

_MEASURES = ("position_error", "angle_error", "cost")


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("source", metavar="PLAN|SCENARIO", help="a saved plan, or a scenario to solve first")
    options.add_rollouts(parser)
    add("--seed", type=options.SEED, default=0, help="the seed of the disturbances and any solve")
    add("--open-loop", action="store_true", help="play the nominal commands without feedback")
    add("--receding", action="store_true", help="solve again at each step, warm-started")
    options.add_lookahead(parser)
    add("--method", help=f"the method of any solve: {options.METHODS_HELP}")
    add("-o", "--out", type=values.path, metavar="FILE", help="record the first rollout")
    add("--plot", type=values.path, metavar="FILE", help="draw the rollouts against the tube")
    options.add_task(parser)
    options.add_uncertainty(parser)


def run(args: Namespace) -> Report:
    """Run the rollouts and report how they ended.

    The command fails if any rollout breaks a constraint. It also fails if an undisturbed rollout
    leaves its tube or misses the goal tolerance.
    """
    plan = load_plan(values.path(args.source)) if _is_plan(args.source) else None
    _refuse_unused_options(args, plan)
    scenario = options.with_task(plan.task if plan else load_scenario(args.source), args)
    scenario = scenario.with_uncertainty(options.uncertainty_of(scenario, args))
    method = args.method or (plan.summary.method if plan else "sls")
    source = values.path(args.source) if plan else scenario_path(args.source)
    values.check_outputs([args.out, args.plot], [source])
    if args.plot:
        from ...plots.saving import check_path

        check_path(args.plot)
    if args.receding or not plan:
        check_method(method)
    progress.compile_kernels()
    if args.receding:
        return _report(scenario, None, method, args, _run_receding(scenario, method, args))
    plan = plan or solve_with_progress(scenario, method, seed=args.seed)
    return _report(scenario, plan, method, args, _roll_out(plan, scenario, args))


def _is_plan(source: str) -> bool:
    if source in bundled_scenarios():
        return False
    path = values.path(source)
    if os.path.isfile(path) and os.access(path, os.R_OK):
        with path.open("rb") as file:
            if file.read(4) == b"PK\x03\x04":
                return True
    return path.suffix.lower() == ".npz"


def _refuse_unused_options(args: Namespace, plan: Plan | None) -> None:
    if args.receding:
        names, why = ["open_loop", "out", "plot"], "needs one plan, which --receding does not have"
    elif plan:
        names, why = [*options.TASK_OPTIONS, "method"], "cannot change a saved plan"
        options.refuse_unused_uncertainty(args)
    else:
        return
    for name in names:
        value = getattr(args, name)
        if value is not None and (value is not False or name == "release"):
            raise InputError(f"--{name.replace('_', '-')} {why}")


def _caption(args: Namespace) -> str:
    runs = options.describe_rollouts(args)
    return runs + ", open loop" * args.open_loop + ", receding horizon" * args.receding


def _roll_out(plan: Plan, scenario: Scenario, args: Namespace) -> dict[str, Any]:
    from ...certify.simulation import simulate

    with progress.showing(_caption(args)):
        runs = simulate(
            plan,
            args.rollouts,
            seed=args.seed,
            uncertainty=scenario.uncertainty,
            feedback=not args.open_loop,
        )
    if args.out:
        runs.record(plan).save(args.out)
    if args.plot:
        from ...plots import Traces, plot_plan

        plot_plan(plan, args.plot, Traces.of_rollouts(runs.states, runs.commands, _caption(args)))
    return {
        name: getattr(runs, name)
        for name in (*_MEASURES, "violated", "reached_goal", "in_tube", "exits")
    }


def _run_receding(scenario: Scenario, method: str, args: Namespace) -> dict[str, Any]:
    from ...planners.reference.receding import run_receding

    runs: list[Any] = []
    count = max(args.rollouts, 1)
    settings = {"lookahead": args.lookahead, "disturbed": bool(args.rollouts)}
    with progress.showing(_caption(args)) as update:

        def report(state: Any) -> None:
            update(_caption(args), (len(runs) + state.fraction) / count)

        for seed in range(args.seed, args.seed + count):
            runs.append(run_receding(scenario, method, seed=seed, progress=report, **settings))
    names = (*_MEASURES, "violated", "reached_goal", "seconds")
    return {name: np.array([getattr(one, name) for one in runs]) for name in names}


def _report(
    scenario: Scenario, plan: Plan | None, method: str, args: Namespace, runs: dict[str, Any]
) -> Report:
    """Summarise ``runs``, which maps each measure to an array with one entry per rollout."""
    ended = np.isfinite(runs["position_error"])  # a jammed rollout is a violation with no figures
    mean, worst = (
        {name: f(runs[name][ended]) if ended.any() else np.nan for name in _MEASURES}
        for f in (np.mean, np.max)
    )
    motion = scenario.space.object_motion
    counts = {
        "tube_exits": np.sum(~runs["in_tube"]) if "in_tube" in runs else None,
        "violations": np.sum(runs["violated"]),
        "goal_misses": np.sum(~runs["reached_goal"]) if scenario.checks_goal else None,
    }
    succeeded = not (counts["violations"] if args.rollouts else any(counts.values()))
    caveats = _list_caveats(scenario, plan)
    data = {
        "scenario": scenario.name,
        "method": method,
        "succeeded": succeeded,
        "caveats": caveats,
        "rollouts": len(ended),
        "disturbed": bool(args.rollouts),
        "seed": args.seed,
        **mean,
        **{f"worst_{name}": value for name, value in worst.items()},
        **counts,
        "exits": exit_data(runs["exits"]) if "exits" in runs else None,
        "seconds": np.mean(runs["seconds"]) if "seconds" in runs else None,
        "record": args.out,
        "plot": args.plot,
    }
    error, largest = (
        motion.error_text(e["position_error"], e["angle_error"]) for e in (mean, worst)
    )
    labels = ("left the tube", "broke a constraint", "missed the goal tolerance")
    rows = [
        ("goal error", f"mean {error}; worst {largest}" if len(ended) > 1 else error),
        ("cost", f"{mean['cost']:.4g}"),
        *(
            (label, f"{count} of {len(ended)}")
            for label, count in zip(labels, counts.values(), strict=True)
            if count is not None
        ),
        *exit_rows(runs.get("exits", ())),
        *([("solves", f"{data['seconds']:.1f} s per run")] if args.receding else []),
        *(("saved", file) for file in (args.out, args.plot) if file),
    ]
    heading = f"{scenario.name}, {method}: {_caption(args)}"
    return Report(data, [heading, *caveats, table(rows)], succeeded)


def _list_caveats(scenario: Scenario, plan: Plan | None) -> list[str]:
    """Return a sentence for each reason why the counts of failures say less than they seem to."""
    caveats = []
    if not scenario.checks_goal:
        caveats.append("No goal was checked, because the scenario has no goal_tolerance.")
    caveats += uncertainty_caveats(scenario)
    if plan and looseness(plan.scenario, plan.tube) > 1.0:
        caveats.append("The tube is too wide to be of use, so staying in it says little.")
    return caveats
