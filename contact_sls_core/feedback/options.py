"""The options of the feedback's design, and of the choice among designs."""

from dataclasses import dataclass

from ..base.option_fields import OptionGroup, option


@dataclass(frozen=True)
class FeedbackOptions(OptionGroup):
    """Which SLS problems are posed along a trajectory, and how their policies are scored."""

    pilots: int = 16
    """Each policy is tried on this many rollouts at the corners of the uncertainty."""

    screens: bool = option(False, physical=True)
    """With this, trajectories are ranked under the first design, and only the best is tuned."""

    kappa_factors: tuple[float, ...] = option((0.3, 1.0, 0.05), physical=(0.5, 2.0, 0.1))
    """The linear model is tried at these multiples of the search's kappa, in this order."""

    object_weights: tuple[float, ...] = option(
        (0.0, 2.0, 20.0), least=0.0, physical=(10.0, 50.0, 3.0)
    )
    """These factors on the object's response are tried. High gains can break contact."""

    cone_weights: tuple[float, ...] = option((0.0,), least=0.0, physical=(0.1, 1.0))
    """These weights on the contact metric are tried, which keeps forces inside their cones."""

    weight_growth: float = 3.0
    """The best of those factors is tried once more, multiplied by this."""

    least_grown_weight: float = 0.3
    """That further factor is at least this, so that it differs from zero."""

    object_lever: float = 0.2
    """An error of one radius of the object is weighed like an angle of this many rad."""

    measurement_trust: float = 5.0
    """The linearisation errs too, so the filter adds the noise variance over this as drift."""

    model_doubt: float = 0.03
    """For the physical model, the filter adds this part of the known errors as drift instead."""

    motion_doubt: float = option(0.1, least=0.0)
    """It also adds this part of the object's motion, because real contacts creep."""

    final_weight: float = 3.0
    """For the physical model, the last error counts this many times as much as the others."""

    least_multiplier: float = 1e-3
    """Constraints may shape the responses only if one has a multiplier above this."""

    alternations: int = 2
    """Those responses come from this many alternations of fast SLS."""

    spread_weight: float = option(0.5, least=0.0, physical=5.0)
    """In a policy's score, the pilots' spread has this part of the weight of the final error."""

    tightening_weight: float = option(2.0, least=0.0)
    """The score also has this many times the cost of backing off from the constraints."""

    backoff_weight: float = option(2.0, physical=30.0)
    """The first tightening comes from the analytic tube with this factor on the object."""

    least_backoff: float = option(0.01, least=0.0, physical=0.04)
    """That tightening is at least this many radii of the object, as the tube will be wider."""

    largest_backoff: float = 0.1
    """It is at most this many radii, because the linear model can run away."""
