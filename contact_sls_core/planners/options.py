"""The options of `solve`. They trade speed against quality, and cannot falsify a certificate."""

from dataclasses import dataclass, field, replace

from ..base.option_fields import OptionGroup, option
from ..certify.options import TubeOptions
from ..feedback.options import FeedbackOptions


@dataclass(frozen=True)
class SearchOptions(OptionGroup):
    """How long and how widely the solver searches."""

    attempts: int = 20
    """Without a time budget, the skills get at most this many attempts between them."""

    patience: float = 3.0
    """Without a time budget, no attempt is made that costs this much. A failure costs about 1."""

    starts: int | None = None
    """Each attempt of direct optimisation draws this many first guesses. The default is 5 to 16."""

    coarse_steps: int | None = option(None, least=2)
    """Those are optimised on this many steps. The default is 16 to 25."""

    margin: float = option(0.004, least=0.0)
    """Until a tube is known, they keep this far from every constraint, in m or rad."""


@dataclass(frozen=True)
class ScaleOptions(OptionGroup):
    """How much room direct optimisation leaves for errors, on the physical model."""

    grip_friction: float = option(0.8, most=1.0)
    """It counts on this part of the links' lowest declared friction."""

    limit_room: float = option(0.25, least=0.0)
    """It stays this many radii of the object from the joint limits."""


@dataclass(frozen=True)
class TighteningOptions(OptionGroup):
    """How a trajectory makes room for its tube."""

    rounds: int = option(3, least=0)
    """It is solved again at most this often. Each time the tube is sampled anew."""


@dataclass(frozen=True)
class SequenceOptions(OptionGroup):
    """Sequences of pushes, and free motion. Lengths are in radii of the object."""

    rounds: int = option(3, least=0)
    """Without a time budget, pushes get at most this many attempts. With 0, no plan lets go."""

    most_pushes: int = 16
    """A sequence has at most this many pushes."""

    beam: int = 120
    """This many sequences of each length are extended."""

    finalists: int = 6
    """This many sequences of an attempt are turned into trajectories, and tried on pilots."""

    cone_share: float = option(0.25, most=1.0)
    """A push uses at most this part of the lowest declared friction. Feedback needs the rest."""

    margin: float = 0.17
    """Free motion keeps this far from the object, beside the declared errors of its pose."""

    obstacle_margin: float = 0.5
    """The object and the pushing link keep this far from obstacles and limits where they can."""


@dataclass(frozen=True)
class RegraspOptions(OptionGroup):
    """How a large turn of a spatial object is divided into legs of one grasp each."""

    attempts: int = option(12, least=0)
    """Without a time budget, at most this many such legs are tried. With 0, none is."""

    largest_turn: float = 1.75
    """One leg turns the object by at most this, in rad, if it has faces to rest on meanwhile."""

    least_stability: float = 0.15
    """The object is put down only on a face from which it must tilt by this to fall, in rad."""


@dataclass(frozen=True)
class PaperOptions(OptionGroup):
    """The options of ``sls-paper``, which is Algorithm 1 of the paper."""

    trust_region: float = 0.03
    """No coordinate changes by more than this in one iteration, in m or rad, as in the paper."""

    iterations: int = 40
    """This many subproblems are solved at most."""

    literal_post_processing: bool = False
    """This runs the last loop of Algorithm 1 exactly as printed, where its feedback can wind up."""


@dataclass(frozen=True)
class BaselineOptions(OptionGroup):
    """The options of ``to-ctr`` and ``exact-rollout``."""

    starts: int = 8
    """The search begins from this many starts, like the first attempt of ``sls``."""

    iterations: int = 24
    """Each finalist gets this many iterations, about as many as in the continuation of ``sls``."""


@dataclass(frozen=True)
class SolverOptions(OptionGroup):
    """All options of `solve`, in groups.

    For example, ``SolverOptions(tube=TubeOptions(least_scale=2.0))`` asks for a wider tube.
    """

    scales: ScaleOptions = field(default_factory=ScaleOptions)
    search: SearchOptions = field(default_factory=SearchOptions)
    feedback: FeedbackOptions = field(default_factory=FeedbackOptions)
    tightening: TighteningOptions = field(default_factory=TighteningOptions)
    tube: TubeOptions = field(default_factory=TubeOptions)
    paper: PaperOptions = field(default_factory=PaperOptions)
    baselines: BaselineOptions = field(default_factory=BaselineOptions)
    sequences: SequenceOptions = field(default_factory=SequenceOptions)
    regrasps: RegraspOptions = field(default_factory=RegraspOptions)

    def for_model(self, model: str) -> "SolverOptions":
        """Return the options with the defaults of this contact model, where none was given."""
        return replace(self, tube=self.tube.for_model(model))
