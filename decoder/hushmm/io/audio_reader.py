"""What every reader of audio offers, and the means that they share."""

import io
import os
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, Protocol

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError

FULL_SCALE = 32768.0
MIN_RATE, MAX_RATE = 1000, 768_000
MAX_CHANNELS = 64
BLOCK_FRAMES = 1 << 16

CUT = "it is cut short or damaged, so some of its sound is missing."
SHORTER = "it is shorter than its header says."


class UnreadableError(Exception):
    """A library's reason for giving up."""


class AudioReader(Protocol):
    rate: int
    n_channels: int
    is_float: bool  # so its scale is not fixed, and it may hold NaN
    warning: str  # reading may set it

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        """Frames start to stop, or to the end if that is sooner, as (n_frames, n_channels)."""


class FilePart(io.RawIOBase):
    """A stretch of an open file. It has no name, from which a library might find other files."""

    def __init__(self, descriptor: int, start: int, end: int) -> None:
        self._descriptor, self._start, self._position = descriptor, start, 0
        self.size = end - start

    def at(self, position: int, n_bytes: int) -> bytes:
        n_bytes = min(n_bytes, self.size - position)
        return os.pread(self._descriptor, n_bytes, self._start + position) if n_bytes > 0 else b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if not 0 <= position < 1 << 62:
            return -1  # C calls this, and cannot take an exception
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        data = self.at(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def check_shape(rate: float, n_channels: int, name: str) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"{name}: a sample rate of {rate} Hz is outside {MIN_RATE} to {MAX_RATE} Hz."
        )
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise InputError(f"{name}: {n_channels} channels is outside 1 to {MAX_CHANNELS}.")


def scaled(block: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):  # the caller refuses what is not finite
        return block * np.float32(FULL_SCALE)


def conformed(blocks: Iterable[tuple[int, Floats]], rate: int, n_channels: int) -> Iterator[Floats]:
    """Blocks that each have their own rate and channels, brought to one shape."""
    for own_rate, run in groupby(blocks, key=lambda pair: pair[0]):
        widened = (_with_channels(block, n_channels) for _, block in run)
        if own_rate == rate:
            yield from widened
            continue
        import soxr

        stream = soxr.ResampleStream(own_rate, rate, n_channels, dtype="float32")
        yield from map(stream.resample_chunk, widened)
        yield stream.resample_chunk(np.zeros((0, n_channels), np.float32), last=True)


def between(blocks: Iterable[Floats], start: int, stop: int) -> Iterator[Floats]:
    """Frames start to stop of them, in blocks of about BLOCK_FRAMES."""
    position, held, n_held = 0, [], 0
    for block in blocks:
        if len(wanted := block[max(start - position, 0) : stop - position]):
            held.append(wanted)
            n_held += len(wanted)
        position += len(block)
        if position >= stop:
            break
        if n_held >= BLOCK_FRAMES:
            yield np.concatenate(held)
            held, n_held = [], 0
    if held:
        yield np.concatenate(held)


def _with_channels(block: Floats, n_channels: int) -> Floats:
    if block.shape[1] > n_channels:
        block = block.mean(axis=1, keepdims=True)
    return np.ascontiguousarray(block[:, np.arange(n_channels) % block.shape[1]])
