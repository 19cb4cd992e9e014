"""The port that has the WebSocket and the page."""

import asyncio
import json
import logging
from functools import partial
from typing import Any

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.http11 import Request, Response

from hushmm.errors import HushmmError
from hushmm.serve.access import objection
from hushmm.serve.limits import Unavailable
from hushmm.serve.page import page_response
from hushmm.serve.reception import BACKLOG, Reception
from hushmm.serve.service import Service
from hushmm.serve.vosk import VoskSession
from hushmm.serve.watching import GrammarFile

HANDSHAKE_S = 5.0
_READ_BYTES = 1 << 15  # at a time, since all the frames in them are parsed in one turn of the loop
_REASON_BYTES = 123  # the most that a closing frame holds
_QUIET = logging.Logger("hushmm.websockets", logging.CRITICAL)  # it logs each stray connection


class _Socket(ServerConnection):
    """Bounds what the library takes in by itself, before there is a message to refuse."""

    def __init__(
        self, strangers: dict["_Socket", None], max_bytes: int, *rest: Any, **named: Any
    ) -> None:
        super().__init__(*rest, **named)
        self._strangers, self._max_bytes = strangers, max_bytes
        self.n_bytes_since_message = 0

    def connection_made(self, transport: Any) -> None:
        """Connections that never speak make way, so they cannot use up the file descriptors."""
        super().connection_made(transport)
        transport.max_size = _READ_BYTES
        if len(self._strangers) > BACKLOG:
            del self._strangers[oldest := next(iter(self._strangers))]
            oldest.transport.abort()
        self._strangers[self] = None

    def connection_lost(self, exc: Exception | None) -> None:
        self._strangers.pop(self, None)
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        """Empty fragments would pile up without end, and so would the unread answers to pings."""
        self.n_bytes_since_message += len(data)
        piled = max(self.n_bytes_since_message, self.transport.get_write_buffer_size())
        if piled > 2 * self._max_bytes + _READ_BYTES:
            self.transport.abort()
        else:
            super().data_received(data)


class WebSocketConnection:
    def __init__(self, socket: _Socket) -> None:
        self._socket = socket
        self.transport: asyncio.WriteTransport = socket.transport

    async def receive(self) -> tuple[str | bytes, int] | None:
        try:
            message = await self._socket.recv()
        except ConnectionClosed:
            return None
        self._socket.n_bytes_since_message = 0
        return message, len(message)

    async def send(self, reply: str | bytes) -> None:
        try:
            await self._socket.send(reply)
        except ConnectionClosed:
            raise ConnectionResetError from None

    async def close(self, reason: HushmmError | None) -> None:
        code, text = CloseCode.NORMAL_CLOSURE, ""
        if reason:
            is_ours = isinstance(reason, Unavailable)
            code = CloseCode.TRY_AGAIN_LATER if is_ours else CloseCode.POLICY_VIOLATION
            text = str(reason).encode(errors="replace")[:_REASON_BYTES].decode(errors="ignore")
            await self.send(json.dumps({"error": str(reason)}))
        closing = asyncio.create_task(self._socket.close(code, text))
        try:
            while await self.receive():  # the client's own closing frame comes after these
                pass
            await closing
        finally:
            closing.cancel()


class WebPort:
    def __init__(self, service: Service, token: str | None, grammar: GrammarFile | None) -> None:
        self._service, self._token, self._grammar = service, token, grammar
        self._reception = Reception(service)
        self._strangers: dict[_Socket, None] = {}  # yet to say what they want

    async def open(self, host: str, port: int) -> int:
        max_bytes = self._service.limits.max_message_bytes
        self._server: Server = await serve(
            self._attend,
            host,
            port,
            process_request=self._inspect,
            create_connection=partial(_Socket, self._strangers, max_bytes),  # type: ignore[arg-type]
            compression=None,  # audio hardly shrinks, and each client would cost memory
            ping_interval=None,  # some clients of Vosk answer none; `max_idle` finds the dead
            open_timeout=HANDSHAKE_S,
            max_size=max_bytes,
            server_header=None,
            logger=_QUIET,
            backlog=BACKLOG,
        )
        return next(iter(self._server.sockets)).getsockname()[1]

    async def close(self) -> None:
        self._server.close(close_connections=False)
        for stranger in self._strangers:
            stranger.transport.abort()
        await self._reception.close()
        await self._server.wait_closed()

    def _inspect(self, connection: ServerConnection, request: Request) -> Response | None:
        if refused := objection(request, self._token):
            return connection.respond(refused[0], refused[1] + "\n")
        if request.headers.get_all("Upgrade"):
            return None
        return page_response(request.path, self._token, self._settings)

    def _settings(self) -> dict[str, Any]:
        """The page offers the server's grammar for editing, if it could send it back."""
        service, text = self._service, self._grammar.text if self._grammar else ""
        return {
            "sample_rate": service.listener.recognizer.model.sample_rate,
            "grammar": text if len(text.encode()) <= service.limits.max_grammar_bytes else "",
            "wake": service.wake,
        }

    async def _attend(self, socket: ServerConnection) -> None:
        assert isinstance(socket, _Socket)
        self._strangers.pop(socket, None)
        await self._reception.attend(WebSocketConnection(socket), VoskSession(self._service))
