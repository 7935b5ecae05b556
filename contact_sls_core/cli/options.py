"""Define the options that several commands share, and apply them to a scenario."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from dataclasses import asdict, replace

from ..compat.on_table import chosen_model
from ..console import values
from ..exceptions import InputError, UnknownNameError
from ..scene import limits
from ..scene.laws import LAWS
from ..scene.scenario import Scenario
from ..scene.uncertainty import Uncertainty

SEED = values.whole(0, 2**63 - 1)
MAX_ROLLOUTS = 100_000
METHODS_HELP = "sls (default), sls-paper, to-ctr or exact-rollout"
TASK_OPTIONS = (
    "start",
    "goal",
    "via",
    "goal_tolerance",
    "release",
    "max_drop",
    "max_force",
    "max_speed",
    "joints",
    "horizon",
    "kappa",
    "geometry_kappa",
    "model",
    "on_table",
)


def add_scenario(parser: ArgumentParser) -> None:
    """Add the positional argument ``SCENARIO``."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a bundled name or a YAML file")


def add_task(parser: ArgumentParser) -> None:
    """Add the options that change the task. `with_task` applies them."""
    group = parser.add_argument_group(
        "task", "What is left out stays as in the scenario. Units are SI, or written: 90deg, 5mm."
    )
    pose = "x | x y theta | x y z qx qy qz qw | x y z and a rotation vector such as 90deg 0 0"
    group.add_argument("--start", nargs="+", metavar="V", help=f"the object's start: {pose}")
    group.add_argument("--goal", nargs="+", metavar="V", help="the object's goal, likewise")
    group.add_argument(
        "--via",
        nargs="+",
        action="append",
        metavar="V",
        help="a pose to reach before the goal; repeat it for more",
    )
    group.add_argument(
        "--goal-tolerance",
        nargs="+",
        metavar="V",
        help="POSITION [ANGLE]: how near the goal the object must end, as in 20mm 0.1; "
        "or one limit per axis, and then the angle; inf leaves one free",
    )
    group.add_argument(
        "--release", action=BooleanOptionalAction, help="let go of the object at the goal"
    )
    group.add_argument(
        "--max-drop",
        type=values.amount("length"),
        metavar="M",
        help="how far the object may fall or topple by itself",
    )
    group.add_argument(
        "--max-force",
        type=values.amount("force"),
        metavar="N",
        help="the largest force between any link and the object",
    )
    group.add_argument(
        "--max-speed",
        type=values.amount("speed"),
        metavar="M/S",
        help="the highest speed of any point of the object",
    )
    group.add_argument("--joints", nargs="+", metavar="V", help="the joints' start")
    group.add_argument("--horizon", type=values.whole(2, limits.HORIZON), metavar="STEPS")
    group.add_argument("--kappa", type=values.amount(), metavar="J", help="contact smoothing")
    group.add_argument(
        "--geometry-kappa", type=values.amount(zero=True), metavar="M2", help="geometry smoothing"
    )
    group.add_argument("--model", choices=tuple(LAWS), help="the contact model to plan on")
    group.add_argument("--on-table", action="store_true", help="the same as --model physical")


def with_task(scenario: Scenario, args: Namespace) -> Scenario:
    """Return the scenario with the changes that the options of `add_task` ask for."""
    joints: dict[str, str | None] = {
        joint.name: "angle" if joint.kind == "revolute" else "length"
        for joint in scenario.scene.joints
    }
    scenario = scenario.with_task(
        object_start=args.start and values.pose(args.start, scenario.space, "--start"),
        object_goal=args.goal and values.pose(args.goal, scenario.space, "--goal"),
        joint_start=args.joints and values.vector(args.joints, joints, "--joints"),
        via=args.via and [values.pose(one, scenario.space, "--via") for one in args.via],
        release=args.release,
        max_drop=args.max_drop,
        max_force=args.max_force,
        max_speed=args.max_speed,
    )
    if args.goal_tolerance:
        tolerance = values.tolerance(
            args.goal_tolerance, scenario.goal_tolerance, scenario.space, "--goal-tolerance"
        )
        scenario = scenario.with_goal_tolerance(tolerance)
    if model := chosen_model(args.model, args.on_table, "--model", "--on-table"):
        scenario = scenario.with_model(model)
    given = {name: getattr(args, name) for name in ("horizon", "kappa", "geometry_kappa")}
    return replace(scenario, **{name: value for name, value in given.items() if value is not None})


def add_uncertainty(parser: ArgumentParser) -> None:
    """Add the options that change the declared uncertainty. `uncertainty_of` applies them."""
    group = parser.add_argument_group("uncertainty", "Changes to what the scenario declares.")
    group.add_argument(
        "--uncertainty-scale",
        type=values.amount(zero=True),
        default=1.0,
        metavar="FACTOR",
        help="multiply all of it; 0 removes it",
    )
    group.add_argument(
        "--uncertainty",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help=f"then set half-widths, as in friction=30%% position_noise=2mm; the names are "
        f"{', '.join(asdict(Uncertainty()))}",
    )


def uncertainty_of(scenario: Scenario, args: Namespace) -> Uncertainty:
    """Return the scenario's uncertainty, first scaled and then set as the options say.

    Raises:
        InputError: A name, a value or its unit is wrong.
    """
    from ..scene.files.quantities import parse

    widths = {name: args.uncertainty_scale * v for name, v in asdict(scenario.uncertainty).items()}
    for word in args.uncertainty:
        name, equals, text = word.partition("=")
        name = name.replace("-", "_")
        if not equals:
            raise InputError(f"--uncertainty takes NAME=VALUE, as in friction=30%, got {word!r}")
        if name not in widths:
            raise UnknownNameError("uncertainty", name, widths)
        try:
            widths[name] = float(parse(text, *_dimensions(name)))
        except InputError as error:
            raise InputError(f"--uncertainty {name}: {error}") from None
    return Uncertainty(**widths)


def add_rollouts(parser: ArgumentParser) -> None:
    """Add the option ``--rollouts``, whose value 0 asks for the one undisturbed rollout."""
    parser.add_argument(
        "--rollouts",
        type=values.whole(0, MAX_ROLLOUTS),
        default=0,
        metavar="N",
        help="disturbed rollouts (default 0: the one undisturbed rollout)",
    )


def describe_rollouts(args: Namespace) -> str:
    """Return a phrase, such as "5 disturbed rollouts", for what ``--rollouts`` asks for."""
    count = args.rollouts
    return f"{count} disturbed rollout{'s' * (count > 1)}" if count else "exact rollout"


def refuse_unused_uncertainty(args: Namespace) -> None:
    """Raise `InputError` if the options change the uncertainty but ask for no disturbed rollout.

    The change would have no effect on the undisturbed rollout of a saved plan.
    """
    if not args.rollouts and (args.uncertainty or args.uncertainty_scale != 1.0):
        raise InputError("other uncertainty acts only on disturbed rollouts: add --rollouts N")


def add_solver(parser: ArgumentParser) -> None:
    """Add the options of `solve` that apply both to a single plan and to a study."""
    parser.add_argument(
        "--time-budget",
        type=values.amount("time"),
        metavar="SECONDS",
        help="stop a solve after about this long, with its best plan so far",
    )
    parser.add_argument("--qp-solver", choices=("riccati", "clarabel", "osqp"), default="riccati")


def add_plant(parser: ArgumentParser) -> None:
    """Add ``--plant``, which chooses the physics on which plans are run."""
    parser.add_argument(
        "--plant",
        choices=("model", "mujoco"),
        default="model",
        help="run plans on their own model (default), or on MuJoCo",
    )


def add_lookahead(parser: ArgumentParser) -> None:
    """Add the option ``--lookahead``, which sets the horizon of each solve in `run_receding`."""
    parser.add_argument(
        "--lookahead",
        type=values.whole(2, limits.HORIZON),
        default=20,
        metavar="STEPS",
        help="the horizon of each receding solve (default 20)",
    )


def _dimensions(name: str) -> tuple[str, ...]:
    """Return the kinds of unit in which the named field of `Uncertainty` may be written."""
    for part, dimensions in (
        ("position", ("length",)),
        ("surface", ("length",)),
        ("angle", ("angle",)),
        ("joint", ("angle", "length")),
        ("delay", ()),
    ):
        if part in name:
            return dimensions
    return ("fraction",)
