"""The buttons that plan to the goal, cancel that, and download the plan."""

import re
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..exceptions import Cancelled, ContactSlsError
from ..policy.plan import Plan
from ..runtime.context import Progress
from ..scene.extents import object_radius
from ..scene.scenario import Scenario
from . import words
from .demands import DemandEditor, demands_of
from .fields import on_event_loop
from .goal import GoalEditor, describe_pose
from .markup import BAD, GOOD, banner, paragraphs

_STAGES = {"compiling": "compiling the solver, which takes a minute or two, once"}
_SAME_GOAL = 1e-7  # m and rad; converting the fields' angles rounds by less than this


class PlanningPanel:
    """The goal and its buttons. A solve has a thread of its own.

    ``moved`` is called with the goal and the via poses after each change of the task, and
    ``planned`` with each new plan that takes the place of the one that is shown. A good plan is
    replaced only by a good one.
    """

    def __init__(
        self,
        server: Any,
        scenario: Scenario,
        moved: Callable[[Array, tuple[Array, ...]], None],
        planned: Callable[[Plan], None],
    ) -> None:
        self._scenario, self._moved, self._planned, gui = scenario, moved, planned, server.gui
        self._plan: Plan | None = None
        self._cancel, self._busy = threading.Event(), threading.Lock()
        self._status = gui.add_html("")
        with gui.add_folder("Goal"):
            self._goal = GoalEditor(server, scenario, lambda _: self._on_move())
            self._start = gui.add_button("Plan", hint="No robot moves")
            self._stop = gui.add_button("Cancel", color="red", visible=False)
            self._download = gui.add_button("Download the plan", color="gray", visible=False)
        self._demands = DemandEditor(gui, scenario, lambda: self._goal.pose, self._on_move)
        self._start.on_click(on_event_loop(lambda _: self._solve()))
        self._stop.on_click(on_event_loop(lambda _: self._on_cancel()))
        self._download.on_click(self._on_download)

    @property
    def goal_has_moved(self) -> bool:
        """Whether the fields show anything but the task of the plan that is offered."""
        if self._plan is None:
            return False
        poses = self._scenario.space.of_object
        change = poses.difference(self._goal.pose, self._plan.scenario.goal)
        is_same = demands_of(self._demands.scenario) == demands_of(self._plan.scenario)
        return not (self._is_readable and is_same) or bool(np.abs(change).max() > _SAME_GOAL)

    @property
    def _is_readable(self) -> bool:
        return self._goal.is_readable and self._demands.is_readable

    def offer(self, plan: Plan) -> None:
        """Let the user download ``plan``."""
        self._plan, self._download.visible = plan, True
        self._label_download()

    def close(self) -> None:
        """Cancel a solve that is under way."""
        self._cancel.set()

    def _label_download(self) -> None:
        self._download.label = "Download the plan" + " for the earlier goal" * self.goal_has_moved

    def _on_move(self) -> None:
        self._label_download()
        if not self._busy.locked():
            self._status.content = ""
        self._moved(self._goal.pose, self._demands.via)

    def _on_cancel(self) -> None:
        if self._busy.locked():
            self._cancel.set()
            self._status.content = banner(paragraphs("Cancelling."))

    def _on_progress(self, progress: Progress) -> None:
        if not self._cancel.is_set():
            stage = _STAGES.get(progress.stage, progress.stage)
            self._status.content = banner(paragraphs(f"Planning: {stage}."), progress.fraction)

    def _solve(self) -> None:
        if not self._is_readable:
            refusal = (
                "A field of the goal or the demands holds no number. The reason is beneath it."
            )
            self._status.content = banner(paragraphs(refusal, heading="Not planned", color=BAD))
        elif self._busy.acquire(blocking=False):
            self._cancel.clear()
            self._show_busy(True)
            self._status.content = banner(paragraphs("Planning."), 0.0)
            task = self._demands.scenario, self._goal.pose
            threading.Thread(target=self._work, args=task, daemon=True).start()

    def _work(self, demanded: Scenario, goal: Array) -> None:
        from ..planners.solve import solve

        result = self._failure(goal, "The solver failed; the terminal has the cause.")
        try:
            scenario = demanded.with_task(object_goal=goal)
            plan = solve(scenario, cancel=self._cancel, progress=self._on_progress)
            if (faults := shortcomings(plan)) and self._cancel.is_set():
                raise Cancelled("there was no good plan yet")
            shown = not faults or self._plan is None or bool(shortcomings(self._plan))
            if shown:
                self._planned(plan)
            if faults:
                result = self._failure(goal, *faults, replaced=shown)
            else:
                result = paragraphs(heading=f"Planned in {plan.summary.seconds:.1f} s.", color=GOOD)
        except Cancelled:
            result = paragraphs(self._what_stays(), heading="Cancelled.")
        except ContactSlsError as error:
            result = self._failure(goal, words.sentence(str(error)))
        finally:
            self._status.content = banner(result)
            self._busy.release()
            self._show_busy(False)

    def _failure(self, goal: Array, *reasons: str, replaced: bool = False) -> str:
        asked = f"The goal was {describe_pose(self._scenario.space, goal)}."
        shown = "The failed attempt is shown." if replaced else self._what_stays()
        return paragraphs(*reasons, f"{asked} {shown}", heading="No plan for this goal", color=BAD)

    def _what_stays(self) -> str:
        return "" if self._plan is None else "The earlier plan stays."

    def _show_busy(self, busy: bool) -> None:
        self._start.visible, self._stop.visible = not busy, busy

    def _on_download(self, event: Any) -> None:
        if self._plan is not None and event.client is not None:
            name = re.sub(r"[^\w-]", "_", self._scenario.name, flags=re.ASCII)
            event.client.send_file_download(
                f"{name}.npz", self._plan.to_bytes(), save_immediately=True
            )


def shortcomings(plan: Plan) -> list[str]:
    """Return the reasons why ``plan`` does not answer its goal, or none if it is a good one.

    Without a goal tolerance even a plan that holds still is certified. Such a plan must at least
    end nearer to its goal than to its start.
    """
    scenario, certificate = plan.scenario, plan.certificate
    if not certificate.certified:
        return words.rejections(plan)
    poses, end = scenario.space.of_object, plan.states[-1, scenario.space.pose]
    scales = poses.tangent(0.0, 1.0, object_radius(scenario.scene))
    to_goal, to_start = (
        np.linalg.norm(scales * poses.seen_difference(end, pose))
        for pose in (scenario.goal, scenario.x0[scenario.space.pose])
    )
    if scenario.checks_goal or to_goal <= to_start + _SAME_GOAL:
        return []
    return [
        f"The object ends {1e3 * certificate.position_error:.1f} mm and "
        f"{certificate.angle_error:.3f} rad from the goal, and nearer to its start."
    ]
