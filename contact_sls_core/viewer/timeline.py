"""The time slider, the play button, and the choice of the run that they show."""

import threading
import time
from collections.abc import Callable
from typing import Any

from .fields import NumberField, on_event_loop
from .markup import fault, paragraphs
from .playback import RESOLUTION, Playback

_FRAME = 1.0 / 30.0  # s
_PLAY, _PAUSE = "Play", "Pause"

RECORDED = "Measured"
"""The name of the recorded run, whose exit the top of the panel tells."""


class Timeline:
    """A timeline calls ``show`` with the chosen run and the time, whenever either changes.

    The calls come from one thread of its own, which skips times that it is too late for.
    """

    def __init__(self, gui: Any, show: Callable[[Playback, float], None]) -> None:
        self._gui, self._show, self._lock = gui, show, threading.RLock()
        self._runs: dict[str, Playback] = {}
        self._stale, self._closed = threading.Event(), False
        self._time, self._playing, self._live = 0.0, False, False
        with gui.add_folder("Motion", visible=False) as self._folder:
            self._choice = gui.add_dropdown("Run", ("None",))
            self._add_slider(None, 1.0)
            self._jump = NumberField(gui, "Go to", "time", self._on_type)
            self._now = gui.add_html("")
            self._button = gui.add_button(_PLAY)
        self._choice.on_update(lambda _: self.redraw())
        self._button.on_click(on_event_loop(self._on_click))
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def offer(self, runs: dict[str, Playback], live: bool = False, restart: bool = False) -> None:
        """Replace the runs by name. The user's choice stays if it can, or else the first is chosen.

        A ``live`` run is still growing, so the time waits at its end. With ``restart``, the first
        run is chosen and the time goes back to its start.
        """
        with self._lock:
            self._runs, self._live, self._folder.visible = runs, live, bool(runs)
            stays = self._choice.value in runs and not restart
            if runs:
                chosen = self._choice.value if stays else next(iter(runs))
                self._choice.options, self._choice.value = tuple(runs), chosen
            if restart:
                self._go_to(0.0)
                self._jump.show(None)
        self.redraw()

    def play(self) -> None:
        """Play the chosen run from its start."""
        self._time = 0.0
        self._set_playing(True)

    def redraw(self) -> None:
        """Have the present time shown again."""
        self._stale.set()

    def close(self) -> None:
        """End the thread."""
        self._closed = True
        self.redraw()
        self._thread.join()

    def _set_playing(self, playing: bool) -> None:
        self._playing, self._button.label = playing, _PAUSE if playing else _PLAY
        self.redraw()

    def _add_slider(self, exit_time: float | None, end: float) -> None:
        """Add the slider beneath the choice. Its marks cannot be changed afterwards."""
        marks = () if exit_time is None else ((exit_time, "▲ exit"),)
        value, order = round(min(self._time, end), 2), self._choice.order + 0.5
        self._slider = self._gui.add_slider(
            "Time", 0.0, end, RESOLUTION, value, marks=marks, order=order
        )
        self._slider.on_update(on_event_loop(self._on_slide))
        self._marked = exit_time

    def _go_to(self, seconds: float) -> None:
        self._time = seconds
        self._slider.value = min(round(seconds, 2), self._slider.max)
        self._set_playing(False)

    def _on_slide(self, event: Any) -> None:
        if event.client is not None:  # and not the thread's own update
            self._time = float(event.target.value)
            self._jump.show(None)
            self._set_playing(False)

    def _on_type(self) -> None:
        if (seconds := self._jump.value) is None:
            return
        if 0.0 <= seconds <= self._slider.max:
            self._go_to(seconds)
        else:
            self._jump.refuse(f"The run lasts from 0 to {self._slider.max:g} s.")

    def _on_click(self, _: Any) -> None:
        if not self._playing and self._slider.value >= self._slider.max:
            self._time = 0.0
        self._jump.show(None)
        self._set_playing(not self._playing)

    def _run(self) -> None:
        last = time.monotonic()
        while not self._closed:
            was_playing = self._playing
            self._stale.wait(_FRAME if was_playing else None)
            self._stale.clear()
            elapsed, last = time.monotonic() - last, time.monotonic()
            with self._lock:
                if (run := self._runs.get(self._choice.value)) is None:
                    continue
                end = float(run.times[-1])
                if was_playing and self._playing:
                    self._time = min(self._time + elapsed, end)
                self._update_controls(run, min(self._time, end))
                if self._playing and self._time >= end and not self._live:
                    self._set_playing(False)
                self._show(run, self._time)

    def _update_controls(self, run: Playback, now: float) -> None:
        found, end = run.tube_exit, max(round(float(run.times[-1]), 2), RESOLUTION)
        exit_time = None if found is None else round(found.time, 2)
        if exit_time != self._marked:
            earlier = self._slider
            with self._folder:
                self._add_slider(exit_time, end)
            earlier.remove()
        self._slider.max = end
        if self._playing or self._slider.value > end:
            self._slider.value = round(now, 2)
        moment = run.at(now)
        place = f"{now:.2f} of {end:.2f} s, step {round(moment.step)} of {run.plan.horizon}"
        words = fault(f"{place}: outside the tube") if moment.outside else paragraphs(place)
        if found is not None and self._choice.value != RECORDED:
            words += paragraphs(f"This run leaves the tube {found}.")
        self._now.content = words
