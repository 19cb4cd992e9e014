"""The page's files, which are the only ones that the server gives out."""

import json
from collections.abc import Callable
from http import HTTPStatus
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode

from websockets.datastructures import Headers
from websockets.http11 import Response

_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/recorder.js": ("recorder.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",  # the address may hold the token
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Connection": "close",
}


def token_query(token: str | None) -> str:
    return "" if token is None else "?" + urlencode({"token": token})


def page_response(
    target: str, token: str | None, settings: Callable[[], dict[str, Any]]
) -> Response:
    path = target.partition("?")[0]
    if path == "/settings.json":
        return _response(HTTPStatus.OK, "application/json", json.dumps(settings()))
    if path not in _FILES:
        return _response(HTTPStatus.NOT_FOUND, "text/plain", "The page is at /.\n")
    name, kind = _FILES[path]
    text = (files("hushmm.serve") / "static" / name).read_text("utf-8")
    return _response(HTTPStatus.OK, kind, text.replace("?TOKEN", token_query(token)))


def _response(status: HTTPStatus, kind: str, text: str) -> Response:
    body = text.encode()
    own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
    return Response(status, status.phrase, Headers(own | _HEADERS), body)
