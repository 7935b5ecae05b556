"""The time slider, the play button, and the choice of the run that they show."""

import threading
import time
from collections.abc import Callable
from typing import Any

from .playback import Playback

_FRAME = 1.0 / 30.0  # s
_PLAY, _PAUSE = "Play", "Pause"


class Timeline:
    """A timeline calls ``show`` with the chosen run and the time, whenever either changes.

    The calls come from one thread of its own, which skips times that it is too late for.
    """

    def __init__(self, gui: Any, show: Callable[[Playback, float], None]) -> None:
        self._show, self._lock = show, threading.Lock()
        self._runs: dict[str, Playback] = {}
        self._stale, self._closed = threading.Event(), False
        self._time, self._playing, self._live = 0.0, False, False
        with gui.add_folder("Motion", visible=False) as self._folder:
            self._choice = gui.add_dropdown("Run", ("None",))
            self._slider = gui.add_slider("Time, s", 0.0, 1.0, 0.01, 0.0)
            self._button = gui.add_button(_PLAY)
        self._choice.on_update(lambda _: self.redraw())
        self._slider.on_update(self._on_slide)
        self._button.on_click(self._on_click)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def offer(self, runs: dict[str, Playback], live: bool = False) -> None:
        """Replace the runs by name. The chosen one stays if it can, and else the first is chosen.

        A ``live`` run is still growing, so the time waits at its end.
        """
        with self._lock:
            self._runs, self._live, self._folder.visible = runs, live, bool(runs)
            if runs and tuple(runs) != tuple(self._choice.options):
                chosen = self._choice.value if self._choice.value in runs else next(iter(runs))
                self._choice.options, self._choice.value = tuple(runs), chosen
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

    def _on_slide(self, event: Any) -> None:
        if event.client is not None:  # and not the thread's own update
            self._time = float(self._slider.value)
            self._set_playing(False)

    def _on_click(self, _: Any) -> None:
        if not self._playing and self._slider.value >= self._slider.max:
            self._time = 0.0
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
                self._slider.max = max(round(end, 2), 0.01)
                if self._playing or self._slider.value > self._slider.max:
                    self._slider.value = round(min(self._time, end), 2)
                if self._playing and self._time >= end and not self._live:
                    self._set_playing(False)
                self._show(run, self._time)
