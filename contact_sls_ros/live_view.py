"""This module passes the plans and the simulated plant's states on to the browser's page."""

from typing import TYPE_CHECKING

import numpy as np
from contact_sls.msg import Plan, PlantState

from contact_sls_core.policy.run_record import RunRecord

from .client import Client
from .control.plans import PackedPlan
from .wire import topics

if TYPE_CHECKING:
    from contact_sls_core.viewer.page import Viewer


class LiveView:
    """A live view only listens. It updates the ``viewer`` whenever the ``client`` waits."""

    def __init__(self, client: Client, viewer: "Viewer") -> None:
        self._viewer = viewer
        self._shown: PackedPlan | None = None
        self._states: list[PlantState] = []
        subscribe = client.node.create_subscription
        for topic in (topics.PLAN, topics.ACTIVE_PLAN):
            subscribe(Plan, topic, self._on_plan, topics.LATCHED)
        subscribe(PlantState, topics.TRUE_STATE, self._on_state, topics.RELIABLE_QUEUE)

    def _on_plan(self, message: Plan) -> None:
        packed = PackedPlan.read(message.data)
        if self._shown is None or packed.id != self._shown.id:
            self._shown = packed
            self._viewer.show_plan(packed.plan)

    def _on_state(self, state: PlantState) -> None:
        self._states = [*(one for one in self._states if one.run == state.run), state]
        if self._shown is None:
            return
        plan = self._shown.plan
        steps = np.minimum([one.step for one in self._states], plan.horizon)
        times = np.array([topics.seconds(one.header.stamp) for one in self._states])
        states = np.array([one.state for one in self._states])
        commands = plan.commands[np.minimum(steps, plan.horizon - 1)]
        record = RunRecord(plan, times, steps, states, commands, "", measured=False)
        self._viewer.show_run(record, live=True)
