"""A skill that is posed a simpler task than the search's."""

from collections.abc import Callable
from functools import cache

from ..skill import Skill, Start


class Reposed(Skill):
    """Stands in for ``skill``, which sees each start as ``simplified`` makes it.

    A subclass turns that skill's legs into legs of the whole task.
    """

    def __init__(self, skill: Skill, simplified: Callable[[Start], Start]) -> None:
        # Skills keep their work by the start's identity, so each start is simplified only once.
        self._skill, self._simplified, self.stage = skill, cache(simplified), skill.stage

    @property
    def name(self) -> str:
        return self._skill.name

    def cost(self, start: Start, attempt: int) -> float:
        return self._skill.cost(self._simplified(start), attempt)
