"""The options of the way from a search's result to a candidate for a certificate."""

from dataclasses import dataclass

from ..base.option_fields import OptionGroup, option


@dataclass(frozen=True)
class ContinuationOptions(OptionGroup):
    """How a trajectory is carried from smoothed to exact dynamics."""

    tolerance: float = 5e-3
    """A run of the optimiser ends if the merit falls by less than this part of itself."""

    first_iterations: int = option(8, physical=6)
    """A trajectory gets this many iterations on the full grid, and in each retry below."""

    stages: int = option(2, physical=1)
    """Kappa is then cut this many times. One large cut would lose unstable motions."""

    kappa_cut: float = option(0.25, most=1.0)
    """Each stage multiplies kappa by this."""

    stage_iterations: int = option(6, physical=4)
    """Each stage gets this many iterations."""

    exact_iterations: int = 4
    """Exact rollouts stall easily, so they get only this many iterations."""

    retries: int = option(2, least=0)
    """If the exact trajectory still falls short, it goes back to smoothed rollouts this often."""

    retry_iterations: int = 3
    """Each retry ends with this many iterations on exact rollouts."""

    accepted_violation: float = 1e-3
    """A retry is made if a tightened constraint is broken by this much, in m or rad."""

    penalty_violation: float = 5e-4
    """The penalty is raised if it lets a violation above this stand."""

    goal_ratio: float = 0.8
    """The goal's weight is raised while the final error exceeds this part of the tolerance."""

    robust_goal_ratio: float = 0.3
    """Under a robust goal this part takes its place, to leave room for the disturbed rollouts."""

    goal_growth: float = option(5.0, least=1.0)
    """Each such raise multiplies the weight by this."""

    hopeless_distance: float = 2.0
    """It is not raised if the object ends this many radii away, where weight is not what lacks."""

    weight_raises: int = option(8, least=0)
    """The weights of one trajectory are raised at most this often, to keep the QP conditioned."""

    goal_raises: int = option(4, least=0)
    """Only the first this many raises may go to the goal, so that the constraints prevail."""

    avoidance_rounds: int = option(0, least=0, physical=2)
    """If shapes collide that the scenario pairs with nothing, it is solved again this often..."""

    avoidance_reach: float = 0.1
    """...with a cost on their coming within this many radii of the object of each other..."""

    avoidance_weight: float = 2000.0
    """...which is this high if they touch throughout the plan."""

    time_share: float = option(0.5, most=1.0)
    """Refinement may use this part of the time budget that is left when it begins."""


@dataclass(frozen=True)
class TighteningOptions(OptionGroup):
    """How a trajectory is solved again until its tube meets the constraints."""

    rounds: int = option(3, least=0)
    """It is solved again at most this often. Each time the tube is sampled anew."""

    expected_scale: float = option(1.3, least=1.0, physical=1.1)
    """A candidate is judged at this scale of its shape, which is about what a proof needs."""

    backoff_scale: float = option(1.45, least=1.0, physical=1.15)
    """Room is made for this scale of the shape."""

    factor: float = option(1.1, least=1.0)
    """The backoff is this many times what the tube needs, because the tube moves with the path."""

    margin: float = option(2e-4, least=0.0)
    """This much is added to it, in m or rad, and a violation below it is accepted."""

    window: int = 5
    """Each step takes the largest backoff of this many around it, as contacts shift in time."""

    rollout_margin: float = option(0.4, least=0.0)
    """Where only rollouts must keep clear, their reach is extended by this part, for the tails."""

    least_saving: float = 0.02
    """Backoff that is not needed is given up if that saves this part of the merit."""

    goal_ratio: float = 0.9
    """The trajectory is optimised again if tightening leaves this part of the tolerance used."""

    largest_breach: float = 0.1
    """No nearby path has room for a tube that breaks a constraint by more than this."""

    largest_violation: float = 0.005
    """A path that itself breaks a constraint by more than this, in m or rad, ranks as broken."""

    time_share: float = option(0.4, most=1.0)
    """Tightening may use this part of the time budget that is left when it begins."""
