"""Draw how a calibration's model predicts the recorded stretches."""

import numpy as np
from matplotlib.figure import Figure

from ..base.atomic import PathLike
from ..calibration.calibrate import Calibration
from .labels import label
from .saving import save_figure


def plot_calibration(calibration: Calibration, path: PathLike | None = None) -> Figure:
    """Draw each coordinate's error over its measured motion, before and after, with the ranges.

    Raises:
        InputError: ``path`` cannot be written.
    """
    poses, before, after = (
        calibration.scenario.space.of_object,
        calibration.before,
        calibration.after,
    )
    columns, shown = min(poses.size, 3), after.moving
    figure = Figure(figsize=(max(4.2 * columns, 7.5), 0.8 + 3.6 * poses.size / columns), dpi=110)
    grid = np.ravel(figure.subplots(poses.size // columns, columns, squeeze=False))
    for index, (axes, name) in enumerate(zip(grid, poses.object_names, strict=True)):
        unit = "mm" if index < poses.position.stop else "mrad"
        motion = 1e3 * calibration.motions[shown, index]
        old, new, low, high = (
            1e3 * part[shown, index]
            for part in (before.errors, after.errors, after.lowest, after.highest)
        )
        axes.axhline(0.0, color="black", linewidth=0.8, label="measured")
        axes.vlines(motion, low, high, color="tab:blue", alpha=0.25, label="the new ranges")
        axes.plot(motion, old, "x", color="tab:red", markersize=5, label="predicted before")
        axes.plot(motion, new, ".", color="tab:blue", label="predicted after, held out")
        axes.set(xlabel=f"measured motion in {name}, {unit}", ylabel=f"error, {unit}")
    title = f"{calibration.scenario.name}: {int(shown.sum())} stretches of recorded runs"
    shares = [f"{one.share:.0%}" for one in calibration.coverages]
    covered = f"Whole runs in their tubes, before and after: {' and '.join(shares)}."
    label(figure, title, notes=[covered] * bool(shares))
    if path is not None:
        save_figure(figure, path)
    return figure
