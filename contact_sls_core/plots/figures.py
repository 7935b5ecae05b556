"""Draw a plan on one page, which shows the scene and each coordinate against its tube."""

import numpy as np
from matplotlib.figure import Figure

from ..base.atomic import PathLike
from ..drawing import palette
from ..policy.plan import Plan
from ..policy.run_record import RunRecord
from .labels import label
from .saving import save_figure
from .scene_view import SceneView
from .traces import Traces
from .tube_view import command_channels, draw_errors, draw_values, state_channels


def plot_plan(
    plan: Plan, path: PathLike, traces: Traces | None = None, *, joints: bool = False
) -> None:
    """Draw the plan as `plan_figure` does, and save it as a PNG, PDF, SVG or JPEG file.

    Raises:
        InputError: The format is unknown or the file cannot be written.
    """
    save_figure(plan_figure(plan, traces, joints=joints), path)


def plot_run(
    record: RunRecord, path: PathLike, *, joints: bool = False, measured: bool = True
) -> None:
    """Draw a recorded run against its plan's tube, and save it as `plot_plan` does.

    If the run's states are ``measured``, the declared measurement noise widens the tube.
    """
    plot_plan(record.plan, path, Traces.of_run(record, measured), joints=joints)


def plan_figure(plan: Plan, traces: Traces | None = None, *, joints: bool = False) -> Figure:
    """Return a figure of the scene at the last step and of the object's coordinates over time.

    If ``joints`` is true, the robots' joints and setpoints are drawn below them.
    """
    traces = traces or Traces.none(plan)
    channels, space = state_channels(plan, traces), plan.tube.space
    of_joints, of_object = channels[space.joints], channels[space.pose_tangent]
    heights = [max(5.0, 1.2 * len(of_object)), *([1.3 * len(of_joints) + 0.5] if joints else [])]
    figure = Figure(figsize=(13.0, sum(heights) + 0.9), dpi=110, layout="constrained")
    parts = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    top = parts[0].subgridspec(1, 2, width_ratios=[1.0, 1.25])
    _, poses = traces.poses(plan)
    scene = SceneView(figure.add_subplot(top[0]), plan, poses)
    scene.state(poses[-1])
    if traces.states.size:
        alpha = min(len(traces.states), 20) ** -0.5
        scene.paths(traces.states[:20], color=palette.ACTUAL, linewidth=0.7, alpha=alpha)
    blocks = [(top[1], [("Object", of_object)])]
    if joints:
        setpoints = command_channels(plan, traces)
        blocks.append((parts[1], [("Joints", of_joints), ("Setpoints", setpoints)]))
    for place, groups in blocks:
        grid = place.subgridspec(len(groups[0][1]), 2 * len(groups))
        pairs = grid.subplots(sharex=True, squeeze=False).T.reshape(len(groups), 2, -1)
        for (title, group), (values, errors) in zip(groups, pairs, strict=True):
            for channel, left, right in zip(group, values, errors, strict=True):
                draw_values(left, channel)
                draw_errors(right, channel)
            for column, heading in ((values, title), (errors, "Deviation from nominal")):
                column[0].set_title(heading, fontsize=10)
                column[-1].set_xlabel("step")
    add_title_and_legend(figure, plan, traces)
    return figure


def add_title_and_legend(figure: Figure, plan: Plan, traces: Traces) -> None:
    """Add a title with the plan's verdict, chance of success and caveats, and a legend below."""
    status = "certified" if plan.certificate.certified else "not certified"
    title = f"{plan.scenario.name:.60} ({plan.summary.method:.20}, {status}), {traces.caption}"
    last = traces.states[:, -1:].reshape(-1, traces.states.shape[-1])
    finished = np.isfinite(last).all(axis=1)
    if not finished.all():
        title += f" ({np.sum(~finished)} jammed)"
    if finished.any():
        position, angle = plan.scenario.goal_error(last[finished])
        motion = plan.scenario.scene.object_motion
        error = motion.error_text(position.max(), angle.max(), " and {:.3f} rad")
        ends = "ends" if len(position) == 1 else "the worst ends"
        title += f"; {ends} {error} from the goal"
    label(figure, title, notes=[f"Chance of success: {plan.chance_of_success}.", *plan.caveats])
