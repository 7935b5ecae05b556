"""Check a saved plan on fresh disturbed rollouts."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from ...console import progress, values
from ...console.report import Report, check_outcome, table
from ...policy.caveats import describe_success, format_lower_bound
from ...policy.certificate import CONFIDENCE
from ...policy.plan_file import load_plan
from .. import options
from ..exits import exit_rows


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("plan", type=values.saved, metavar="PLAN", help="a saved plan")
    add(
        "--rollouts",
        type=values.whole(1, options.MAX_ROLLOUTS),
        metavar="N",
        help="default 1000, or 20 on MuJoCo",
    )
    add("--seed", type=options.SEED, help="repeat an earlier check (default: new samples)")
    options.add_plant(parser)
    options.add_uncertainty(parser)


def run(args: Namespace) -> Report:
    """Verify the plan. The command succeeds if nothing that could be checked speaks against it."""
    plan = load_plan(args.plan)
    uncertainty = options.uncertainty_of(plan.scenario, args)
    from ...certify.verification import DEFAULT_ROLLOUTS, verify

    progress.compile_kernels()
    count = args.rollouts or DEFAULT_ROLLOUTS[args.plant]
    with progress.showing(f"rolling out {plan.scenario.name} {count} times"):
        result = verify(plan, count, seed=args.seed, uncertainty=uncertainty, plant=args.plant)
    declared = "as declared" if uncertainty == plan.scenario.uncertainty else "changed"
    widths = " ".join(f"{name}={value:g}" for name, value in asdict(uncertainty).items() if value)
    scenario = plan.scenario.with_uncertainty(uncertainty)
    staying = f"at least {format_lower_bound(result.probability)}, at {CONFIDENCE:.0%} confidence"
    rejected = not (result.passed and plan.certificate.certified)
    rows = [
        (
            "rollouts",
            f"{result.rollouts}, seed {result.seed}" + ", on MuJoCo" * (args.plant == "mujoco"),
        ),
        ("uncertainty", f"{declared}: {widths or 'none'}"),
        *((check.name, check_outcome(check)) for check in result.checks),
        ("left the tube", result.tube_exits),
        *exit_rows(result.exits),
        ("broke a constraint", f"{result.violations} ({result.violations_in_tube} in the tube)"),
        ("missed the goal", "not checked" if result.goal_misses is None else result.goal_misses),
    ]
    if args.plant == "mujoco":  # the certificate's probabilities are about its own model
        kept = result.rollouts - result.tube_exits - result.violations_in_tube
        rows.append(("kept the tube and the constraints", f"{kept} of {result.rollouts}"))
    else:
        success = describe_success(scenario, result.success_probability, rejected)
        rows += [("chance of staying in the tube", staying)] * scenario.is_uncertain
        rows.append(("chance of success", success))
    status = "verified" if result.passed else f"NOT verified ({result.reason})"
    data = {
        "plan": args.plan,
        "plant": args.plant,
        **result.to_dict(),
        "uncertainty": asdict(uncertainty),
    }
    text = [f"{scenario.name}: {status}", *result.caveats]
    return Report(data, [*text, table(rows)], result.passed)
