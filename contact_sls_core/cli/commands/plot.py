"""Draw or animate a plan, its rollouts or a recorded run against the tube."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ...console import progress, values
from ...console.report import Report
from ...exceptions import InputError
from ...policy.plan import Plan
from ...policy.run_record import RunRecord, load_plan_or_run
from .. import options

if TYPE_CHECKING:
    from ...plots import Traces


def configure(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("file", type=values.saved, metavar="FILE", help="a saved plan or a run record")
    add(
        "-o",
        "--out",
        type=values.path,
        metavar="FILE",
        help=".png, .pdf, .svg or .jpg; .gif or .mp4 to animate (default: FILE's name, .png)",
    )
    add("--animate", action="store_true", help="make an animation (default: FILE's name, .gif)")
    add("--joints", action="store_true", help="add the joints and their setpoints to a picture")
    add("--nominal", action="store_true", help="draw the plan alone, without simulating")
    options.add_rollouts(parser)
    add("--seed", type=options.SEED, default=0, help="the seed of the disturbances")
    options.add_uncertainty(parser)


def run(args: Namespace) -> Report:
    """Draw the picture or animation. The command succeeds if it is written, whatever it shows."""
    stored = load_plan_or_run(args.file)
    from ...plots import animate, plot_plan
    from ...plots.saving import ANIMATIONS, PICTURES, check_path

    out = args.out or Path(args.file.stem + (".gif" if args.animate else ".png"))
    check_path(out, ANIMATIONS if args.animate else PICTURES + ANIMATIONS)
    values.check_outputs([out], [args.file])
    moving = out.suffix.lower() in ANIMATIONS
    if moving and args.joints:
        raise InputError("--joints is for a picture; an animation shows the robots themselves")
    plan = stored.plan if isinstance(stored, RunRecord) else stored
    traces = _traces(stored, plan, args)
    with progress.showing(f"drawing {out}") as update:
        if moving:
            animate(plan, out, traces, progress=lambda done: update(f"drawing {out}", done))
        else:
            plot_plan(plan, out, traces, joints=args.joints)
    return Report({"plot": out, "shows": traces.caption}, [f"saved {out} ({traces.caption})"])


def _traces(stored: Plan | RunRecord, plan: Plan, args: Namespace) -> "Traces":
    from ...plots import Traces

    options.refuse_unused_uncertainty(args)
    uncertainty = options.uncertainty_of(plan.scenario, args)
    if args.nominal:
        if args.rollouts:
            raise InputError("--nominal draws no rollouts; leave out one of the two options")
        return Traces.none(plan)
    if isinstance(stored, RunRecord) and not args.rollouts:
        return Traces.of_run(stored)
    from ...certify.simulation import simulate

    progress.compile_kernels()
    runs = simulate(plan, args.rollouts, seed=args.seed, uncertainty=uncertainty)
    return Traces.of_rollouts(runs.states, runs.commands, options.describe_rollouts(args))
