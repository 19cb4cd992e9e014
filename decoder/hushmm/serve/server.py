"""The server that users start."""

import asyncio
import logging
import os
import secrets
import threading
from collections.abc import Awaitable
from concurrent.futures import Future
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, Self, cast

from hushmm.acoustic.model import Model
from hushmm.decoding.endpoints import Endpoints
from hushmm.errors import InputError, UsageError
from hushmm.grammar.load import GrammarSource, as_grammar
from hushmm.io.text import StrPath, shown
from hushmm.parallel.workers import Threads
from hushmm.parameters import check_range
from hushmm.recognizer import Recognizer
from hushmm.serve.access import is_loopback
from hushmm.serve.limits import Limits
from hushmm.serve.service import Listener, Service
from hushmm.serve.watching import GrammarFile

WATCH_S = 0.5  # between looks at the grammar's file


class Server:
    """Serves one model, on threads of its own, for as long as its `with` block lasts.

    `port` has Vosk's WebSocket protocol and the page, and `wyoming_port` has Wyoming, unless it is
    None. Port 0 takes any that is free. A `grammar` that is a file is read again when it changes.
    Beyond the loopback, a `token` is made up unless one is given. `settings` are a Recognizer's.
    """

    def __init__(
        self,
        model: Model | StrPath | None = None,
        *,
        grammar: GrammarSource | None = None,
        host: str = "127.0.0.1",
        port: int = 2700,
        wyoming_port: int | None = 10300,
        token: str | None = None,
        language: str = "en",
        one_room: bool = False,
        wake: str | None = None,
        endpoints: Endpoints | None = None,
        limits: Limits | None = None,
        jobs: int | None = None,
        **settings: Any,
    ) -> None:
        if not (find_spec("wyoming") and find_spec("websockets")):
            raise UsageError("serving needs more packages: pip install 'hushmm[serve]'")
        check_range("port", port, 0, 65535, whole=True)
        check_range("wyoming_port", wyoming_port, 0, 65535, whole=True, optional=True)
        if token is not None and not (token and token.isprintable()):
            raise UsageError("the token must be one line of text. Leave it out to have one made")
        self.host, self.port, self.wyoming_port = host, port, wyoming_port
        self._language, self._one_room = language, one_room
        self._is_exposed = not is_loopback(host)
        self.token = token or (secrets.token_urlsafe(16) if self._is_exposed else None)
        is_file = isinstance(grammar, str | os.PathLike) and os.path.isfile(grammar)
        self._grammar = GrammarFile(cast(StrPath, grammar)) if is_file else None
        grammar = None if grammar is None else as_grammar(grammar)
        endpoints = endpoints or Endpoints()
        least = settings.setdefault("min_confidence", endpoints.min_confidence)
        settings.setdefault("keep_noise_track", False)
        listener = Listener(Recognizer(model, grammar=grammar, **settings), grammar)
        self._service = Service(
            listener,
            replace(endpoints, min_confidence=least),
            limits or Limits(),
            wake,
            Threads(jobs).jobs,
        )
        # This refuses bad settings now, and loads what the first client would have waited for.
        self._service.live_stream(listener, 16000, wake).finish()
        self._thread = threading.Thread(target=self._run, name="hushmm-serve", daemon=True)
        self._started: Future[None] = Future()
        self._stopped: Future[None] = Future()

    @property
    def url(self) -> str:
        """The page's address, with the token. With ws: for http:, it is the WebSocket's."""
        from hushmm.serve.page import token_query

        host = "localhost" if self.host in ("", "0.0.0.0", "::") else self.host
        host = f"[{host}]" if ":" in host else host
        return f"http://{host}:{self.port}/{token_query(self.token)}"

    def __enter__(self) -> Self:
        if self._thread.ident:
            raise UsageError("this server has run already. Make another")
        self._thread.start()
        self._started.result()
        if self._is_exposed and self.wyoming_port is not None:
            logging.getLogger("hushmm").warning(
                "Wyoming has no authentication, so anyone who can reach port %d can use it. "
                "Keep it behind a firewall, or give --no-wyoming.",
                self.wyoming_port,
            )
        return self

    def __exit__(self, *_: object) -> None:
        """Waits until the utterances under way are answered."""
        self._stopped.set_result(None)
        self._thread.join()

    def _run(self) -> None:
        try:
            with self._service:
                asyncio.run(self._serve())
        except Exception as error:
            if self._started.done():
                raise
            self._started.set_exception(error)

    async def _serve(self) -> None:
        from hushmm.serve.websocket import WebPort
        from hushmm.serve.wyoming import WyomingPort

        web = WebPort(self._service, self.token, self._grammar)
        ports: list[WebPort | WyomingPort] = []
        watching = asyncio.create_task(self._watch())
        try:
            self.port = await self._opened(web.open(self.host, self.port), self.port, "--port")
            ports.append(web)
            if (asked := self.wyoming_port) is not None:
                wyoming = WyomingPort(self._service, self._language, self._one_room)
                opening = wyoming.open(self.host, asked)
                self.wyoming_port = await self._opened(opening, asked, "--wyoming-port")
                ports.append(wyoming)
            self._started.set_result(None)
            await asyncio.wrap_future(self._stopped)
        finally:
            watching.cancel()
            await asyncio.gather(*(port.close() for port in ports))

    async def _opened(self, opening: Awaitable[int], port: int, flag: str) -> int:
        try:
            return await opening
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            raise InputError(
                f"cannot listen on port {port} of {shown(self.host)}: {cause}. "
                f"Choose another {flag} or --host."
            ) from None

    async def _watch(self) -> None:
        while self._grammar:
            await asyncio.sleep(WATCH_S)
            service = self._service
            try:
                service.listener = await asyncio.to_thread(self._grammar.reread, service.listener)
            except Exception as error:  # such as a lack of memory; the next change may be good
                logging.getLogger("hushmm").warning("the old grammar stays in use: %r", error)
