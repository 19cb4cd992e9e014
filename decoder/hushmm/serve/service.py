"""What all clients share: the recogniser, its threads, and the grammars that clients have sent."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from hushmm.decoding.endpoints import Endpoints
from hushmm.decoding.stream import Stream
from hushmm.grammar.load import Grammar
from hushmm.recognizer import Recognizer
from hushmm.results import Result
from hushmm.serve.limits import Limits, Refusal
from hushmm.serve.phrase_list import bigram_text

_KEPT_GRAMMARS = 8  # a telephone exchange sends the same few with every call
_WARNING_GAP_S, _KEPT_WARNINGS = 1.0, 32

_log = logging.getLogger("hushmm")
T = TypeVar("T")


class Listener(NamedTuple):
    """New streams come from the recogniser, and running ones change to the grammar."""

    recognizer: Recognizer
    grammar: Grammar | None  # None for any words in any order

    def of(self, grammar: Grammar) -> "Listener":
        return Listener(self.recognizer.with_grammar(grammar), grammar)


class Service:
    def __init__(
        self,
        listener: Listener,
        endpoints: Endpoints,
        limits: Limits,
        wake: str | None = None,
        jobs: int = 1,
    ) -> None:
        self.listener = listener  # replaced when the grammar's file changes
        self.endpoints, self.limits, self.wake = endpoints, limits, wake
        self._thread_name = name = f"hushmm-{id(self):x}"
        self._decoders = ThreadPoolExecutor(jobs, name)
        self._compiler = ThreadPoolExecutor(1, name)  # so no audio waits behind one
        self._compiled: dict[str | tuple[str, ...], Listener] = {}  # the latest used is last
        self._next_warning = 0.0
        self._warned: deque[str] = deque(maxlen=_KEPT_WARNINGS)

    def __enter__(self) -> None:
        _log.addFilter(self._is_worth_logging)

    def __exit__(self, *_: object) -> None:
        for threads in (self._decoders, self._compiler):
            threads.shutdown(cancel_futures=True)
        _log.removeFilter(self._is_worth_logging)

    async def decode(self, work: Callable[..., T], *arguments: Any) -> T:
        """Off the event loop. A client has one piece of work at a time, so all take turns."""
        return await asyncio.get_running_loop().run_in_executor(self._decoders, work, *arguments)

    async def with_grammar(self, source: str | tuple[str, ...]) -> Listener:
        """For a client's grammar text or phrase list, neither of which can name a file."""
        text = source if isinstance(source, str) else "\n".join(source)
        size, most = len(text.encode(errors="replace")), self.limits.max_grammar_bytes
        if size > most:
            raise Refusal(
                f"the grammar has {size:,} bytes, but a client may send {most:,} "
                "(--max-grammar-bytes). Give a large grammar to the server itself."
            )
        if not (listener := self._compiled.pop(source, None)):
            loop = asyncio.get_running_loop()
            listener = await loop.run_in_executor(self._compiler, self._compile, source)
        self._compiled[source] = listener
        if len(self._compiled) > _KEPT_GRAMMARS:
            del self._compiled[next(iter(self._compiled))]
        return listener

    def live_stream(
        self, listener: Listener, rate: int, wake: str | None, after: Result | None = None
    ) -> Stream:
        """One that finds the ends of utterances by itself."""
        return listener.recognizer.stream(rate, after=after, endpoints=self.endpoints, wake=wake)

    def warn(self, message: str) -> None:
        """Of something that a client did. Some are dropped, so that none can fill the log."""
        if self._may_warn():
            _log.warning("%s", message)

    def _may_warn(self) -> bool:
        if may := (now := time.monotonic()) >= self._next_warning:
            self._next_warning = now + _WARNING_GAP_S
        return may

    def _is_worth_logging(self, record: logging.LogRecord) -> bool:
        """What the recogniser says of a client's audio or grammar need be said only once."""
        if not (record.threadName or "").startswith(self._thread_name):
            return True
        if is_news := record.getMessage() not in self._warned and self._may_warn():
            self._warned.append(record.getMessage())
        return is_news

    def _compile(self, source: str | tuple[str, ...]) -> Listener:
        is_text = isinstance(source, str)
        grammar = Grammar.from_text(
            source if isinstance(source, str) else bigram_text(source),
            name="grammar" if is_text else "phrase_list",
            max_arcs=self.limits.max_grammar_arcs,
        )
        return self.listener.of(grammar)
