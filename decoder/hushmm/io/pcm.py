"""16-bit samples from bytes that come in pieces, raw or behind a WAV header."""

import io
import logging
from collections.abc import Iterator
from itertools import chain

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError, UsageError
from hushmm.io.audio_formats import FULL_SCALE
from hushmm.io.wav import read_wav_layout

_CURE = (
    "Send 16-bit PCM: `arecord -f S16_LE -r 16000`, or `ffmpeg -i FILE -f s16le -ac 1 -ar 16000 -`"
)
_OTHER_FORMATS = (b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04", b"NIST", b"FORM", b".snd", b".SoX")
_MAX_HEADER_BYTES = 1 << 20
_FRAMES_TO_JUDGE = 64


def read_pcm(pieces: Iterator[bytes], rate: int | None) -> tuple[int | None, Iterator[Floats]]:
    """The rate, and mono chunks within ±1. The rate is None only for an empty stream."""
    head = b""
    while len(head) < 4 and (piece := next(pieces, b"")):
        head += piece
    if head.startswith(_OTHER_FORMATS):
        raise InputError(f"the input is an audio file's format, not a stream of samples. {_CURE}")
    if not head.startswith(b"RIFF"):
        if head and rate is None:
            raise UsageError("raw samples do not tell their rate. Give it, as in --rate 16000")
        return rate, _chunks(chain([head], pieces), 1)

    while not (layout := read_wav_layout(io.BytesIO(head))):
        if len(head) > _MAX_HEADER_BYTES or not (piece := next(pieces, b"")):
            raise InputError(f"the input's WAV header is cut short or not of plain PCM. {_CURE}")
        head += piece
    if layout.subtype != "PCM_16":
        raise InputError(f"the input's samples are {layout.subtype}. {_CURE}")
    if rate not in (None, layout.rate):
        logging.getLogger("hushmm").warning(
            "the input's WAV header says %d Hz, which is used in place of %d.", layout.rate, rate
        )
    return layout.rate, _chunks(chain([head[layout.offset :]], pieces), layout.n_channels)


def _chunks(pieces: Iterator[bytes], n_channels: int) -> Iterator[Floats]:
    held, may_warn = b"", n_channels > 1
    for piece in pieces:
        held += piece
        if n_frames := len(held) // (2 * n_channels):
            frames = np.frombuffer(held, "<i2", n_frames * n_channels).reshape(n_frames, -1)
            held = held[frames.nbytes :]
            mono = frames.mean(axis=1, dtype=np.float32)
            if may_warn and n_frames >= _FRAMES_TO_JUDGE and _cancels(frames, mono):
                may_warn = False
                logging.getLogger("hushmm").warning(
                    "the input's channels have opposite polarity, and cancel. Send only one."
                )
            yield mono / np.float32(FULL_SCALE)
    if held:
        logging.getLogger("hushmm").warning("the input ends within a sample, which is dropped.")


def _cancels(frames: np.ndarray, mono: Floats) -> bool:
    """Whether the mean has less than a tenth of the power that unrelated channels would leave."""
    return bool(10 * frames.shape[1] * mono.var() < frames.var(axis=0).mean())
