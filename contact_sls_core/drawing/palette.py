"""Plots and RViz markers share these colours, which are given as (red, green, blue)."""

import numpy as np

Colour = tuple[float, float, float]

ROBOT: Colour = (0.72, 0.75, 0.80)
BONE: Colour = (0.45, 0.48, 0.53)
OBJECT: Colour = (0.90, 0.72, 0.42)
SURROUNDINGS: Colour = (0.88, 0.88, 0.89)
GOAL: Colour = (0.30, 0.55, 0.95)
NOMINAL: Colour = (0.10, 0.35, 0.80)
ACTUAL: Colour = (0.10, 0.10, 0.12)
FORCE: Colour = (0.70, 0.20, 0.75)
SAFE: Colour = (0.10, 0.70, 0.35)
CLOSE: Colour = (1.00, 0.70, 0.00)
BROKEN: Colour = (0.88, 0.13, 0.13)


def of_margin(margin: float) -> Colour:
    """Return the colour that shows a `relative_margin`.

    It is green in the tube's inner half, turns amber towards the boundary, and is red outside.
    """
    if not margin >= 0.0:
        return BROKEN
    red, green, blue = np.add(CLOSE, min(2.0 * margin, 1.0) * np.subtract(SAFE, CLOSE)).tolist()
    return red, green, blue
