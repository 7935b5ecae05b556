"""The options that shape a tube. None of them can make a certificate false."""

from dataclasses import dataclass, replace
from typing import TypeVar

from ..base.option_fields import OptionGroup, option
from ..models import model_of

Value = TypeVar("Value")


@dataclass(frozen=True)
class Taper(OptionGroup):
    """How fast a tube may narrow, since real contacts begin earlier or later than the model's."""

    steps: int = option(1, least=0)
    """A wide step widens this many steps on each side of it."""

    share: float = option(0.85, least=0.0, most=1.0)
    """Each of those is at least this part as wide as its neighbour."""

    skips_rests: bool = False
    """With this, steps in which the object rests do not count, since only a push mends an error."""


@dataclass(frozen=True)
class TubeOptions(OptionGroup):
    """How a tube is fitted to rollouts. The number of rollouts in a proof is not an option.

    An option that is None gets the contact model's default. Where two defaults are named, the
    first is the physical model's and the second the paper's.
    """

    random_rollouts: int = 128
    """The number of random rollouts that give the tube its shape."""

    corner_rollouts: int | None = None
    """The number of further ones at the corners of the uncertainty, for the tails: 32 or 64."""

    least_scale: float | None = option(None, least=1.0)
    """Where there is room, the shape is scaled by this for errors nobody declared: 1 or 1.45."""

    joint_floor: float = 1e-3
    """Real joints do not follow the model more closely than this, in rad or m."""

    position_allowance: float = option(2.2e-3, least=0.0)
    """No real object follows the physical model more closely than this, in m."""

    angle_allowance: float = option(0.013, least=0.0)
    """The same for its angle, in rad."""

    link_allowances: tuple[float, ...] | None = option(None, least=0.0)
    """Real contacts creep, and the feedback then moves the links. At each step, the robot's part of
    the tube gets the largest of these allowances, in m at the links, that the constraints permit:
    8, 4, 2 and 1 mm, or none.
    """

    slip_share: float | None = option(None, least=0.0)
    """A link may begin or cease to slide over a spatial object anywhere within a step. After the
    proof, the object gets this part of that step's motion, as far as the constraints permit: 0.5
    or 0.
    """

    taper: Taper | None = None
    """How fast the tube may narrow: over 1 step or over 3."""

    def for_model(self, model: str) -> "TubeOptions":
        """Return the options with the defaults of this contact model, where none was given."""
        chosen = model_of(model)
        taper = Taper(chosen.widening.taper_steps)
        return self.with_defaults(taper=taper, **chosen.tube_defaults)

    def with_lasting_errors(self) -> "TubeOptions":
        """Return the options of a plan that lets go, whose tube does not narrow during a rest."""
        return replace(self, taper=replace(filled(self.taper), skips_rests=True))


def filled(value: Value | None) -> Value:
    """Return the value of an option that ``for_model`` has filled in."""
    assert value is not None
    return value
