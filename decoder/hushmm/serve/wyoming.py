"""Wyoming, as Home Assistant's speech-to-text service. The client says where an utterance ends."""

import asyncio
import time
from functools import lru_cache

from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, async_read_event, async_write_event
from wyoming.info import AsrModel, AsrProgram, Attribution, Describe, Info
from wyoming.ping import Ping, Pong

from hushmm.decoding.stream import Stream
from hushmm.errors import HushmmError
from hushmm.grammar.word_graph import ANY_SPEECH
from hushmm.results import Result
from hushmm.serve.audio import LONGEST_PIECE_S, Format, PcmBuffer, Piece
from hushmm.serve.limits import Refusal, Unavailable
from hushmm.serve.reception import BACKLOG, Reception, peer_of
from hushmm.serve.service import Service

FORGOTTEN_S = 120.0  # after which a room's noise is no longer assumed
_KEPT_ROOMS = 64
LINE_BYTES = 1 << 16
_MALFORMED = "the message is not a Wyoming event: a line of JSON with a `type`, then its data."


def describe(language: str) -> Event:
    """Gain control and noise reduction are declined: they bend the noise that is tracked."""
    by = Attribution("hushmm", "")
    model = AsrModel("hushmm", by, True, "The server's grammar", None, [language])
    program = AsrProgram(
        *("hushmm", by, True, "Spoken commands in changing noise", None, [model]),
        prefers_auto_gain_enabled=False,
        prefers_noise_reduction_enabled=False,
    )
    return Info(asr=[program]).event()


class Room:
    """The noise and the channel of one microphone, as its last command left them."""

    def __init__(self) -> None:
        self._latest: Result | None = None
        self._forgotten_at = 0.0

    def remember(self, result: Result) -> None:
        self._latest, self._forgotten_at = result, time.monotonic() + FORGOTTEN_S

    def recall(self) -> Result | None:
        return self._latest if time.monotonic() < self._forgotten_at else None


class WyomingSession:
    def __init__(self, service: Service, info: Event, room: Room) -> None:
        self.is_busy = self.is_over = False
        self._service, self._info, self._room = service, info, room
        self._begin()

    async def answer(self, event: Event) -> Event | None:
        """Other events are ignored, as the protocol asks."""
        if AudioChunk.is_type(event.type):
            await self._hear(event)
        elif AudioStop.is_type(event.type):
            return await self.conclude()
        elif Transcribe.is_type(event.type) or AudioStart.is_type(event.type):
            self._begin()
            self.is_busy = True
        elif Describe.is_type(event.type):
            return self._info
        elif Ping.is_type(event.type):
            text = event.data.get("text")
            return Pong(text if isinstance(text, str) and text.isprintable() else None).event()
        return None

    async def conclude(self) -> Event:
        text = ""
        if self._pcm:
            result = await self._service.decode(self._finish, self._pcm.take(), self._pcm.format)
            if self._service.endpoints.keeps(result):
                text = " ".join(word.text for word in result.words if word.text != ANY_SPEECH)
                self._room.remember(result)
                for warning in result.warnings:
                    self._service.warn(warning)
        self._begin()
        self.is_busy = False
        return Transcript(text).event()

    def _begin(self) -> None:
        self._pcm: PcmBuffer | None = None
        self._stream: Stream | None = None
        self._named: tuple[object, ...] = ()  # the format, as the last chunk named it
        self._heard_s = 0.0

    async def _hear(self, event: Event) -> None:
        self.is_busy, data, audio = True, event.data, event.payload or b""
        named = data.get("rate"), data.get("width"), data.get("channels")
        if self._pcm is None or named != self._named:
            self._pcm, self._named = await self._buffer(Format.checked(*named)), named
        format = self._pcm.format
        self._heard_s += len(audio) / format.frame_bytes / format.rate
        if self._heard_s > (most := self._service.limits.max_utterance):
            raise Refusal(f"the utterance is longer than {most:g} s (--max-utterance).")
        self._pcm.add(audio)
        while self._pcm.seconds > LONGEST_PIECE_S:  # so at most that is left for `audio-stop`
            await self._service.decode(self._feed, self._pcm.take(), format)

    async def _buffer(self, format: Format) -> PcmBuffer:
        if old := self._pcm:
            if format.rate != old.format.rate:
                raise Refusal(f"the rate changed from {old.format.rate} Hz within an utterance.")
            await self._service.decode(self._feed, old.take(), format)
        return PcmBuffer(format)

    def _feed(self, samples: Piece, format: Format) -> Stream:
        """On a decoding thread."""
        if self._stream is None:
            recognizer = self._service.listener.recognizer
            self._stream = recognizer.stream(format.rate, after=self._room.recall())
        self._stream.feed(samples)
        return self._stream

    def _finish(self, samples: Piece, format: Format) -> Result:
        return self._feed(samples, format).finish()


class EventReader:
    """The package's reader believes any length, and takes bad JSON for the end of the stream."""

    def __init__(self, reader: asyncio.StreamReader, max_bytes: int) -> None:
        self._reader, self._max_bytes, self._n_bytes = reader, max_bytes, 0

    async def receive(self) -> tuple[Event, int] | None:
        self._n_bytes = 0
        try:
            event = await async_read_event(self)  # type: ignore[arg-type]
        except asyncio.IncompleteReadError:
            raise Refusal("the connection ended within a message.") from None
        except (AttributeError, KeyError, TypeError, RecursionError):  # JSON of another shape
            raise Refusal(_MALFORMED) from None
        if not self._n_bytes:
            return None
        if not (event and isinstance(event.type, str) and isinstance(event.data, dict | None)):
            raise Refusal(_MALFORMED)
        event.data = event.data or {}
        return event, self._n_bytes

    async def readline(self) -> bytes:
        try:
            line = await self._reader.readline()
        except ValueError:
            raise Refusal(f"a message's first line is over {LINE_BYTES:,} bytes.") from None
        self._count(len(line))
        return line

    async def readexactly(self, n_bytes: int) -> bytes:
        self._count(n_bytes)
        return await self._reader.readexactly(n_bytes)

    def _count(self, n_bytes: int) -> None:
        if not isinstance(n_bytes, int):
            raise Refusal(_MALFORMED)
        self._n_bytes += n_bytes
        if self._n_bytes > self._max_bytes:
            raise Refusal(f"a message is over {self._max_bytes:,} bytes (--max-message-bytes).")


class WyomingConnection(EventReader):
    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, max_bytes: int
    ) -> None:
        super().__init__(reader, max_bytes)
        self._writer, self.transport = writer, writer.transport

    async def send(self, reply: Event) -> None:
        await async_write_event(reply, self._writer)

    async def close(self, reason: HushmmError | None) -> None:
        if reason:
            code = "unavailable" if isinstance(reason, Unavailable) else "refused"
            await self.send(Error(str(reason), code).event())
            self._writer.write_eof()
            while await self._reader.read(LINE_BYTES):  # unread input would reset the connection
                pass
        self._writer.close()
        await self._writer.wait_closed()


class WyomingPort:
    def __init__(self, service: Service, language: str, one_room: bool) -> None:
        self._service, self._info = service, describe(language)
        self._reception = Reception(service)
        # Home Assistant connects anew for each utterance, and does not say whose it is.
        self._room_at = lru_cache(_KEPT_ROOMS if one_room else 0)(lambda _address: Room())

    async def open(self, host: str, port: int) -> int:
        self._server = await asyncio.start_server(
            self._attend, host, port, limit=LINE_BYTES, backlog=BACKLOG
        )
        return self._server.sockets[0].getsockname()[1]

    async def close(self) -> None:
        self._server.close()
        await self._reception.close()

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = WyomingConnection(reader, writer, self._service.limits.max_message_bytes)
        room = self._room_at(peer_of(writer.transport))
        await self._reception.attend(connection, WyomingSession(self._service, self._info, room))
