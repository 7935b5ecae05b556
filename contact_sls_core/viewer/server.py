"""The web server, which by default only this machine can reach."""

import contextlib
import io
import os
import socket
import sys
import threading
import webbrowser
from functools import partial
from http import HTTPStatus
from typing import TYPE_CHECKING, Any
from unittest import mock

from ..exceptions import InputError
from .access import refusal

if TYPE_CHECKING:
    from viser import ViserServer

HOST = "127.0.0.1"
"""The default address, which is loopback."""

PORT = 8080
"""The default port. If a port is taken, the next free one is used."""

ROLLOUTS = 20
"""By default this many disturbed runs of a plan are drawn."""

_STARTING = threading.Lock()


def check_installed() -> None:
    """Raise `InputError` unless the viewer's libraries are installed."""
    try:
        import viser  # noqa: F401
    except ImportError:
        raise InputError("viser is missing: install with the extra [view]") from None


def start_server(port: int, host: str = HOST) -> "ViserServer":
    """Start a server that answers only its own page, and that can open no tunnel.

    Raises:
        InputError: The viewer's libraries are not installed, or ``host`` is not this machine's.
    """
    check_installed()
    import viser
    from websockets.asyncio import server as websockets

    class Unshared(viser.ViserServer):
        def request_share_url(self, verbose: bool = True) -> None:
            """Do nothing. Any client can ask for this, which puts the page on the internet."""

    _check_host(host)
    serve, guarded = websockets.serve, threading.Event()

    def guarded_serve(*args: Any, process_request: Any, **options: Any) -> Any:
        guarded.set()
        return serve(*args, process_request=partial(_answer, host, process_request), **options)

    # viser has no hook for requests, so the guard goes into its one call of `serve`.
    quiet = contextlib.redirect_stdout(io.StringIO())  # it prints a banner
    with _STARTING, quiet, mock.patch.object(websockets, "serve", guarded_serve):
        server = Unshared(host, port, label="contact_sls", verbose=False)
        if not guarded.is_set():
            server.stop()
            raise InputError(f"viser {viser.__version__} cannot refuse other web pages; use 1.1")
    server.gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
    server.gui.main_panel.dock_right()
    return server


def page_url(host: str, port: int) -> str:
    """Return the address at which this machine reaches a server that listens on ``host``."""
    host = {"0.0.0.0": HOST, "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _check_host(host: str) -> None:
    """Refuse a host that cannot be bound, for which viser would wait for ever."""
    try:
        for family, *_, address in socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM):
            with socket.socket(family) as probe:
                probe.bind(address)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot listen on the host {host!r}: {error}") from None


def _answer(host: str, serve_file: Any, connection: Any, request: Any) -> Any:
    """Return the response to an HTTP request, or None to let it become a WebSocket."""
    hosts, origins = (request.headers.get_all(name) for name in ("Host", "Origin"))
    if reason := refusal(host, hosts, origins, request.path):
        return connection.respond(HTTPStatus.FORBIDDEN, reason + "\n")
    if (response := serve_file(connection, request)) is not None:
        response.headers["Content-Security-Policy"] = "frame-ancestors 'self'"
    return response


def open_browser(url: str) -> None:
    """Open the page if there is a screen. Without one, a text browser might take the terminal."""
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        with contextlib.suppress(webbrowser.Error):
            webbrowser.open(url)
