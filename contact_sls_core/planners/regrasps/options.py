"""The options of the search over regrasps."""

from dataclasses import dataclass

from ...base.option_fields import OptionGroup, option


@dataclass(frozen=True)
class RegraspOptions(OptionGroup):
    """How a large turn of a spatial object is divided into legs of one grasp each."""

    attempts: int = option(12, least=0)
    """Without a time budget, at most this many legs are tried. With 0, a plan has one grasp."""

    largest_turn: float = 1.75
    """One leg turns the object by at most this, in rad, if it has faces to rest on meanwhile."""

    least_turn: float = 0.35
    """A smaller turn than this gets no leg of its own, and is left to the one beside it."""

    least_stability: float = 0.15
    """The object is put down only on a face from which it must tilt by this to fall, in rad."""

    failure_cost: float = 0.7
    """Each failure of a turn makes a leg with that turn count like this many legs more."""

    release_steps: int = 3
    """The links take this many steps to back away from the object, after one that unloads them."""

    limit_room: float = option(0.03, least=0.0, most=0.4)
    """Between two grasps, each joint keeps this part of its range from its limits."""

    end_spread: float = 2.0
    """A leg must put the object down to within this many times the tube's constant allowance."""
