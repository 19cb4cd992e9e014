"""One client's messages and replies, in any protocol: reading ahead, waiting and stopping."""

import asyncio
from collections import deque
from typing import Generic, Protocol, TypeVar

from hushmm.serve.limits import Limits, Refusal, Unavailable

# Once the server is told to stop, an utterance under way has this long to end, and this long
# between two messages. A client with none is heard out for a moment, as some may be in flight.
GRACE_S, STALL_S, MOMENT_S = 8.0, 2.0, 0.2
_MESSAGE_BYTES = 256  # charged for each message, so that empty ones also fill the queue
_MESSAGES_A_TURN = 16  # of the event loop, which a flood would otherwise keep to itself

Message = TypeVar("Message")


class Link(Protocol[Message]):
    """A connection. Either method raises ConnectionError if the client has vanished."""

    async def receive(self) -> tuple[Message, int] | None:
        """The next message and its size in bytes, or None after the last."""

    async def send(self, reply: Message) -> None: ...


class Session(Protocol[Message]):
    """A protocol's meaning, with no input or output. It raises HushmmError to refuse a client."""

    is_busy: bool  # an utterance is under way
    is_over: bool  # the client has said that it is done

    async def answer(self, message: Message) -> Message | None: ...

    async def conclude(self) -> Message:
        """The reply to the utterance under way, from the audio so far."""


class Conversation(Generic[Message]):
    def __init__(self, link: Link[Message], session: Session[Message], limits: Limits) -> None:
        self._link, self._session, self._limits = link, session, limits
        self._loop = asyncio.get_running_loop()
        self._queue: deque[tuple[Message, int]] = deque()
        self._queued_bytes = 0
        self._news = asyncio.Event()
        self._has_ended, self._failure = False, list[Exception]()
        self._deadline: float | None = None

    async def run(self) -> None:
        """Returns when the client is done. Raises HushmmError with what it should be told."""
        reading = asyncio.create_task(self._read())
        try:
            await self._answer()
        finally:
            reading.cancel()
            await asyncio.wait([reading])
            self._queue.clear()

    def wind_up(self) -> None:
        self._deadline = self._loop.time() + GRACE_S
        self._news.set()

    async def _read(self) -> None:
        n_messages, most = 0, self._limits.max_queued_bytes
        try:
            while received := await self._link.receive():
                self._queue.append(received)
                self._queued_bytes += received[1] + _MESSAGE_BYTES
                if self._queued_bytes > most:
                    self._queue.clear()
                    raise Refusal(
                        f"more than {most:,} bytes wait to be decoded (--max-queued-bytes). "
                        "Send the audio more slowly, and read the replies."
                    )
                self._news.set()
                if (n_messages := n_messages + 1) % _MESSAGES_A_TURN == 0:
                    await asyncio.sleep(0)
        except Exception as error:  # raised in its turn, after the replies to what came before
            self._failure.append(error)
        self._has_ended = True
        self._news.set()

    async def _answer(self) -> None:
        session, n_messages = self._session, 0
        while not session.is_over and await self._has_message():
            message, size = self._queue.popleft()
            self._queued_bytes -= size + _MESSAGE_BYTES
            was_busy = session.is_busy
            if (reply := await session.answer(message)) is not None:
                await self._send(reply)
            if self._deadline and was_busy and not (session.is_busy or self._queue):
                break
            if (n_messages := n_messages + 1) % _MESSAGES_A_TURN == 0:
                await asyncio.sleep(0)
        if self._deadline and not session.is_over:
            if session.is_busy:
                await self._send(await session.conclude())
            raise Unavailable("the server is stopping.")

    async def _has_message(self) -> bool:
        while not (self._queue or self._has_ended):
            is_stopping = self._deadline is not None
            self._news.clear()
            alarm = self._loop.call_later(self._patience_s(), self._news.set)
            await self._news.wait()
            alarm.cancel()
            if self._queue or self._has_ended:
                break
            if is_stopping:
                return False
            if self._deadline is None:
                raise Refusal(f"no message came for {self._limits.max_idle:g} s (--max-idle).")
        if self._failure and not self._queue:
            raise self._failure.pop()
        return bool(self._queue) and not (self._deadline and self._loop.time() > self._deadline)

    def _patience_s(self) -> float:
        if self._deadline is None:
            return self._limits.max_idle
        return min(
            STALL_S if self._session.is_busy else MOMENT_S, self._deadline - self._loop.time()
        )

    async def _send(self, reply: Message) -> None:
        try:
            async with asyncio.timeout(self._limits.max_idle):
                await self._link.send(reply)
        except TimeoutError:
            raise Refusal(
                f"no reply was read for {self._limits.max_idle:g} s (--max-idle)."
            ) from None
