"""The web server, which only this machine can reach."""

import contextlib
import io
import os
import sys
import webbrowser
from typing import TYPE_CHECKING

from ..exceptions import InputError

if TYPE_CHECKING:
    from viser import ViserServer

HOST = "127.0.0.1"

PORT = 8080
"""The default port. If a port is taken, the next free one is used."""

ROLLOUTS = 20
"""By default this many disturbed runs of a plan are drawn."""


def check_installed() -> None:
    """Raise `InputError` unless the viewer's libraries are installed."""
    try:
        import viser  # noqa: F401
    except ImportError:
        raise InputError("viser is missing: install with the extra [view]") from None


def start_server(port: int) -> "ViserServer":
    """Start a server on loopback.

    Raises:
        InputError: The viewer's libraries are not installed.
    """
    check_installed()
    from viser import ViserServer

    with contextlib.redirect_stdout(io.StringIO()):  # it prints a banner
        server = ViserServer(HOST, port, label="contact_sls", verbose=False)
    # Sharing would put the page on the internet, through a relay.
    server.gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
    server.gui.main_panel.dock_right()
    return server


def open_browser(url: str) -> None:
    """Open the page if there is a screen. Without one, a text browser might take the terminal."""
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        with contextlib.suppress(webbrowser.Error):
            webbrowser.open(url)
