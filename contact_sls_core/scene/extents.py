"""How far shapes reach."""

import numpy as np

from ..arrays import Array
from .description import Shape


def reach(shape: Shape, direction: Array) -> float:
    """The largest ``direction . p`` over the shape, for a unit direction in its body's frame."""
    local = direction @ shape.placement[:3, :3]
    across = float(np.hypot(local[0], local[1]))
    if shape.kind == "halfspace":
        extent = 0.0 if across < 1e-9 and local[2] > 0 else np.inf
    elif shape.kind == "polytope":
        extent = (shape.vertices @ local).max()
    elif shape.kind == "box":
        extent = 0.5 * np.abs(local) @ shape.size
    else:
        radius, length = (*shape.size, 0.0)[:2]
        extent = radius * (across if shape.kind == "cylinder" else 1.0) + 0.5 * length * abs(
            local[2]
        )
    return float(direction @ shape.placement[:3, 3] + extent)


def height_range(shape: Shape) -> tuple[float, float]:
    """The lowest and the highest z of the shape in its body's frame."""
    up = np.array([0.0, 0.0, 1.0])
    return -reach(shape, -up), reach(shape, up)
