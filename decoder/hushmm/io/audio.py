"""Sources of mono samples: a stretch of a recording, or an array."""

import logging
import os
import sys
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.io.audio_formats import open_reader
from hushmm.io.audio_reader import (
    BLOCK_FRAMES,
    CUT,
    FULL_SCALE,
    AudioReader,
    UnreadableError,
    check_shape,
)
from hushmm.io.channels import DIFFER, mixed, survey
from hushmm.io.streams import is_command, open_input
from hushmm.io.text import shown

MAX_STREAM_BYTES = 1 << 30  # of audio on standard input or a named pipe, which is held in memory

_MAX_OVERSHOOT_S = 0.5  # of a segment past the end of its recording, as in Kaldi
_MAX_FLOAT_PEAK = 16.0  # floats may overshoot ±1, but beyond this they are on another scale


@dataclass(frozen=True, eq=False)
class Recording:
    """An audio file, a WAV inside an archive, a command's output, or bytes read from a stream."""

    name: str
    offset: int = 0
    allow_pipes: bool = False
    data: bytes | None = field(default=None, repr=False)
    working_dir: str | None = None  # a command's

    @property
    def paths(self) -> tuple[str, ...]:
        return () if self.data is not None or is_command(self.name) else (self.name,)

    @contextmanager
    def open(self) -> Iterator[AudioReader]:
        copy = None if self.paths else _spool(self)
        with open_input(copy.path if copy else self.name) as file:
            if copy and not os.path.getsize(copy.path):
                raise InputError(f"{shown(self.name, 400)}: no audio came, not even a header.")
            file.seek(self.offset)
            try:
                yield open_reader(file, self.name)
            except UnreadableError as error:
                raise InputError(f"{shown(self.name, 400)}: {CUT} ({error})") from None

    def head(self, n_bytes: int) -> bytes:
        with open_input(self.name if self.paths else _spool(self).path) as file:
            file.seek(self.offset)
            return file.read(n_bytes)


class _Spool:
    """A stream's bytes in a temporary file, which lasts as long as this object."""

    def __init__(self, recording: Recording) -> None:
        import shutil
        import tempfile

        file: IO[bytes]
        try:
            with tempfile.NamedTemporaryFile(prefix="hushmm-", delete=False) as file:
                self.path = file.name
                weakref.finalize(self, os.unlink, self.path)
                if recording.data is not None:
                    file.write(recording.data)
                else:
                    with open_input(
                        recording.name, recording.allow_pipes, recording.working_dir
                    ) as pipe:
                        shutil.copyfileobj(pipe, file)
        except OSError as error:
            raise InputError(
                f"no temporary copy of the audio can be made: {error.strerror}. "
                "Set TMPDIR to a folder with room."
            ) from None


_spool = lru_cache(maxsize=4)(_Spool)  # so a command is not run anew for each of its segments


@dataclass(frozen=True)
class AudioSpan:
    recording: Recording
    start_s: float = 0.0
    end_s: float | None = None
    channel: int | None = None  # counted from 0; None mixes them
    is_speech: bool = True  # noise and echoes differ between channels, with no harm in mixing them

    @property
    def paths(self) -> tuple[str, ...]:
        return self.recording.paths

    def rate(self) -> int:
        with self.recording.open() as reader:
            return reader.rate

    def blocks(self, rate: int) -> Iterator[Floats]:
        with self.recording.open() as reader:
            yield from resampled(self._mono_blocks(reader), reader.rate, rate)

    def _mono_blocks(self, reader: AudioReader) -> Iterator[Floats]:
        name, log = shown(self.recording.name, 400), logging.getLogger("hushmm")
        if self.channel is not None and self.channel >= reader.n_channels:
            raise InputError(
                f"{name} has {reader.n_channels} channel(s), counted from 0, "
                f"so it has no channel {self.channel}."
            )
        start = int(self.start_s * reader.rate + 0.5)
        stop = sys.maxsize if self.end_s is None else int(self.end_s * reader.rate + 0.5)
        columns = slice(None) if self.channel is None else slice(self.channel, self.channel + 1)
        weights = None
        if reader.is_float or (reader.n_channels > 1 and self.channel is None):
            weights, peak, differ = survey(
                (b[:, columns] for b in reader.blocks(start, stop)), name
            )
            if differ and self.is_speech:
                log.warning("%s: %s Choose one with --channel, from 0.", name, DIFFER)
            if peak > _MAX_FLOAT_PEAK * FULL_SCALE:  # integers that were saved as floats
                weights /= _integer_scale(peak / FULL_SCALE, name)
        position = start
        for block in reader.blocks(start, stop):
            position += len(block)
            yield mixed(block[:, columns], weights)
        if reader.warning:
            log.warning("%s: %s", name, reader.warning)
        overshoots = self.end_s is not None and stop - position > _MAX_OVERSHOOT_S * reader.rate
        if overshoots or 0 < start == position < stop:
            raise InputError(
                f"the segment runs past the end of {name}. Check that its times are in seconds."
            )


@dataclass(frozen=True, eq=False)
class Samples:
    values: Floats  # mono, on the int16 scale
    sample_rate: int
    paths = ()

    @classmethod
    def checked(cls, samples: ArrayLike, rate: int, name: str) -> "Samples":
        """From int16, or floats within ±1, shaped (n_samples,) or (n_samples, n_channels)."""
        try:
            array = np.asarray(samples)
        except ValueError:
            raise InputError(f"{name}: the rows of samples differ in shape.") from None
        is_int16 = array.dtype.kind == "i" and array.dtype.itemsize == 2
        if not is_int16 and array.dtype.kind != "f":
            raise InputError(f"{name}: samples must be int16 or floats in ±1, not {array.dtype}.")
        if array.ndim not in (1, 2) or (array.ndim == 2 and 0 < len(array) < array.shape[1]):
            raise InputError(
                f"{name}: samples must have the shape (n_samples,) or (n_samples, n_channels), "
                f"not {array.shape}."
            )
        frames = array[:, None] if array.ndim == 1 else array
        check_shape(rate, frames.shape[1], name)
        if rate != int(rate):
            raise InputError(f"{name}: the sample rate must be a whole number of Hz, not {rate}.")
        if is_int16 and frames.shape[1] == 1:  # a live stream's chunks, with nothing to judge
            return cls(frames[:, 0].astype(np.float32), int(rate))
        with np.errstate(over="ignore"):
            frames = frames.astype(np.float32) * np.float32(1 if is_int16 else FULL_SCALE)
        weights, peak, _ = survey(_in_blocks(frames), name)
        if peak > _MAX_FLOAT_PEAK * FULL_SCALE:
            raise InputError(
                f"{name}: float samples must lie in ±1, but these reach {peak / FULL_SCALE:g}. "
                "Divide them by 32768, or pass int16."
            )
        return cls(mixed(frames, weights), int(rate))

    def rate(self) -> int:
        return self.sample_rate

    def blocks(self, rate: int) -> Iterator[Floats]:
        return resampled(map(np.copy, _in_blocks(self.values)), self.sample_rate, rate)


class Resampler:
    """The filter runs across the joins, so the pieces' sizes change no sample."""

    def __init__(self, old_rate: int, new_rate: int) -> None:
        self._rates, self._stream = (old_rate, new_rate), None
        if old_rate != new_rate:
            import soxr

            self._stream = soxr.ResampleStream(old_rate, new_rate, 1, dtype="float32")

    def accept(self, samples: Floats) -> Floats:
        return self._stream.resample_chunk(samples) if self._stream else samples

    def finish(self) -> Floats:
        nothing = np.zeros(0, np.float32)
        return self._stream.resample_chunk(nothing, last=True) if self._stream else nothing

    def lag_s(self) -> float:
        """The most that the output trails the input. soxr works in blocks, so this is measured."""
        (old_rate, new_rate), trial = self._rates, Resampler(*self._rates)
        piece = np.zeros(old_rate // 200, np.float32)
        made_s = np.cumsum([len(trial.accept(piece)) for _ in range(200)]) / new_rate
        return float(np.max(np.arange(1, 201) * len(piece) / old_rate - made_s))


def resampled(blocks: Iterable[Floats], old_rate: int, new_rate: int) -> Iterator[Floats]:
    """No block that comes out is empty."""
    resampler = Resampler(old_rate, new_rate)
    yield from filter(len, map(resampler.accept, blocks))
    if len(tail := resampler.finish()):
        yield tail


def _in_blocks(values: Floats) -> Iterator[Floats]:
    return (values[first : first + BLOCK_FRAMES] for first in range(0, len(values), BLOCK_FRAMES))


def _integer_scale(peak: float, name: str) -> float:
    for bits in (16, 24, 32):
        if peak <= 2.0**bits:
            return 2.0 ** (bits - 1)
    raise InputError(f"{name}: the samples reach {peak:g}. Export the audio again, within ±1.")
