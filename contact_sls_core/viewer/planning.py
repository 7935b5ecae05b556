"""The buttons that plan to the goal, cancel that, and download the plan."""

import re
import threading
from collections.abc import Callable
from typing import Any

from ..arrays import Array
from ..context import Progress
from ..exceptions import Cancelled, ContactSlsError
from ..policy.plan import Plan
from ..scene.scenario import Scenario
from .goal import GoalEditor
from .words import paragraphs

_STAGES = {"compiling": "compiling the solver, which takes a minute or two, once"}


class PlanningPanel:
    """This panel solves in a thread of its own, and calls ``planned`` with each new plan."""

    def __init__(
        self,
        server: Any,
        scenario: Scenario,
        moved: Callable[[Array], None],
        planned: Callable[[Plan], None],
    ) -> None:
        self._scenario, self._moved, self._planned, gui = scenario, moved, planned, server.gui
        self._plan: Plan | None = None
        self._cancel, self._busy = threading.Event(), threading.Lock()
        with gui.add_folder("Goal"):
            self._goal = GoalEditor(server, scenario, self._on_move)
            self._start = gui.add_button("Plan", hint="No robot moves")
            self._stop = gui.add_button("Cancel", color="red", visible=False)
            self._bar = gui.add_progress_bar(0.0, animated=True, visible=False)
            self._status = gui.add_html("")
            self._download = gui.add_button("Download the plan", color="gray", visible=False)
        self._start.on_click(lambda _: self._solve())
        self._stop.on_click(lambda _: self._on_cancel())
        self._download.on_click(self._on_download)

    def offer(self, plan: Plan) -> None:
        """Let the user download ``plan``."""
        self._plan, self._download.visible = plan, True

    def close(self) -> None:
        """Cancel a solve that is under way."""
        self._cancel.set()

    def _say(self, text: str) -> None:
        self._status.content = paragraphs(text)

    def _on_move(self, pose: Array) -> None:
        self._moved(pose)
        if self._plan is not None and not self._busy.locked():
            self._say("The goal has moved. The plan and its certificate are for the earlier one.")

    def _on_cancel(self) -> None:
        self._cancel.set()
        self._say("Cancelling.")

    def _on_progress(self, progress: Progress) -> None:
        self._bar.value = 100.0 * progress.fraction
        if not self._cancel.is_set():
            self._say(f"Planning: {_STAGES.get(progress.stage, progress.stage)}.")

    def _solve(self) -> None:
        if self._busy.acquire(blocking=False):
            self._cancel.clear()
            self._show_busy(True)
            self._say("Planning.")
            threading.Thread(target=self._work, args=(self._goal.pose,), daemon=True).start()

    def _work(self, goal: Array) -> None:
        from ..planners.solve import solve

        words = "The solver failed; the terminal has the cause."
        try:
            scenario = self._scenario.with_task(object_goal=goal)
            plan = solve(scenario, cancel=self._cancel, progress=self._on_progress)
            if self._cancel.is_set() and not plan.certificate.certified:
                raise Cancelled("there was no certified plan yet")
            self._planned(plan)
            words = f"Planned in {plan.summary.seconds:.1f} s."
            words += " The goal has moved since." * (self._goal.pose is not goal)
        except Cancelled:
            words = "Cancelled."
        except ContactSlsError as error:
            words = f"No new plan: {error}."
        finally:
            self._say(words)
            self._show_busy(False)
            self._busy.release()

    def _show_busy(self, busy: bool) -> None:
        self._bar.value = 0.0
        self._start.visible, self._stop.visible, self._bar.visible = not busy, busy, busy

    def _on_download(self, event: Any) -> None:
        if self._plan is not None and event.client is not None:
            name = re.sub(r"[^\w-]", "_", self._scenario.name, flags=re.ASCII)
            event.client.send_file_download(
                f"{name}.npz", self._plan.to_bytes(), save_immediately=True
            )
