"""16-bit samples from bytes that come in pieces, raw or behind a WAV header."""

import io
import logging
from collections.abc import Iterator

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError, UsageError
from hushmm.io.audio_names import SIGNATURE_BYTES, signed_format
from hushmm.io.audio_reader import FULL_SCALE, SHORTER, check_shape
from hushmm.io.channels import DIFFER, survey
from hushmm.io.sample_formats import JUDGED_BYTES, likelier_format
from hushmm.io.wav import TRAILING_CHUNKS, WavLayout, is_placeholder, read_wav_layout

_CURE = (
    "Send 16-bit PCM: `arecord -t raw -f S16_LE -r 16000`, or "
    "`ffmpeg -i FILE -f s16le -ac 1 -ar 16000 -`"
)
_MAX_HEADER_BYTES = 1 << 20
_FRAMES_TO_JUDGE = 64
_MOST_JUDGEMENTS = 32
_LOUD = 1000  # a deviation that a room's own noise does not reach

_log = logging.getLogger("hushmm")


class _Bytes:
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._held = pieces, b""

    def peek(self, n_bytes: int) -> bytes:
        """All that has come, which is at least so many unless the stream has ended."""
        while len(self._held) < n_bytes and (piece := next(self._pieces, b"")):
            self._held += piece
        return self._held

    def take(self, n_bytes: float) -> Iterator[bytes]:
        while n_bytes and self.peek(1):
            size = int(min(n_bytes, len(self._held)))
            piece, self._held, n_bytes = self._held[:size], self._held[size:], n_bytes - size
            yield piece

    def skip(self, n_bytes: int) -> None:
        for _ in self.take(n_bytes):
            pass


def read_pcm(
    pieces: Iterator[bytes], rate: int | None, channel: int | None = None
) -> tuple[int | None, Iterator[Floats]]:
    """The rate, and mono chunks within ±1. The rate is None only for an empty stream."""
    stream = _Bytes(pieces)
    head = stream.peek(SIGNATURE_BYTES)
    if (form := signed_format(head)) not in (None, "WAV"):
        raise InputError(f"the input is {form}, not a stream of samples. {_CURE}")
    if form or head.startswith(b"RIFF"):
        layout = _read_header(stream)
        if rate not in (None, layout.rate):
            _log.warning(
                "the input's WAV header says %d Hz, which is used in place of %d.",
                layout.rate,
                rate,
            )
        rate, n_channels, data = layout.rate, layout.n_channels, _wav_data(stream, layout)
    elif head and rate is None:
        raise UsageError("raw samples do not tell their rate. Give it, as in --rate 16000")
    else:
        n_channels, data = 1, _judged(stream.take(np.inf))
    if channel is not None and not 0 <= channel < n_channels:
        raise InputError(f"the input has {n_channels} channel(s), counted from 0, so no {channel}.")
    return rate, _chunks(data, n_channels, channel)


def _read_header(stream: _Bytes) -> WavLayout:
    head = stream.peek(1)
    while not (layout := read_wav_layout(io.BytesIO(head))):
        if len(head) > _MAX_HEADER_BYTES or head == (head := stream.peek(len(head) + 1)):
            raise InputError(f"the input's WAV header is cut short or not of plain PCM. {_CURE}")
    if layout.subtype != "PCM_16":
        raise InputError(f"the input's samples are {layout.subtype}. {_CURE}")
    check_shape(layout.rate, layout.n_channels, "the input")
    stream.skip(layout.offset)
    return layout


def _wav_data(stream: _Bytes, layout: WavLayout) -> Iterator[bytes]:
    """The samples of one WAV or of several in a row, without their headers and tags."""
    while True:
        left = stated = layout.stated_bytes
        for piece in stream.take(stated):
            left -= len(piece)
            yield piece
        if left and not is_placeholder(stated):
            _log.warning("the input: %s", SHORTER)
        if stated and not left and is_placeholder(stated) and not stream.peek(1):
            raise InputError(
                f"the input stopped at the {round(stated / 2**30)} GiB that its WAV header allows, "
                "as arecord does. Raw samples have no limit: add `-t raw`, and give --rate"
            )
        while (head := stream.peek(SIGNATURE_BYTES))[:4] in TRAILING_CHUNKS:
            size = int.from_bytes(head[4:8], "little")
            stream.skip(8 + size + size % 2)
        if signed_format(head) != "WAV":
            yield from stream.take(np.inf)
            return
        shape, layout = (layout.rate, layout.n_channels), _read_header(stream)
        if (layout.rate, layout.n_channels) != shape:
            raise InputError(f"the input joins WAVs that differ in rate or channels. {_CURE}")


def _judged(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Raw bytes do not say what they are, so the first that are not silent are looked at."""
    held, n_judged = b"", 0
    for piece in pieces:
        held += piece if n_judged < _MOST_JUDGEMENTS else b""
        while len(held) >= JUDGED_BYTES:
            block, held = held[:JUDGED_BYTES], held[JUDGED_BYTES:]
            n_judged += len(set(block)) > 2
            if form := likelier_format(block):
                _log.warning("the input seems to be %s, and is being misread. %s", form, _CURE)
                held, n_judged = b"", _MOST_JUDGEMENTS
        yield piece


def _chunks(pieces: Iterator[bytes], n_channels: int, channel: int | None) -> Iterator[Floats]:
    held, may_warn = b"", n_channels > 1 and channel is None
    columns = slice(None) if channel is None else slice(channel, channel + 1)
    for piece in pieces:
        held += piece
        if n_frames := len(held) // (2 * n_channels):
            frames = np.frombuffer(held, "<i2", n_frames * n_channels).reshape(n_frames, -1)
            held = held[frames.nbytes :]
            mono = frames[:, columns].mean(axis=1, dtype=np.float32)
            if may_warn and n_frames >= _FRAMES_TO_JUDGE and (fault := _mixing_fault(frames, mono)):
                may_warn = False
                _log.warning("the input: %s Choose one with --channel, from 0.", fault)
            yield mono / np.float32(FULL_SCALE)
    if held:
        _log.warning("the input ends within a sample, which is dropped.")


def _mixing_fault(frames: np.ndarray, mono: Floats) -> str | None:
    powers = frames.var(axis=0)
    # A tenth of the power that unrelated channels would leave.
    if 10 * len(powers) * mono.var() < powers.mean():
        return "its channels have opposite polarity, and cancel."
    if powers.max() > _LOUD**2 and survey([frames], "the input").differ:
        return DIFFER
    return None
