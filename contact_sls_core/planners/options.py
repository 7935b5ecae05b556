"""The options of `solve`. They trade speed against quality, and cannot falsify a certificate."""

from dataclasses import dataclass, field

from ..base.option_fields import OptionGroup, option
from ..certify.options import TubeOptions
from ..feedback.options import FeedbackOptions
from .refinement_options import ContinuationOptions, TighteningOptions
from .regrasps.options import RegraspOptions
from .search_options import ScaleOptions, SearchOptions, StartOptions
from .sequences.options import SequenceOptions


@dataclass(frozen=True)
class PaperOptions(OptionGroup):
    """The options of ``sls-paper``, which is Algorithm 1 of the paper."""

    trust_region: float = 0.03
    """No coordinate changes by more than this in one iteration, in m or rad, as in the paper."""

    iterations: int = 40
    """This many subproblems are solved at most."""

    smallest_step: float = 1e-4
    """The loop ends once the step or the trust region is below this, in m or rad."""

    reversal_cosine: float = option(0.3, most=1.0)
    """Two steps undo each other if their cosine is below minus this, and agree above this."""

    shrinkage: float = option(0.5, most=1.0)
    """Steps that undo each other multiply the trust region by this, so that the loop converges."""

    growth: float = option(1.5, least=1.0)
    """Steps that agree multiply it by this, up to its first size."""

    alternations: int = 4
    """Fast SLS alternates this often in one subproblem. The next one goes on from there."""

    final_alternations: int = 12
    """The last subproblem gets this many, because its responses become the policy."""

    tolerance: float = 3e-4
    """Fast SLS stops once every row is met to within this, in m or rad."""

    penalty_factor: float = 30.0
    """The paper's constraints are hard, so their penalty is this many times that of the search."""

    literal_post_processing: bool = False
    """This runs the last loop of Algorithm 1 exactly as printed, where its feedback can wind up."""

    time_share: float = option(0.8, most=1.0)
    """The loop may use this part of a time budget. The rest is for the certificate."""


@dataclass(frozen=True)
class BaselineOptions(OptionGroup):
    """The options of ``to-ctr`` and ``exact-rollout``, and of every method's receding horizon."""

    starts: int = 8
    """The search begins from this many starts, like the first round of ``sls``."""

    finalists: int = 2
    """This many of them are optimised on the full grid."""

    iterations: int = 24
    """Each finalist gets this many iterations, about as many as in the continuation of ``sls``."""

    reweightings: int = option(3, least=0)
    """The best one is solved again this often if it misses the goal or breaks a constraint."""

    reweighted_iterations: int = 8
    """Each of those solves gets this many iterations."""

    time_share: float = option(0.7, most=1.0)
    """The full grid may use this part of the time budget that the search has left."""

    receding_iterations: int = 2
    """A receding window gets this many iterations, because it starts from the last one."""

    receding_kappa_factor: float = 0.1
    """A short window needs little smoothing, so ``sls`` takes this part of the search's kappa."""


@dataclass(frozen=True)
class SolverOptions(OptionGroup):
    """All options of `solve`, in groups.

    For example, ``SolverOptions(tube=TubeOptions(least_scale=2.0))`` asks for a wider tube.
    """

    scales: ScaleOptions = field(default_factory=ScaleOptions)
    """These derive the first smoothing and penalty from the scene."""

    starts: StartOptions = field(default_factory=StartOptions)
    """These govern the first guesses."""

    search: SearchOptions = field(default_factory=SearchOptions)
    """These govern the search on the coarse grid."""

    continuation: ContinuationOptions = field(default_factory=ContinuationOptions)
    """These govern the way from smoothed to exact dynamics."""

    feedback: FeedbackOptions = field(default_factory=FeedbackOptions)
    """These govern the design and the choice of the gains."""

    tightening: TighteningOptions = field(default_factory=TighteningOptions)
    """These govern how the trajectory makes room for its tube."""

    tube: TubeOptions = field(default_factory=TubeOptions)
    """These govern the tube's shape and scale."""

    paper: PaperOptions = field(default_factory=PaperOptions)
    """These are for ``sls-paper`` alone."""

    baselines: BaselineOptions = field(default_factory=BaselineOptions)
    """These are for the baselines and the receding horizon."""

    wrap_up_share: float = option(0.05, least=0.0, most=0.5)
    """This part of a time budget is kept for turning the best trajectory into a plan."""

    longest_wrap_up: float = 1.0
    """That reserve is at most this many seconds, which is enough for a hand."""

    sequences: SequenceOptions = field(default_factory=SequenceOptions)
    """These govern the search over sequences of pushes."""

    regrasps: RegraspOptions = field(default_factory=RegraspOptions)
    """These govern the search over several grasps of a spatial object."""
