"""The options of sequential quadratic programming."""

from dataclasses import dataclass

from ..base.option_fields import OptionGroup, option


@dataclass(frozen=True)
class DampingOptions(OptionGroup):
    """How the Levenberg-Marquardt damping, which acts as the trust region, adapts."""

    initial: float = 1.0
    """A new trajectory starts with this damping."""

    largest_restart: float = 10.0
    """Each run begins with at most this, since what stalled the last one may have changed."""

    smallest: float = 0.01
    """The damping never falls below this, which keeps the QP well conditioned."""

    smallest_after_backtrack: float = 0.1
    """After a shortened step the damping grows from at least this, so that it soon has effect."""

    decrease: float = option(0.3, most=1.0)
    """A full step that the model predicted well multiplies the damping by this."""

    increase: float = option(2.0, least=1.0)
    """A poorly predicted step multiplies it by this, and a shortened one by up to its square."""

    good_agreement: float = 0.6
    """A step is well predicted if the merit falls by at least this part of the prediction."""

    poor_agreement: float = 0.25
    """A step is poorly predicted if the merit falls by less than this part."""

    contact_weight: float = option(0.1, least=0.0)
    """The contact metric has this weight beside the Euclidean one, to protect contact modes."""


@dataclass(frozen=True)
class SqpOptions(OptionGroup):
    """How one trajectory is improved, and how it is kept a rollout."""

    damping: DampingOptions = DampingOptions()
    """These options govern the trust region."""

    longest_step: float = 0.3
    """No coordinate moves farther in one iteration, in m or rad; the geometry is not linear."""

    step_lengths: tuple[float, ...] = option((1.0, 0.4, 0.15, 0.05), most=1.0)
    """The line search tries these parts of a step. Each costs a rollout, so they are few."""

    sufficient_decrease: float = 0.02
    """A step is accepted if the merit falls by this part of the prediction (Armijo's rule)."""

    uphill_factor: float = option(1.2, least=1.0)
    """The dynamics jump where a contact appears, so a stuck step may raise the merit this much."""

    patience: int = 3
    """A run ends after this many iterations without progress, or one fewer if none is predicted."""

    active_margin: float = 0.003
    """Rows this close to their bound enter the QP at once, in m or rad. Few rows make it fast."""

    added_margin: float = 0.009
    """If the step breaks a row that was left out, all rows that come this close are added."""

    active_set_rounds: int = 3
    """The QP is solved at most this often in one iteration, each time with more rows."""

    qp_tolerance: float = 1e-4
    """The QP is solved to this accuracy, which is well below the error of the linearisation."""

    tracking_weight: float = 100.0
    """While dynamics or constraints are restored, this weighs the distance from the old path."""

    restoration_steps: int = 4
    """Restoring takes at most this many Newton steps; if more are needed, they seldom help."""

    restored_merit: float = option(1.03, least=1.0)
    """The dynamics count as restored once the merit is within this factor of the old path's."""

    settled_merit: float = option(0.005, least=0.0)
    """Restoring also ends once a step changes the merit by less than this part of itself."""

    restored_violation: float = 1e-4
    """The constraints count as restored once none is broken by this much, in m or rad."""

    penalty_growth: float = option(5.0, least=1.0)
    """The penalty is multiplied by this if it is what lets a violation stand."""

    saturated_multiplier: float = option(0.9, most=1.0)
    """That is the case if a multiplier reaches this part of the penalty."""
