"""The whole page: the cell, a plan's overlay, and the panel beside them."""

import contextlib
import io
import threading
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..exceptions import ContactSlsError
from ..policy.plan import Plan
from ..policy.run_record import RunRecord
from ..scene.scenario import Scenario
from . import markup, words
from .camera import Camera
from .cell import CellView
from .fields import keep_keystrokes
from .overlay import Overlay, legend_of
from .planning import PlanningPanel
from .playback import Playback
from .server import HOST, PORT, ROLLOUTS, page_url, start_server
from .timeline import RECORDED, Timeline


class Viewer:
    """A web page that shows one scenario. It has no connection to any robot.

    Args:
        scenario: What to show. Plans and runs that follow must be of its scene.
        port: The first port to try.
        rollouts: The number of disturbed runs that are simulated for each plan.
        planning: Whether the user can move the goal and plan.
        host: The name or address to listen on. Whoever can reach it can use the page.

    Attributes:
        url: The page's address.

    Raises:
        InputError: The extra ``view`` is not installed, or ``host`` is not this machine's.
    """

    def __init__(
        self,
        scenario: Scenario,
        port: int = PORT,
        rollouts: int = ROLLOUTS,
        planning: bool = True,
        host: str = HOST,
    ) -> None:
        self._server = server = start_server(port, host)
        self.url, self._rollouts, gui = page_url(host, server.get_port()), rollouts, server.gui
        self._plan: Plan | None = None
        self._measured: dict[str, Playback] = {}
        self._simulated: dict[str, Playback] = {}
        self._lock, self._compiled, self._live = threading.RLock(), False, False
        self._cell, self._overlay = CellView(server, scenario), Overlay(server.scene)
        self._camera, self._verdict = Camera(server, scenario), threading.Lock()
        keep_keystrokes(server)
        gui.add_html(markup.STYLE + words.scenario_words(scenario))
        self._legend = gui.add_html(legend_of(None, False))
        self._run_words, self._plan_words, self._note = (gui.add_html("") for _ in range(3))
        self._timeline = Timeline(gui, self._show_moment)
        self._planning = None
        if planning:
            self._planning = PlanningPanel(server, scenario, self._on_move, self._on_plan)
        with gui.add_folder("Show"):
            self._camera.add_buttons()
            for name, layer in self._overlay.layers.items():
                gui.add_checkbox(name, True).on_update(partial(_set_visible, layer))
            gui.add_checkbox("Collision shapes", False).on_update(
                lambda event: self._cell.show_collision_shapes(event.target.value)
            )

    def __enter__(self) -> "Viewer":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def is_watched(self) -> bool:
        """This is true while a browser has the page open."""
        return bool(self._server.get_clients())

    def close(self) -> None:
        """Cancel any solve, and stop the server."""
        with self._lock:
            self._plan = None
        if self._planning is not None:
            self._planning.close()
        self._timeline.close()
        with contextlib.redirect_stdout(io.StringIO()):
            self._server.stop()

    def show_plan(self, plan: Plan) -> None:
        """Show a plan in place of the last. Its disturbed runs follow when they are simulated."""
        with self._lock:
            self._timeline.offer({})
            self._plan, self._measured, self._live = plan, {}, False
            self._simulated = {"Planned": Playback.of_rollout(plan, plan.states, plan.commands)}
            self._run_words.content, self._legend.content = "", legend_of(plan, False)
            self._say("")
            if self._planning is not None:
                self._planning.offer(plan)
            self._show_certificate()
            self._overlay.show_plan(plan)
            self._camera.frame(plan.states)
            self._offer(restart=True)
        threading.Thread(target=self._simulate, args=(plan,), daemon=True).start()

    def show_run(self, record: RunRecord, live: bool = False) -> None:
        """Show a run with its plan, and choose it. A ``live`` run has not ended, and is played."""
        with self._lock:
            if self._plan is None or not np.array_equal(self._plan.states, record.plan.states):
                self.show_plan(record.plan)
            self._run_words.content = words.run_words(record, live)
            if len(record.times):
                begins, self._live = not self._live, live
                self._measured = {RECORDED: Playback.of_record(record)}
                self._legend.content = legend_of(record.plan, True)
                self._overlay.show_measured(record.plan, record.states)
                if not live:
                    self._camera.frame(np.vstack([record.states, record.plan.states]))
                self._offer(restart=begins)
                if begins and live:
                    self._timeline.play()

    def show_refusal(self, outcome: str) -> None:
        """Say why there is no run to show."""
        self._run_words.content = markup.paragraphs(
            words.sentence(outcome), heading="There is no run", color=markup.BAD
        )

    def _on_move(self, pose: Array, via: tuple[Array, ...]) -> None:
        self._cell.show_goal(pose)
        self._cell.show_via(via)
        self._show_certificate()

    def _show_certificate(self) -> None:
        with self._verdict:
            if (plan := self._plan) is not None:
                moved = self._planning is not None and self._planning.goal_has_moved
                self._plan_words.content = words.certificate_words(plan, moved)

    def _on_plan(self, plan: Plan) -> None:
        self.show_plan(plan)
        self._timeline.play()

    def _offer(self, restart: bool = False) -> None:
        self._timeline.offer(self._measured | self._simulated, self._live, restart)

    def _show_moment(self, run: Playback, time: float) -> None:
        moment = run.at(time)
        with self._server.atomic():
            self._cell.show(moment.x)
            self._overlay.mark_exit(run)
            self._overlay.show_moment(run.plan, moment, self._compiled)

    def _simulate(self, plan: Plan) -> None:
        from ..certify.simulation import simulate
        from ..planners.compilation import is_compiled, warm_up

        if not is_compiled():
            self._say("Forces and disturbed runs follow once the solver is compiled.")
        try:
            warm_up()
            self._compiled = True
            count = self._rollouts * plan.scenario.is_uncertain
            runs: Any = simulate(plan, count, workers=1) if count else None
        except ContactSlsError as error:
            self._say(f"There are no disturbed runs: {error}.")
            return
        with self._lock:
            if plan is not self._plan:
                return
            for index in range(count):
                run = Playback.of_rollout(plan, runs.states[index], runs.commands[index])
                self._simulated[f"Disturbed {index + 1}"] = run
            self._say("")
            if count:
                self._overlay.show_disturbed(plan, runs.states)
                self._say(f"{runs.in_tube.sum()} of the {count} disturbed runs stay in the tube.")
            self._offer()

    def _say(self, text: str) -> None:
        self._note.content = markup.paragraphs(text)


def _set_visible(node: Any, event: Any) -> None:
    node.visible = event.target.value
