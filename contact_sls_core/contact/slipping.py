"""Where a link slides over the object. When that begins and ends is hard to predict."""

import numpy as np

from ..arrays import Array
from ..exceptions import SolveError
from ..scene.description import WORLD
from ..scene.scenario import Scenario

_LOADED = 0.1  # a contact with less than this part of the largest force does not steer the object
_AT_THE_EDGE = 0.98  # of the friction cone


def slips(scenario: Scenario, states: Array, commands: Array) -> Array:
    """Return for each state whether a loaded link has slid over the object on the way to it."""
    return np.array(
        [False, *(_slips(scenario, *step) for step in zip(states, commands, strict=False))]
    )


def _slips(scenario: Scenario, x: Array, u: Array) -> bool:
    try:
        contacts = scenario.system.contacts(x, u)
    except SolveError:
        return False
    shapes = [scenario.scene.shapes[shape] for shape in contacts.shapes[:, 0]]
    pressures = (contacts.force * contacts.normal).sum(axis=1)
    friction = np.linalg.norm(contacts.force - pressures[:, None] * contacts.normal, axis=1)
    loaded = pressures > max(_LOADED * pressures.max(initial=0.0), 1e-6)
    loaded &= np.array([shape.body != WORLD for shape in shapes], bool)
    limits = pressures * [shape.friction for shape in shapes]
    return bool((loaded & (friction >= _AT_THE_EDGE * limits)).any())
