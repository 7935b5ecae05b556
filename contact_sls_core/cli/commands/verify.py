"""Check a saved plan on fresh disturbed rollouts."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from ...policy.certificate import CONFIDENCE
from ...policy.plan_file import load_plan
from .. import options, progress, values
from ..report import Report, table


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("plan", type=values.saved, metavar="PLAN", help="a saved plan")
    add(
        "--rollouts",
        type=values.whole(1, options.MAX_ROLLOUTS),
        default=1000,
        metavar="N",
        help="default 1000",
    )
    add("--seed", type=options.SEED, help="repeat an earlier check (default: new samples)")
    options.add_uncertainty(parser)


def run(args: Namespace) -> Report:
    """Succeeds if `verify` passes."""
    plan = load_plan(args.plan)
    uncertainty = options.uncertainty_of(plan.scenario, args)
    from ...synthesis.verification import verify

    progress.compile_kernels()
    with progress.showing(f"rolling out {plan.scenario.name} {args.rollouts} times"):
        result = verify(plan, args.rollouts, seed=args.seed, uncertainty=uncertainty)
    declared = "as declared" if uncertainty == plan.scenario.uncertainty else "changed"
    widths = " ".join(f"{name}={value:g}" for name, value in asdict(uncertainty).items() if value)
    rows = [
        ("rollouts", f"{result.rollouts}, seed {result.seed}"),
        ("uncertainty", f"{declared}: {widths or 'none'}"),
        ("left the tube", result.tube_exits),
        ("broke a constraint", f"{result.violations} ({result.violations_in_tube} in the tube)"),
        ("chance of success", f"at least {result.probability:.1%}, at {CONFIDENCE:.0%} confidence"),
    ]
    status = "verified" if result.passed else f"NOT verified ({result.reason})"
    data = {"plan": args.plan, **result.to_dict(), "uncertainty": asdict(uncertainty)}
    return Report(data, [f"{plan.scenario.name}: {status}", table(rows)], result.passed)
