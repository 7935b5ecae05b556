"""The whole page: the cell, a plan's overlay, and the panel beside them."""

import contextlib
import io
import threading
from functools import partial
from typing import Any

from ..exceptions import ContactSlsError
from ..policy.plan import Plan
from ..policy.run_record import RunRecord
from ..scene.scenario import Scenario
from . import words
from .cell import CellView
from .overlay import Overlay
from .planning import PlanningPanel
from .playback import Playback
from .server import HOST, PORT, ROLLOUTS, start_server
from .timeline import Timeline


class Viewer:
    """A web page on loopback that shows one scenario. It has no connection to any robot.

    Args:
        scenario: What to show. Plans and runs that follow must be of its scene.
        port: The first port to try.
        rollouts: The number of disturbed runs that are simulated for each plan.
        planning: Whether the user can move the goal and plan.

    Attributes:
        url: The page's address.

    Raises:
        InputError: The extra ``view`` is not installed.
    """

    def __init__(
        self, scenario: Scenario, port: int = PORT, rollouts: int = ROLLOUTS, planning: bool = True
    ) -> None:
        self._server = server = start_server(port)
        self.url, self._rollouts, gui = f"http://{HOST}:{server.get_port()}", rollouts, server.gui
        self._plan: Plan | None = None
        self._measured: dict[str, Playback] = {}
        self._simulated: dict[str, Playback] = {}
        self._lock, self._compiled, self._live = threading.RLock(), False, False
        self._cell, self._overlay = CellView(server, scenario), Overlay(server.scene)
        gui.add_html(words.scenario_words(scenario))
        self._run_words, self._plan_words, self._note = (gui.add_html("") for _ in range(3))
        self._timeline = Timeline(gui, self._show_moment)
        self._planning = None
        if planning:
            self._planning = PlanningPanel(server, scenario, self._cell.show_goal, self._on_plan)
        with gui.add_folder("Show"):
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
            self._run_words.content, self._plan_words.content = "", words.certificate_words(plan)
            self._say("")
            self._overlay.show_plan(plan)
            self._offer()
        if self._planning is not None:
            self._planning.offer(plan)
        threading.Thread(target=self._simulate, args=(plan,), daemon=True).start()

    def show_run(self, record: RunRecord, live: bool = False) -> None:
        """Show a run of the plan that is shown. A ``live`` run has not ended, and is played."""
        with self._lock:
            if self._plan is None:
                return
            running = words.paragraphs(heading="Running")
            self._run_words.content = running if live else words.run_words(record)
            if len(record.times):
                first, self._live = not self._measured, live
                self._measured = {"Measured": Playback.of_record(record)}
                if first:
                    self._timeline.offer({})
                self._overlay.show_measured(self._plan, record.states)
                self._offer()
                if first and live:
                    self._timeline.play()

    def _on_plan(self, plan: Plan) -> None:
        self.show_plan(plan)
        self._timeline.play()

    def _offer(self) -> None:
        self._timeline.offer(self._measured | self._simulated, self._live)

    def _show_moment(self, run: Playback, time: float) -> None:
        moment = run.at(time)
        with self._server.atomic():
            self._cell.show(moment.x)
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
        self._note.content = words.paragraphs(text)


def _set_visible(node: Any, event: Any) -> None:
    node.visible = event.target.value
