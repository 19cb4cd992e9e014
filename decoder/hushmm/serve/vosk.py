"""Vosk's protocol: a `config` gets no reply, and every other message exactly one."""

import io
import json
from collections.abc import Sequence
from typing import Any

from hushmm.decoding.stream import Stream
from hushmm.io.wav import read_wav_layout
from hushmm.results import Result, Word
from hushmm.serve.audio import Format, PcmBuffer, Piece, whole
from hushmm.serve.limits import Refusal
from hushmm.serve.service import Listener, Service

DEFAULT_RATE = 8000
LONGEST_WAKE = 100
SHORTEST_PIECE_S = 0.09  # shorter messages are gathered, and answered with the words so far
_EXPECTED = (
    'Send audio as binary messages, and as text {"config": {...}}, {"reset": 1} or {"eof": 1}'
)

Reply = dict[str, Any]


class VoskSession:
    def __init__(self, service: Service) -> None:
        self.is_busy = self.is_over = False
        self._service, self._wake = service, service.wake
        self._format = Format(DEFAULT_RATE)
        self._own: Listener | None = None  # with the client's grammar
        self._gives_words, self._gives_noise, self._max_alternatives = True, False, 0
        self._pcm: PcmBuffer | None = None
        self._stream: Stream | None = None
        self._streaming: Listener | None = None  # whose grammar the stream has
        self._earlier: Result | None = None  # the last before a reset
        self._earlier_s = 0.0
        self._partial: Reply = {"partial": ""}

    async def answer(self, message: str | bytes) -> str | None:
        if isinstance(message, bytes):
            return await self._hear(message)
        request = _parsed(message)
        if "config" in request:
            await self._configure(request["config"])
            return None
        if not request.keys() & {"eof", "reset"}:
            raise Refusal(f"the message is not of Vosk's protocol. {_EXPECTED}.")
        self.is_over = "eof" in request
        return await self.conclude()

    async def conclude(self) -> str:
        ended = await self._decode_held(0)
        if self._stream:
            self._earlier = await self._service.decode(self._stream.finish)
            ended += [self._earlier] if self._earlier.words else []
        reply = self._final(ended)
        if self._stream and self._earlier:
            self._earlier_s += self._earlier.start + self._earlier.duration
        self._pcm, self._stream, self._partial = None, None, {"partial": ""}
        return reply

    async def _configure(self, config: object) -> None:
        """Other keys are ignored. Among them is `model`, which Vosk takes for a path."""
        if not isinstance(config, dict):
            raise Refusal('`config` must be an object, such as {"sample_rate": 16000}.')
        if "sample_rate" in config:
            self._format = Format.checked(whole("sample_rate", config["sample_rate"]))
        if "wake" in config:
            self._wake = _text("wake", config["wake"]) or None
            if len(self._wake or "") > LONGEST_WAKE:
                raise Refusal(f"`wake` may have {LONGEST_WAKE} characters at most.")
        if self._pcm and (self._format.rate != self._pcm.format.rate or "wake" in config):
            raise Refusal('send {"reset": 1} before you change `sample_rate` or `wake`.')
        self._gives_words = bool(config.get("words", self._gives_words))
        self._gives_noise = bool(config.get("noise", self._gives_noise))
        if "max_alternatives" in config:
            self._max_alternatives = max(whole("max_alternatives", config["max_alternatives"]), 0)
        if config.keys() & {"grammar", "phrase_list"}:
            source = _text("grammar", config.get("grammar")) or _phrases(config.get("phrase_list"))
            self._own = await self._service.with_grammar(source) if source else None

    async def _hear(self, data: bytes) -> str:
        if self._pcm is None:
            self._pcm = PcmBuffer(self._format)
            data = self._past_header(data) if data.startswith(b"RIFF") else data
        self._pcm.add(data)
        self.is_busy = True
        ended = await self._decode_held(SHORTEST_PIECE_S)
        return self._final(ended) if ended else _written(self._partial)

    def _past_header(self, data: bytes) -> bytes:
        """Many clients send a WAV file as it is."""
        if not (layout := read_wav_layout(io.BytesIO(data))):
            return data
        if layout.subtype != "PCM_16":
            raise Refusal(f"the audio's samples are {layout.subtype}. Send 16-bit PCM.")
        self._pcm = PcmBuffer(Format.checked(layout.rate, 2, layout.n_channels))
        return data[layout.offset :]

    async def _decode_held(self, least_s: float) -> list[Result]:
        ended = []
        while self._pcm and self._pcm.seconds > least_s:
            ended += await self._service.decode(self._feed, self._pcm.take(), self._pcm.format.rate)
        return ended

    def _feed(self, samples: Piece, rate: int) -> list[Result]:
        """On a decoding thread."""
        listener = self._own or self._service.listener
        if self._stream is None:
            self._stream = self._service.live_stream(listener, rate, self._wake, self._earlier)
        elif listener is not self._streaming:
            self._stream.set_grammar(listener.grammar)
        self._streaming = listener
        ended = self._stream.feed(samples)
        self._partial = {"partial": " ".join(word.text for word in self._stream.partial)}
        if self._gives_noise and (noise_db := self._stream.noise_db) is not None:
            self._partial["noise_db"] = round(noise_db, 1)
        return ended

    def _final(self, ended: Sequence[Result]) -> str:
        """One long message can end several utterances, and still gets only one reply."""
        self.is_busy = False
        if len(ended) < 2:
            return _written(self._record(ended[0] if ended else Result(key="nothing")))
        joined = Result(key="joined", words=tuple(word for one in ended for word in one.words))
        return _written(self._record(joined) | {"utterances": list(map(self._record, ended))})

    def _record(self, result: Result) -> Reply:
        confidence = None if result.confidence is None else round(result.confidence, 4)
        record = self._said(result.words)
        record |= {"intent": result.intent, "slots": result.slots, "confidence": confidence}
        if result.warnings:
            record["warnings"] = result.warnings
        if self._max_alternatives:  # in Vosk, their `confidence` is a log likelihood
            ranked = [(one.words, -one.cost) for one in result.nbest] or [(result.words, 0.0)]
            record["alternatives"] = [
                self._said(words) | {"confidence": round(float(score), 4)}
                for words, score in ranked[: self._max_alternatives]
            ]
        return record

    def _said(self, words: Sequence[Word]) -> Reply:
        timed = [
            {
                "word": word.text,
                "start": round(self._earlier_s + word.start, 6),
                "end": round(self._earlier_s + word.end, 6),
                "conf": round(word.confidence, 4),
            }
            for word in words
        ]
        text = " ".join(word.text for word in words)
        return {"result": timed, "text": text} if timed and self._gives_words else {"text": text}


def _parsed(message: str) -> dict[str, Any]:
    try:
        request = json.loads(message)
    except (ValueError, RecursionError):
        request = None
    if not isinstance(request, dict):
        raise Refusal(f"the message is not a JSON object. {_EXPECTED}.")
    return request


def _text(name: str, value: object) -> str:
    if not isinstance(value, str | None):
        raise Refusal(f"`{name}` must be a string.")
    return (value or "").encode(errors="replace").decode()  # JSON can hold half a character


def _phrases(value: object) -> tuple[str, ...]:
    if not isinstance(value, list | None) or not all(isinstance(one, str) for one in value or ()):
        raise Refusal('`phrase_list` must be a list of strings, such as ["lights on", "stop"].')
    return tuple(_text("phrase_list", one) for one in value or ())


def _written(reply: Reply) -> str:
    return json.dumps(reply, separators=(", ", " : "))  # some clients search for Vosk's spacing
