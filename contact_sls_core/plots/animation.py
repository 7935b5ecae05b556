"""Animate a plan or one of its runs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.figure import Figure

from ..base.atomic import PathLike, replacing
from ..drawing import palette
from ..policy.plan import Plan
from .figures import add_title_and_legend
from .saving import ANIMATIONS, check_path
from .scene_view import SceneView
from .traces import Traces
from .tube_view import draw_errors, state_channels

FRAMES_PER_SECOND = 12


def animate(
    plan: Plan,
    path: PathLike,
    traces: Traces | None = None,
    *,
    frames: int = 50,
    progress: Callable[[float], None] | None = None,
) -> None:
    """Save an animation of a run, or of the nominal trajectory, as a GIF or an MP4 file.

    Args:
        plan: The scene and the tube are taken from this plan.
        path: The animation is written to this file. An MP4 file needs ffmpeg.
        traces: The scene plays the first of these runs, or else the nominal trajectory.
        frames: At most this many samples are shown, evenly spaced.
        progress: This is called after each frame with the fraction that is done.

    Raises:
        InputError: The format is unknown or the file cannot be written.
    """
    check_path(path, ANIMATIONS)
    traces = traces or Traces.none(plan)
    steps, poses = traces.poses(plan)
    channels = state_channels(plan, traces)[plan.tube.space.pose_tangent]
    figure = Figure(figsize=(10.0, 5.6), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=[1.7, 1.0])
    scene = SceneView(figure.add_subplot(grid[0]), plan, poses)
    column = grid[1].subgridspec(len(channels), 1).subplots(sharex=True, squeeze=False)[:, 0]
    for axes, channel in zip(column, channels, strict=True):
        draw_errors(axes, channel)
    column[0].set_title("Deviation from nominal", fontsize=10)
    column[-1].set_xlabel("step")
    cursors = [axes.axvline(0, color=palette.BONE, linewidth=1.0) for axes in column]
    add_title_and_legend(figure, plan, traces)
    figure.draw_without_rendering()
    figure.set_layout_engine(None)  # laid out once, so that frames are quick and do not jitter

    shown = np.linspace(0, len(poses) - 1, min(frames, len(poses))).round().astype(int)
    is_gif = Path(path).suffix.lower() == ".gif"
    writer = (PillowWriter if is_gif else FFMpegWriter)(fps=FRAMES_PER_SECOND)
    with replacing(path) as scratch, writer.saving(figure, scratch, dpi=80):
        for done, i in enumerate(shown, 1):
            trail = scene.paths(poses[: i + 1], color=palette.ACTUAL, linewidth=0.8)
            moving = [*scene.state(poses[i]), trail]
            for cursor in cursors:
                cursor.set_xdata([steps[i], steps[i]])
            writer.grab_frame()
            for artist in moving:
                artist.remove()
            if progress:
                progress(done / len(shown))
