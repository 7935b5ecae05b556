"""Who may use the viewer's server. Every connection goes to a server of the test's, on loopback."""

import socket
import threading
from http.client import HTTPConnection
from unittest.mock import Mock

import pytest

import contact_sls_core as cs
from contact_sls_core.viewer.access import refusal
from contact_sls_core.viewer.server import page_url, start_server

viser = pytest.importorskip("viser")


@pytest.fixture(autouse=True)
def tunnel(monkeypatch):
    stub = Mock(**{"return_value.get_status.return_value": "failed"})
    monkeypatch.setattr("viser._viser.ViserTunnel", stub)
    return stub


@pytest.fixture(scope="module")
def port():
    server = start_server(0)
    yield server.get_port()
    server.stop()


def get(port, host, path="/", address="127.0.0.1"):
    connection = HTTPConnection(address, port, timeout=60)
    connection.request("GET", path, headers={"Host": host})
    with connection.getresponse() as response:
        return response.status, response.headers["Content-Security-Policy"]


def websocket(port, host, origin):
    from websockets.sync.client import connect

    loopback = socket.create_connection(("127.0.0.1", port))
    protocols = [f"viser-v{viser.__version__}"]
    return connect(f"ws://{host}", sock=loopback, origin=origin, subprotocols=protocols)


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "localhost:9000", "[::1]:9000"])
def test_the_page_is_served_directly_and_through_a_forwarded_port(port, host):
    host = host.format(port)
    assert get(port, host) == (200, "frame-ancestors 'self'")
    with websocket(port, host, f"http://{host}") as connection:
        assert connection.recv(60)


@pytest.mark.parametrize(
    ("host", "origin"),
    [
        ("127.0.0.1:{}", "https://other.example"),
        ("127.0.0.1:{}", "http://127.0.0.1:1"),
        ("127.0.0.1:{}", "null"),
        ("rebound.example:{}", "http://rebound.example:{}"),
        ("localhost.example:{}", "http://localhost.example:{}"),
    ],
)
def test_another_page_gets_no_websocket(port, host, origin):
    from websockets.exceptions import InvalidStatus

    with pytest.raises(InvalidStatus, match="403"):
        websocket(port, host.format(port), origin.format(port))


def test_the_page_is_refused_under_a_foreign_name_or_with_another_server(port):
    assert get(port, f"rebound.example:{port}")[0] == get(port, "[")[0] == 403
    assert get(port, f"127.0.0.1:{port}", "/?websocket=ws://other.example")[0] == 403


def test_a_host_that_was_given_is_served():
    server = start_server(0, "127.0.0.2")
    try:
        port = server.get_port()
        assert page_url("127.0.0.2", port) == f"http://127.0.0.2:{port}"
        assert get(port, f"127.0.0.2:{port}", address="127.0.0.2")[0] == 200
    finally:
        server.stop()
    for bound, name in (("Cell.lab", "cell.lab:80"), ("0.0.0.0", socket.gethostname())):
        assert not refusal(bound, [name], [f"http://{name}"], "/")
        assert refusal(bound, ["other.lab"], [], "/")
    with pytest.raises(cs.InputError, match="cannot listen"):
        start_server(0, "a..b")


@pytest.mark.parametrize(
    ("start", "tunnels"),
    [(start_server, 0), (lambda port: viser.ViserServer("127.0.0.1", port), 1)],
)
def test_no_client_can_start_a_tunnel_as_it_can_in_plain_viser(tunnel, start, tunnels):
    import msgspec

    server, asked = start(0), threading.Event()
    try:
        server._websock_server.register_handler(
            viser._messages.ShareUrlRequest, lambda *_: asked.set()
        )
        with websocket(server.get_port(), "localhost", "http://localhost") as connection:
            connection.send(msgspec.msgpack.encode({"type": "ShareUrlRequest"}))
            assert asked.wait(60)
            server._thread_executor.shutdown()
    finally:
        server.stop()
    assert tunnel.call_count == tunnels
