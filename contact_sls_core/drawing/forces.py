"""Turn contact forces into arrows."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from .stage import Stage

FORCE_ARROWS = 12
"""At most this many of the strongest forces are drawn."""


def force_arrows(stage: Stage, contacts: Any) -> Array:
    """Return the point and the tip of an arrow for each force on the object, (arrows, 2, 3).

    ``contacts`` is what `System.contacts` returns. The longest arrow is 0.7 of the object's radius.
    """
    strength = np.nan_to_num(np.linalg.norm(contacts.force, axis=1), posinf=0.0)
    chosen = np.argsort(-strength)[:FORCE_ARROWS]
    chosen = chosen[strength[chosen] > max(0.02 * strength.max(initial=0.0), 1e-6)]
    arrows = contacts.force[chosen] * (0.7 * stage.object_radius / strength.max(initial=1e-6))
    return np.stack([contacts.point[chosen], contacts.point[chosen] + arrows], axis=1)
