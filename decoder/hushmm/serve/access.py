"""Who may use the WebSocket and the page."""

import hmac
import ipaddress
import socket
from http import HTTPStatus
from typing import TYPE_CHECKING
from urllib.parse import parse_qs

from hushmm.errors import UsageError
from hushmm.io.text import shown

if TYPE_CHECKING:
    from websockets.http11 import Request


def is_loopback(host: str) -> bool:
    """Whether only this computer can reach a server that listens there."""
    try:
        found = socket.getaddrinfo(host or None, 0, flags=socket.AI_PASSIVE)
    except (OSError, UnicodeError):
        raise UsageError(
            f"--host {shown(host)} is no address. Give one of this computer's, or 0.0.0.0 for all"
        ) from None
    return all(ipaddress.ip_address(entry[4][0]).is_loopback for entry in found)


def objection(request: "Request", token: str | None) -> tuple[HTTPStatus, str] | None:
    """Any site's script can reach the loopback, but it can set neither Origin nor Host."""
    hosts = [host.lower() for host in request.headers.get_all("Host")]
    if len(hosts) != 1:
        return HTTPStatus.BAD_REQUEST, "A request needs one Host header."
    own_origins = f"http://{hosts[0]}", f"https://{hosts[0]}"
    if any(origin.lower() not in own_origins for origin in request.headers.get_all("Origin")):
        return HTTPStatus.FORBIDDEN, "Pages from other origins may not connect."
    if token is None and not _names_loopback(hosts[0]):  # a site can point its own name here
        return HTTPStatus.FORBIDDEN, "Ask for localhost or 127.0.0.1, or give the server a token."
    if token is not None and not any(_same(one, token) for one in _offered_tokens(request)):
        return HTTPStatus.UNAUTHORIZED, "Add the server's token to the address: /?token=..."
    return None


def _names_loopback(host: str) -> bool:
    name, _, port = host.rpartition(":")
    name = name if port.isdigit() else host
    try:
        return name == "localhost" or ipaddress.ip_address(name.strip("[]")).is_loopback
    except ValueError:
        return False


def _offered_tokens(request: "Request") -> list[str]:
    """At most one of each kind, so that a request is no more than two guesses."""
    headers = request.headers.get_all("Authorization")[:1]
    in_address = parse_qs(request.path.partition("?")[2]).get("token", [])[:1]
    return in_address + [header.removeprefix("Bearer ") for header in headers]


def _same(offered: str, token: str) -> bool:
    return hmac.compare_digest(offered.encode(errors="replace"), token.encode())
