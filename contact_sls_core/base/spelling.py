"""The one rule behind every "Did you mean"."""

import math
import re
from collections.abc import Iterable

_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_ONE_SLIP, _TWO_SLIPS = 3, 8  # words of so many letters are still recognised after so many slips


def likely_meant(name: str, valid: Iterable[str]) -> str | None:
    """Return the valid name of which ``name`` is likely a slip of the hand, or None.

    A slip is another case or separator, a letter that is missing, added, wrong or swapped with its
    neighbour, or a first word that is left out. Another word is no slip, however much the rest of
    the names agree. If several names are equally near, none is likely.
    """
    typed, spelt = _words(name), {one: _words(one) for one in valid}
    slips = {one: _slips(typed, words) for one, words in spelt.items()}
    if (fewest := min(slips.values(), default=math.inf)) < math.inf:
        nearest = [one for one in slips if slips[one] == fewest]
        return nearest[0] if len(nearest) == 1 else None
    longer = [one for one, words in spelt.items() if typed and set(typed) <= set(words)]
    return longer[0] if len(longer) == 1 and spelt[longer[0]][1:] == typed else None


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the name that is `likely_meant`, or else an empty string."""
    meant = likely_meant(name, valid)
    return "" if meant is None else f" Did you mean {meant!r}?"


def _words(name: str) -> list[str]:
    return [word.casefold() for word in _BREAK.split(name) if word]


def _slips(typed: list[str], meant: list[str]) -> float:
    """Return the edits between the words that differ, or infinity if those are too short for it."""
    for end in (0, -1):
        while typed and meant and typed[end] == meant[end]:
            typed, meant = (words[:-1] if end else words[1:] for words in (typed, meant))
    one, other = "".join(typed), "".join(meant)
    allowed = sum(max(len(one), len(other)) >= length for length in (_ONE_SLIP, _TWO_SLIPS))
    return _edits(one, other, allowed, first=True)


def _edits(one: str, other: str, most: int, first: bool = False) -> float:
    """Return the Damerau-Levenshtein distance, or infinity if it is over ``most``.

    Another first letter counts twice, because it mostly makes another word: weight and height.
    """
    if one == other:
        return 0
    if most < 1 or abs(len(one) - len(other)) > most:
        return math.inf
    while one[:1] == other[:1]:
        one, other, first = one[1:], other[1:], False
    rests = [(one[1:], other), (one, other[1:])] + [(one[1:], other[1:])] * (not first)
    rests += [(one[2:], other[2:])] * (one[:2] == other[:2][::-1])
    return 1 + min(_edits(*rest, most - 1) for rest in rests)
