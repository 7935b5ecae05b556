"""How an object turns in a grip as its contacts creep."""

import numpy as np

from ..base.arrays import Array
from ..exceptions import SolveError
from ..scene import rotations
from ..scene.description import WORLD
from ..scene.scenario import Scenario

_LOADED = 0.01  # a contact with less than this part of the largest force carries nothing
_FIRM = 100.0  # a contact resists motion along its normal this much more than slip


def creep_turns(scenario: Scenario, states: Array, commands: Array) -> Array:
    """Return how far a carried object has turned in its grip at each state, (N + 1, 3).

    Real contacts slip slowly towards their load, although the model's stick. An object whose weight
    acts beside its grip then turns too. How fast that happens is unknown, so the result is in rad
    per m that the contacts slip over the whole plan, about the object's own axes.
    """
    turns, slipped = np.zeros((len(states), 3)), 0.0
    for step, (x, u) in enumerate(zip(states, commands, strict=False), 1):
        turns[step], slip = _creep(scenario, x, u)
        slipped += slip
    return turns.cumsum(axis=0) / slipped if slipped else turns


def _creep(scenario: Scenario, x: Array, u: Array) -> tuple[Array, float]:
    """Return the rates of the turn and of the slip, if slip is in proportion to friction's use."""
    scene = scenario.scene
    try:
        contacts = scenario.system.contacts(x, u)
    except SolveError:
        return np.zeros(3), 0.0
    loaded = contacts.carrying(_LOADED)
    bodies = [scene.shapes[shape].body for shape in contacts.shapes[loaded, 0]]
    if not bodies or WORLD in bodies:
        return np.zeros(3), 0.0
    frame, normals = scene.object_placement(scene.space.pose_of(x)), contacts.normal[loaded]
    levers, pressures = contacts.point[loaded] - frame[:3, 3], contacts.pressure[loaded]
    size = float(np.linalg.norm(levers, axis=1).max()) or 1.0
    along = normals[:, :, None] * normals[:, None]
    motions = np.concatenate([0.0 * along + np.eye(3), -rotations.skew(levers / size)], axis=2)
    resisting = pressures[:, None, None] * (np.eye(3) + (_FIRM - 1.0) * along)
    twist = -np.linalg.lstsq(
        np.einsum("cia,cij,cjb->ab", motions, resisting, motions),
        np.einsum("cia,ci->a", motions, contacts.friction[loaded]),
        rcond=1e-5,
    )[0]
    slip = np.average(np.square(motions @ twist).sum(axis=1), weights=pressures) ** 0.5
    return frame[:3, :3].T @ twist[3:] / size, float(slip)
