"""Where a link slides over the object. When that begins and ends is hard to predict."""

import numpy as np

from ..base.arrays import Array
from ..exceptions import SolveError
from ..scene.description import WORLD
from ..scene.scenario import Scenario

_LOADED = 0.1  # a contact with less than this part of the largest force does not steer the object
_AT_THE_EDGE = 0.98  # of the friction cone
_PARTS = 1.0, 0.5, 0.25  # of a step's change of the command


def slips(scenario: Scenario, states: Array, commands: Array) -> Array:
    """Return for each state whether a loaded link has slid over the object on the way to it.

    A link that tightens its grip as it moves may slide early in a step, and stick at its end.
    """
    earlier = np.vstack([commands[:1], commands[:-1]])
    found = (
        any(_slips(scenario, x, first + part * (last - first)) for part in _PARTS)
        for x, first, last in zip(states, earlier, commands, strict=False)
    )
    return np.array([False, *found])


def _slips(scenario: Scenario, x: Array, u: Array) -> bool:
    try:
        contacts = scenario.system.contacts(x, u)
    except SolveError:
        return False
    shapes = [scenario.scene.shapes[shape] for shape in contacts.shapes[:, 0]]
    loaded = contacts.carrying(_LOADED) & np.array([one.body != WORLD for one in shapes], bool)
    limits = contacts.pressure * [shape.friction for shape in shapes]
    sliding = np.linalg.norm(contacts.friction, axis=1) >= _AT_THE_EDGE * limits
    return bool((loaded & sliding).any())
