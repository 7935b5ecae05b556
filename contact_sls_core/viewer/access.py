"""Which requests the server answers, so that no other web page in the browser can use it."""

import socket
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit


def refusal(bound: str, hosts: list[str], origins: list[str], target: str) -> str:
    """Return why a request is refused, or an empty string if it is the page's own.

    Args:
        bound: The name or address that the server listens on.
        hosts: The request's ``Host`` headers. The port is free, since a forward may change it.
        origins: Its ``Origin`` headers. A browser sends one with every WebSocket.
        target: Its path and query.
    """
    if len(hosts) != 1 or not _is_own(hosts[0], bound):
        return "This server does not answer to that name. Use its address, or give it with --host."
    own = [f"{scheme}://{hosts[0].lower()}" for scheme in ("http", "https")]
    if any(origin.lower() not in own for origin in origins):
        return "Another web page may not use this server."
    if "?" in target:  # viser's page would take its server, and so its scripts, from the query
        return "This page takes no query. Remove the question mark and what follows it."
    return ""


def _is_own(host: str, bound: str) -> bool:
    """Return whether no stranger can have pointed ``host`` at this machine (DNS rebinding)."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return False
    names = ["localhost", bound]
    with suppress(ValueError):
        if ip_address(bound).is_unspecified:
            names.append(socket.gethostname())
    with suppress(ValueError):
        ip_address(name)
        return True
    return name in map(str.lower, names)
