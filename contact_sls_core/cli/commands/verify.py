"""Check a saved plan on fresh disturbed rollouts."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ...console import progress, values
from ...console.report import Report, check_outcome, table
from ...exceptions import InputError
from ...policy.caveats import describe_success, format_lower_bound
from ...policy.certificate import CONFIDENCE
from ...policy.plan_file import load_plan
from .. import options
from ..exits import exit_rows

if TYPE_CHECKING:
    from ...certify.explanation import Explanation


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
    add("--explain", action="store_true", help="rank the errors by their effect on the runs")
    options.add_plant(parser)
    options.add_uncertainty(parser)


def run(args: Namespace) -> Report:
    """Verify the plan. The command succeeds if nothing that could be checked speaks against it."""
    plan = load_plan(args.plan)
    uncertainty = options.uncertainty_of(plan.scenario, args)
    if args.explain and args.plant != "model":
        raise InputError("--explain varies the errors of the model, so it takes no --plant")
    from ...certify.explanation import explain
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
        rows += [("worst cell", str(result.worst_cell))] * (result.worst_cell is not None)
    status = "verified" if result.passed else f"NOT verified ({result.reason})"
    data = {
        "plan": args.plan,
        "plant": args.plant,
        **result.to_dict(),
        "uncertainty": asdict(uncertainty),
    }
    text: list[Any] = [f"{scenario.name}: {status}", *result.caveats, table(rows)]
    if args.explain:
        with progress.showing("trying each error alone"):
            found = explain(plan, seed=result.seed, uncertainty=uncertainty)
        ranked = [one._asdict() for one in found.influences]
        data["explanation"] = found._asdict() | {"influences": ranked}
        text += _explained(found)
    return Report(data, text, result.passed)


def _explained(found: "Explanation") -> list[Any]:
    header = ["error", "share of the spread", "alone, mm", "mrad", "failures without it"]
    rows = [
        [source, f"{share:.0%}", f"{1e3 * shift:.1f}", f"{1e3 * turn:.0f}", str(left)]
        for source, share, shift, turn, left in found.influences
    ]
    if not rows:
        return ["", "Nothing is uncertain, so there is nothing to explain."]
    shown = slice(None if found.failures else -1)
    words = f"{found.failures} of {found.rollouts} runs fail. These errors matter most:"
    return ["", words, table([row[shown] for row in rows], header[shown], "right")]
