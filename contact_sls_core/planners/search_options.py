"""The options of the search for a first trajectory."""

from dataclasses import dataclass, replace

from ..base.option_fields import OptionGroup, option
from ..problem.regularization import Regularization

LIGHT = Regularization(spring_load=0.4, speed=0.3, final_goal=5.0)
"""This keeps the plan close to the cheapest one."""

MEDIUM = Regularization(spring_load=1.5, speed=4.0, running_goal=0.1, final_goal=5.0)
"""This makes the plan robust enough for most tasks."""

HEAVY = Regularization(spring_load=6.0, speed=10.0, running_goal=0.05, final_goal=5.0)
"""This gives slow and gentle motions, for tasks that disturbances upset easily."""

GENTLE = Regularization(
    0.0,
    2.0,
    0.001,
    1.0,
    rest_factor=5.0,
    force=0.2,
    release=20.0,
    support=10.0,
    friction=10.0,
    proximity=10.0,
    friction_use=40.0,
    sliding_speed=6.0,
)
"""This is for the physical model: an even motion with small forces that ends right at the goal."""

FIRM = replace(GENTLE, force=0.02)
"""This is the same with ten times cheaper forces, for tasks that need a firm grip."""


@dataclass(frozen=True)
class ScaleOptions(OptionGroup):
    """How the first smoothing and penalty follow from a scene, so that one setting serves all."""

    kappa_factor: float = option(3.0, physical=0.5)
    """The search begins at this multiple of the scenario's kappa, so that gradients reach far."""

    largest_drift: float = 0.6
    """Kappa is capped so that force at a distance moves the object by at most this many radii."""

    largest_hover: float = 0.002
    """It is also capped so that a spatial object hovers by at most about this many radii."""

    grip_friction: float = option(0.8, most=1.0)
    """On the physical model, the search takes this part of the links' lowest declared friction."""

    grip_depth: float = option(1.5, least=0.0)
    """It thins the links by this times the error that a grip must survive: that of two surfaces,
    and the noise that the feedback passes on.
    """

    least_penalty: float = option(30.0, physical=300.0)
    """A violation costs at least this much per m or rad. Much more stalls the search at kinks."""

    rate_penalty: float = option(3.0, least=0.0, physical=30.0)
    """It also costs at least this many times the weight on the commands' rate..."""

    goal_penalty: float = option(0.03, least=0.0)
    """...and this part of the goal's pull from one radius away, so that neither wins out."""

    limit_room: float = option(0.25, least=0.0)
    """On the physical model, the search stays this many radii of the object from joint limits."""


@dataclass(frozen=True)
class StartOptions(OptionGroup):
    """How first guesses are drawn from the scene's geometry."""

    postures: int = 160
    """This many postures are drawn for each arm or finger, and moved to touch the object."""

    posture_spread: float = 0.25
    """They spread over this part of each joint's range..."""

    largest_spread: float = 1.0
    """...but over no more than this, in rad or m, since a joint may have no limits."""

    spread_factors: tuple[float, ...] = option((0.2, 1.2), physical=(0.02, 1.0))
    """Each posture scales that spread by a factor from this range, so that some stay near."""

    limit_margin: float = option(0.2, least=0.0)
    """Postures keep this part of the spread from the joint limits, to leave room for pushing."""

    newton_steps: int = 12
    """A posture gets this many Newton steps on its distance from the object."""

    longest_newton_step: float = 0.4
    """One such step moves it by at most this part of the spread."""

    gap: float = 0.02
    """A posture touches if it is about this many radii of the object away from it."""

    detours: int = 4
    """This many ways to each posture are tried, the first of them straight."""

    detour_growth: float = 0.3
    """Each further way bends by this much more of the spread."""

    way_points: int = 10
    """A way is checked for hitting the object at this many points."""

    combinations: int = 400
    """This many combinations of the limbs' postures are scored."""

    goal_softening: float = 0.3
    """Within about this many radii of the goal, the direction of a push matters little."""

    travel_weight: float = option(0.3, least=0.0)
    """A combination's score falls by this much per rad of travel, so near postures come first."""

    violation_weight: float = option(30.0, least=0.0)
    """It falls by this much per m or rad by which the postures break a constraint."""

    posture_novelty: float = option(0.5, least=0.0)
    """Starts should differ. A difference in posture counts this much beside one in the push."""

    novelty_range: tuple[float, ...] = (0.05, 1.5)
    """A start must differ from those before it by the first value, and gains up to the second."""

    approach_share: float = option(0.3, most=1.0, physical=0.25)
    """The limbs reach the object in this part of the horizon."""

    idle_share: float = 0.25
    """In the physical model, a limb is left idle this often for each time that it takes part."""

    carried: int = 3
    """For each start that is wanted, this many combinations are carried along the object's path."""

    shared_contact: float = 0.08
    """A limb also presses with any other contact that is within this many radii of its nearest."""

    grasp_friction: float = option(0.6, most=1.0)
    """Their forces use only this part of the friction, so that a grip has some margin."""

    grasp_effort: float = 0.05
    """A force counts like a missing force of this part of its size, so gentle grasps come first."""

    carry_travel: float = option(0.02, least=0.0)
    """Moving the links by one radius of the object counts like missing this part of the force."""

    likeness_weight: float = option(0.15, least=0.0)
    """A copy of a combination that is chosen already counts like missing this part of the force."""


@dataclass(frozen=True)
class Finalist(OptionGroup):
    """One result of a round's search that is refined on the full grid."""

    rank: int = option(0, least=0)
    """This is its place in the search's ranking, from 0."""

    regularization: Regularization = MEDIUM
    """It is refined under this regularisation."""


@dataclass(frozen=True)
class SearchRound(OptionGroup):
    """One search from fresh starts."""

    starts: int
    """The round draws this many starts."""

    regularization: Regularization
    """They are optimised under this regularisation."""

    finalists: tuple[Finalist, ...]
    """These are refined in order, until one is certified."""


@dataclass(frozen=True)
class SearchOptions(OptionGroup):
    """How widely the solver searches, and how long each start is optimised."""

    rounds: tuple[SearchRound, ...] = option(
        (
            SearchRound(8, MEDIUM, (Finalist(0), Finalist(0, LIGHT), Finalist(1), Finalist(2))),
            SearchRound(12, MEDIUM, (Finalist(0), Finalist(1), Finalist(2), Finalist(3, HEAVY))),
            SearchRound(
                16, HEAVY, (Finalist(0, HEAVY), Finalist(1, HEAVY), Finalist(2), Finalist(3))
            ),
        ),
        physical=(
            SearchRound(12, GENTLE, tuple(Finalist(rank, GENTLE) for rank in range(4))),
            SearchRound(12, FIRM, tuple(Finalist(rank, FIRM) for rank in range(4))),
            SearchRound(16, GENTLE, tuple(Finalist(rank, GENTLE) for rank in range(4))),
        ),
    )
    """These rounds run in order until a plan is certified. Later ones are wider and gentler."""

    extra_round: SearchRound = option(
        SearchRound(16, MEDIUM, tuple(map(Finalist, range(6)))),
        physical=SearchRound(16, FIRM, tuple(Finalist(rank, FIRM) for rank in range(6))),
    )
    """This round then repeats until a time budget is spent, if there is one."""

    extra_rounds: int = option(3, least=0, physical=1)
    """Without a budget it repeats this often, and only if a loose tube is all that is wrong."""

    certain_regularization: Regularization = LIGHT
    """This replaces every other regularisation if nothing is uncertain."""

    settles: bool = option(False, physical=True)
    """If this is set, a loose tube is accepted once a round finds only what earlier ones did."""

    short_share: float = 0.5
    """Without a goal tolerance, a plan that leaves this part of the way undone stops short..."""

    short_rounds: int = option(2, least=0)
    """...and is accepted only after this many rounds have found no other."""

    batch_size: int = option(2, physical=4)
    """This many finalists are refined together. It is fixed, so that cores do not change a plan."""

    coarse_steps: int = option(25, least=2, physical=20)
    """The search works on this many steps, because short problems are cheap."""

    second_kappa: float = option(1.0 / 3.0, physical=1.0)
    """Every other start, and a warm start, has this part of the search's kappa, for variety."""

    margin: float = option(0.004, least=0.0)
    """Until a tube is known, the search keeps this far from every constraint, in m or rad."""

    first_iterations: int = option(9, physical=8)
    """Every start gets this many iterations, which is enough to rank it."""

    first_tolerance: float = 2e-3
    """They end early if the merit falls by less than this part of itself."""

    survivors: float = option(0.5, most=1.0)
    """This part of the starts goes on."""

    second_iterations: int = option(14, physical=8)
    """Those get this many further iterations."""

    retuning_iterations: int = 8
    """A finalist with another regularisation than its round's gets this many more."""

    merge_distance: float = 0.1
    """Two results whose commands differ by less than this, in rad or m, count as one."""

    time_share: float = option(0.35, most=1.0)
    """A round's search may use this part of the time budget that is left when it begins."""

    proofs: int = 2
    """At most this many candidates are proved after each batch, since each costs confidence."""

    even_motion: float = 6.0
    """A planar plan ranks lower if its changes of speed add up to over this many mean speeds."""

    doubtful_looseness: float = 0.8
    """Pilots that fill this part of a loose tube make their plan wait like one that stops short."""

    cheapest_first: bool = option(True, physical=False)
    """A batch's cheapest finalist is proved at once if its policy costs less than the others."""
