"""Solve a scenario, certify the plan and save it."""

import math
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from ...base.atomic import write_bytes
from ...console import progress, values
from ...console.report import Report, check_outcome, table
from ...exceptions import ContactSlsError, InputError
from ...policy.plan import Plan
from ...policy.plan_file import load_plan
from ...scene.loading import load_scenario, scenario_path
from ...scene.scenario import Scenario
from ...studies.preparation import check_method
from .. import options


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_scenario(parser)
    add = parser.add_argument
    add("-o", "--out", type=values.path, metavar="FILE", help="the plan (default: SCENARIO.npz)")
    add("--plot", type=values.path, metavar="FILE", help="also draw its exact rollout")
    add("--method", default="sls", help=options.METHODS_HELP)
    add("--seed", type=options.SEED, default=0, help="the same seed gives the same plan")
    add("--warm-start", type=values.path, metavar="PLAN", help="start from a saved plan")
    add("--workers", type=values.whole(1, 1024), metavar="N", help="threads (default: all cores)")
    options.add_solver(parser)
    options.add_task(parser)
    options.add_uncertainty(parser)


def run(args: Namespace) -> Report:
    """Solve the scenario and save the plan, even if it is not certified or Ctrl-C was pressed.

    The command succeeds if the plan is certified and the solve was not interrupted.
    """
    source = scenario_path(args.scenario)
    if source.suffix.lower() == ".npz":
        raise InputError(f"{source} is no scenario; to begin from a plan, use --warm-start")
    scenario = options.with_task(load_scenario(args.scenario), args)
    scenario = scenario.with_uncertainty(options.uncertainty_of(scenario, args))
    out = args.out or Path(f"{source.stem}.npz")
    values.check_outputs([out, args.plot], [source])
    if args.plot:
        from ...plots.saving import check_path

        check_path(args.plot)
    check_method(args.method)
    warm_start = load_plan(args.warm_start) if args.warm_start else None
    progress.compile_kernels()
    with progress.cancel_on_interrupt() as cancel:
        plan = solve_with_progress(
            scenario,
            args.method,
            seed=args.seed,
            time_budget=args.time_budget,
            warm_start=warm_start,
            qp_solver=args.qp_solver,
            workers=args.workers,
            cancel=cancel,
        )
        _save(plan, out)
    if args.plot:
        from ...certify.simulation import simulate
        from ...plots import Traces, plot_plan

        exact = simulate(plan)
        plot_plan(
            plan, args.plot, Traces.of_rollouts(exact.states, exact.commands, "exact rollout")
        )
    return _report(plan, out, args.plot, interrupted=cancel.is_set())


def solve_with_progress(scenario: Scenario, method: str, **settings: Any) -> Plan:
    """Call `solve`, and show its stages on stderr."""
    from ...planners.solve import solve

    with progress.showing(f"planning {scenario.name} with {method}") as update:
        return solve(scenario, method, progress=lambda p: update(p.stage, p.fraction), **settings)


def _save(plan: Plan, out: Path) -> None:
    """Save the plan. If its folder vanished or filled up during the solve, use a temporary file."""
    content = plan.to_bytes()
    try:
        write_bytes(out, content)
    except InputError as error:
        with NamedTemporaryFile(prefix="contact-sls-", suffix=".npz", delete=False) as fallback:
            fallback.write(content)
        raise ContactSlsError(f"{error}; the plan is in {fallback.name} instead") from None


def _report(plan: Plan, out: Path, plot: Path | None, interrupted: bool) -> Report:
    scenario, certificate, summary = plan.scenario, plan.certificate, plan.summary
    space, width = scenario.space, plan.tube.width.mean(axis=0)
    posed = plan.task.horizon
    data = {
        "scenario": scenario.name,
        "certified": certificate.certified,
        "reason": certificate.reason,
        "success_probability": certificate.success_probability,
        "caveats": plan.caveats,
        "position_error": certificate.position_error,
        "angle_error": certificate.angle_error,
        **asdict(summary),
        "tube_width": dict(zip(space.object_names, space.pose_of(width), strict=True)),
        "certificate": certificate.to_dict(),
        "model": scenario.model,
        "horizon": plan.horizon,
        "posed_horizon": posed,
        "run_seconds": plan.pace.seconds,
        "plan": out,
        "plot": plot,
    }
    error = space.object_motion.error_text(certificate.position_error, certificate.angle_error)
    widths = width[space.position].max(), width[space.rotation].max(initial=0.0)
    stopped = "" if summary.stopped == "finished" else f", stopped: {summary.stopped}"
    cost = f"{summary.exact_cost:.4g} exact, {summary.nominal_cost:.4g} nominal"
    cost += f", at most {summary.cost_bound:.4g} in the tube" * math.isfinite(summary.cost_bound)
    chained = f", not the horizon of {posed}: a plan of several legs takes as many as it needs"
    rows = [
        *((check.name, check_outcome(check)) for check in certificate.checks),
        ("chance of success", plan.chance_of_success),
        *[("worst cell", str(certificate.worst_cell))] * (certificate.worst_cell is not None),
        ("goal error", error),
        ("mean tube width", f"at most {space.object_motion.error_text(*widths)} per axis"),
        ("steps", f"{plan.horizon}" + chained * (plan.horizon != posed)),
        ("run time", f"{plan.pace.seconds:.0f} s, on the {scenario.model} model"),
        ("cost", cost),
        ("solve", f"{summary.seconds:.1f} s, {summary.iterations} iterations{stopped}"),
        ("saved", ", ".join(str(file) for file in (out, plot) if file)),
    ]
    failed = ", ".join(check.name for check in certificate.checks if not check.passed)
    status = (
        "certified" if certificate.certified else f"NOT certified ({failed or certificate.reason})"
    )
    heading = f"{scenario.name}, {summary.method}: {status}"
    succeeded = certificate.certified and not interrupted
    return Report(data, [heading, *plan.caveats, table(rows)], succeeded)
