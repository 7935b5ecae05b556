"""Fields for numbers. They are text, because viser's number fields rewrite what is being typed."""

import math
from collections.abc import Callable
from typing import Any

from ..exceptions import InputError
from ..scene.files.quantities import parse
from .markup import fault

# The unit of a bare number in SI units, and the decimals that are shown, for each dimension.
_UNITS = {
    "length": ("m", 1.0, 5),
    "angle": ("°", math.pi / 180.0, 3),
    "time": ("s", 1.0, 2),
    "force": ("N", 1.0, 2),
    "speed": ("m/s", 1.0, 3),
}

# Of the changes to all controls within 50 ms, viser sends only the last. So a field's final
# keystroke can be lost to the next field or to a button, unless it is sent when the field is left.
_SEND_ON_LEAVING = """
document.addEventListener("focusout", ({target}) => {
  const label = target.closest(".mantine-Flex-root")?.querySelector("label");
  if (label && target.matches(".mantine-TextInput-input"))
    window.__viserMutable.sendMessage(
      {type: "GuiUpdateMessage", uuid: label.htmlFor, updates: {value: target.value}});
});
"""


def keep_keystrokes(server: Any) -> None:
    """Make each browser send a field's whole text before any other control is used."""
    from viser._messages import RunJavascriptMessage

    server._websock_server.queue_message(RunJavascriptMessage(_SEND_ON_LEAVING))


def on_event_loop(callback: Callable[[Any], None]) -> Any:
    """Return a callback that viser runs in the order of the events. It must not block."""

    async def in_order(event: Any) -> None:
        callback(event)

    return in_order


def number_text(value: float, dimension: str) -> str:
    """Return a value in SI units as a field shows it, without its unit."""
    _, scale, decimals = _UNITS[dimension]
    return f"{round(value / scale, decimals) + 0.0:.{decimals}f}".rstrip("0").rstrip(".")


class NumberField:
    """A number as scenario files take it, with or without a unit. A fault is shown beneath it.

    Args:
        gui: viser's panel.
        name: The label, to which the unit of a bare number is added.
        dimension: ``"length"``, ``"angle"``, ``"time"``, ``"force"`` or ``"speed"``.
        typed: This is called after each keystroke.
        visible: Whether the field is shown.

    Attributes:
        value: The number in SI units, or None while the text is none.
    """

    def __init__(
        self, gui: Any, name: str, dimension: str, typed: Callable[[], None], visible: bool = True
    ) -> None:
        self._dimension, self._typed = dimension, typed
        self._input = gui.add_text(f"{name}, {_UNITS[dimension][0]}", "", visible=visible)
        self._fault = gui.add_html("")
        self._shown: tuple[str, float | None] = "", None
        self.value: float | None = None
        self._input.on_update(on_event_loop(self._on_type))

    def show(self, value: float | None) -> None:
        """Replace the text. The value keeps its hidden decimals until the text is changed."""
        text = "" if value is None or math.isinf(value) else number_text(value, self._dimension)
        self._shown, self.value = (text, value), value
        self._input.value, self._fault.content = text, ""

    def refuse(self, reason: str) -> None:
        """Say beneath the field why its text is not used."""
        self.value, self._fault.content = None, fault(reason)

    def _on_type(self, event: Any) -> None:
        if event.client is None:  # the change came from `show`
            return
        try:
            self.value, self._fault.content = self._read(self._input.value), ""
        except InputError as error:
            self.refuse(f"{self._input.label}: {error}")
        self._typed()

    def _read(self, text: str) -> float | None:
        if text.strip() == self._shown[0]:
            return self._shown[1]
        number = parse(text, self._dimension)
        return float(number) * (1.0 if number.dimension else _UNITS[self._dimension][1])


class LimitField(NumberField):
    """A number above 0. An empty field sets no limit, and its value is infinite."""

    def _read(self, text: str) -> float | None:
        value = super()._read(text) if text.strip() else math.inf
        if value is not None and value <= 0.0:
            raise InputError("must be above 0, or empty for no limit")
        return value
