"""The markers of a plan, which change only with the plan."""

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from contact_sls_core.drawing import palette
from contact_sls_core.drawing.stage import stage_of
from contact_sls_core.policy.plan import Plan

from .layer import Layer


def plan_markers(plan: Plan, frame: str) -> MarkerArray:
    """The goal, the nominal path and the terminal set, in the world frame named ``frame``.

    The array first deletes all markers, so give it a latched topic of its own.
    """
    scenario, stage = plan.scenario, stage_of(plan.scenario)
    paths = stage.paths(plan.states)
    ends = stage.paths(np.concatenate([scenario.u0, scenario.goal]))
    goal = Layer(frame, "goal", palette.GOAL, 0.2).shapes(stage.object_at(scenario.goal))
    heading = Layer(frame, "goal heading", palette.GOAL)
    for tip in ends[1:]:
        if np.any(tip != ends[0]):
            heading.arrow(ends[0], tip, 0.04 * stage.object_radius)
    path = Layer(frame, "nominal path", palette.NOMINAL).strips(paths, 0.0015 * stage.size)
    terminal = Layer(frame, "terminal set", palette.GOAL, 0.6)
    if np.isfinite(scenario.terminal_set.position):
        sides = np.full(3, 0.004 * stage.size)
        sides[: scenario.space.of_object.position.stop] = 2.0 * scenario.terminal_set.position
        terminal.boxes(ends[0], sides)
    clear = Marker(action=Marker.DELETEALL)
    clear.header.frame_id = frame
    layers = (goal, heading, path, terminal)
    return MarkerArray(markers=[clear, *(marker for layer in layers for marker in layer.markers)])
