"""Audio through PyAV, for what libsndfile cannot read whole. Only this module imports it."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, NoReturn

import av
import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.io.audio_reader import (
    BLOCK_FRAMES,
    CUT,
    FilePart,
    UnreadableError,
    between,
    check_shape,
    conformed,
    scaled,
)

MAX_GAPS_S = 600  # of silence, in all, put where the timestamps jump

_LEAST_GAP_S = 0.1
_MOST_PEAK = 4.0
_RUN_UP_S = 1  # a frame leans on those before it
_SEEK_FROM_S = 10
_MOST_FAILURES = 1000  # of packets in a row
_TS_PACKET_BYTES = (188, 192, 204)
_OPTIONS = {
    # Formats that hold their own sound. Playlists and the like, which name others, are not here.
    "format_whitelist": "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,g722,g729,gsm,ilbc,"
    "matroska,mov,mp3,mpeg,mpegts,nistsphere,ogg,shn,w64,wav,wv",
    "protocol_whitelist": "none",
    "codec_whitelist": "aac,ac3,eac3,mp2,mp3float,opus,vorbis",  # while probing: no picture
}


class FfmpegReader:
    is_float = False  # what a damaged frame decodes to is bounded here
    warning = ""

    def __init__(self, file: FilePart, name: str, form: str | None = None) -> None:
        self._file, self._name, self._form = file, name, form
        with self._opened() as (container, stream):
            if (n_tracks := len(container.streams.audio)) > 1:
                self.warning = f"it has {n_tracks} sound tracks, and only the first is read."
            if container.format.name == "mpegts" and all(file.size % n for n in _TS_PACKET_BYTES):
                self.warning = CUT
            # A header may give half the rate, or one channel for two, as in HE-AAC.
            if (first := next(self._frames(container, stream), None)) is None:
                raise UnreadableError("no sound could be decoded")
            self.rate, self.n_channels = first.sample_rate, first.layout.nb_channels
            self._origin_s = first.time or 0.0

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        wanted_s = start / self.rate - _RUN_UP_S
        for target_s in [wanted_s] * (wanted_s > _SEEK_FROM_S) + [0]:
            with self._opened() as (container, stream):
                frames, first_s = self._frames(container, stream), 0.0
                if target_s:
                    try:
                        ticks = int((self._origin_s + target_s) / stream.time_base)
                        container.seek(ticks, stream=stream)
                    except (av.FFmpegError, OverflowError):
                        continue
                    warning = self.warning  # the first packets may lack what they lean on
                    first, self.warning = next(frames, None), warning
                    if first is None or first.time is None:
                        continue
                    frames, first_s = chain([first], frames), first.time - self._origin_s
                    if not 0 <= first_s < target_s + _RUN_UP_S / 2:
                        continue
                blocks = conformed(self._timed(frames, first_s), self.rate, self.n_channels)
                skipped = round(first_s * self.rate)
                yield from between(blocks, start - skipped, stop - skipped)
                return

    @contextmanager
    def _opened(self) -> Iterator[tuple[Any, Any]]:
        self._file.seek(0)
        try:
            with av.open(
                self._file,
                "r",
                self._form,
                container_options=_OPTIONS,
                metadata_errors="replace",
                io_open=_refuse,
            ) as container:
                if not container.streams.audio:
                    raise InputError(f"{self._name}: it has no sound track.")
                if container.streams.audio[0].codec_context is None:
                    raise UnreadableError("its codec is unknown")
                yield container, container.streams.audio[0]
        except av.FFmpegError as error:
            raise UnreadableError(error.strerror) from None

    def _frames(self, container: Any, stream: Any) -> Iterator[Any]:
        n_failures = 0
        try:
            for packet in container.demux(stream):
                if packet.is_corrupt:
                    self.warning = CUT
                try:
                    frames, n_failures = packet.decode(), 0
                except av.FFmpegError:
                    frames, n_failures, self.warning = [], n_failures + 1, CUT
                    if n_failures > _MOST_FAILURES:
                        return
                for frame in frames:
                    check_shape(frame.sample_rate, frame.layout.nb_channels, self._name)
                    yield frame
        except (av.FFmpegError, IndexError):  # PyAV's answer to a stream that starts midway
            self.warning = CUT

    def _timed(self, frames: Iterator[Any], clock_s: float) -> Iterator[tuple[int, Floats]]:
        """Each frame's rate and samples, with silence where a muted recorder sent nothing."""
        shape, gaps_s = None, 0.0
        for frame in frames:
            rate, n_channels = frame.sample_rate, frame.layout.nb_channels
            if shape != (shape := (rate, frame.layout.name, frame.format.name)):
                to_floats = av.AudioResampler("flt")
            gap_s = 0 if frame.time is None else frame.time - self._origin_s - clock_s
            clock_s += frame.samples / rate
            if gap_s > _LEAST_GAP_S:
                clock_s, gaps_s = clock_s + gap_s, gaps_s + gap_s
                if gaps_s > MAX_GAPS_S:
                    self.warning = "its clock jumps far ahead, so later times are too early."
                else:
                    for left in range(round(gap_s * rate), 0, -BLOCK_FRAMES):
                        yield rate, np.zeros((min(left, BLOCK_FRAMES), n_channels), np.float32)
            frame.pts = None
            for floats in to_floats.resample(frame):
                samples = np.fmin(np.fmax(floats.to_ndarray(), -_MOST_PEAK), _MOST_PEAK)
                yield rate, scaled(samples.reshape(-1, n_channels))


def _refuse(url: str, flags: int, options: dict[str, str]) -> NoReturn:
    raise UnreadableError("it names another file, which is never opened")
