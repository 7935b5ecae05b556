"""The options of the search over sequences of pushes. Lengths are in radii of the object."""

from dataclasses import dataclass

from ...base.option_fields import OptionGroup, option


@dataclass(frozen=True)
class SequenceOptions(OptionGroup):
    """How a sequence of pushes is searched for, and how it becomes a trajectory."""

    rounds: int = option(3, least=0)
    """Without a time budget, the search runs this often. With 0, a plan never lets go."""

    caution_growth: float = option(1.7, least=1.0)
    """Each round prices errors this many times higher than the last, and so takes more pushes."""

    spacing: float = 0.1
    """Contacts are this far apart on the object's outline."""

    least_room: float = 0.1
    """A contact needs this much outline on both sides, or errors would take it off an edge."""

    cone_share: float = option(0.45, most=1.0)
    """A push uses at most this part of the lowest declared friction. Feedback needs the rest."""

    lengths: tuple[float, ...] = (0.25, 0.45, 0.8, 1.4, 2.4)
    """The search tries pushes of these lengths, which are then fitted to the goal."""

    largest_turn: float = 1.0
    """One push turns the object by at most this, in rad."""

    most_pushes: int = 16
    """A sequence has at most this many pushes."""

    beam: int = 120
    """This many sequences of each length are extended."""

    caution: float = 2.5
    """An error that uses up all room for correction counts like this many further pushes."""

    position_error: float = 0.25
    """Between two pushes, this error in position counts as using up that room..."""

    angle_error: float = 0.12
    """...and so does this error in angle, in rad."""

    turn_per_push: float = 0.35
    """The search expects each further push to turn the object by this, in rad..."""

    way_per_push: float = 0.8
    """...or to move it this far."""

    obstacle_margin: float = 0.5
    """The object and the pushing link keep this far from obstacles and limits where they can."""

    finalists: int = 6
    """This many sequences of a round are turned into trajectories, and tried on pilots."""

    long_plan: int = 200
    """Among them, this many steps count like a final error of the size of the goal tolerance."""

    narrowing: float = option(0.9, least=0.0, most=1.0)
    """Errors that cancel in the model do not on a table, so the tube narrows by at most this..."""

    narrowing_steps: int = option(8, least=0)
    """...factor in each of this many steps of pushing."""

    margin: float = 0.17
    """Free motion keeps this far from the object, beside the declared errors of its pose."""

    push_stride: float = 0.12
    """A link pushes this far in one step."""

    free_stride: float = 0.9
    """A free link moves at most this far in one step."""

    stray: float = option(0.012, least=0.0)
    """Policies are also tried on an object that drifts by up to this in each step."""
