"""Readers that give any audio file's samples in blocks, on the int16 scale."""

import io
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, Protocol

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.io.wav import WavLayout, read_wav_layout

FULL_SCALE = 32768.0
MIN_RATE, MAX_RATE = 1000, 768_000
MAX_CHANNELS = 64
BLOCK_FRAMES = 1 << 16

_NO_SAMPLES = WavLayout(16000, 1, "PCM_16", frame_bytes=2, offset=0, n_frames=0, is_cut=False)
_HEADERLESS = (".raw", ".pcm")
# Those that need converting are listed too, so that a folder's files are not silently left out.
AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".sph", ".nist", ".wv1", ".wv2"),
    *(".aif", ".aiff", ".aifc", ".au", ".snd", ".caf", ".w64", ".rf64", ".bwf"),
    *(".m4a", ".mp4", ".aac", ".wma", ".webm", ".amr", ".3gp", ".mka", ".wv", ".shn"),
    *_HEADERLESS,
)


class AudioReader(Protocol):
    rate: int
    n_channels: int
    is_float: bool  # so its scale is not fixed, and it may hold NaN
    warning: str

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        """Frames start to stop, or to the end if that is sooner, as (n_frames, n_channels)."""


def open_reader(file: IO[bytes], name: str) -> AudioReader:
    """Read from the position of `file`, which is on a disk. `name` is for messages."""
    start = file.tell()
    layout = read_wav_layout(file)
    if layout is None and start:
        raise InputError(f"{name}: there is no WAV at byte {start}. Check the offset.")
    if not os.fstat(file.fileno()).st_size:
        reader: AudioReader = _WavReader(file, _NO_SAMPLES)
        reader.warning = "the file is empty."
    else:
        reader = _WavReader(file, layout) if layout else _LibraryReader(file, name)
    check_shape(reader.rate, reader.n_channels, name)
    return reader


def check_shape(rate: float, n_channels: int, name: str) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"{name}: a sample rate of {rate} Hz is outside {MIN_RATE} to {MAX_RATE} Hz."
        )
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise InputError(f"{name}: {n_channels} channels is outside 1 to {MAX_CHANNELS}.")


class _WavReader:
    def __init__(self, file: IO[bytes], layout: WavLayout) -> None:
        self._file, self._layout = file, layout
        self.rate, self.n_channels = layout.rate, layout.n_channels
        self.warning = "it is shorter than its header says." if layout.is_cut else ""
        self.is_float = layout.subtype in ("FLOAT", "DOUBLE")

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        layout, stop = self._layout, min(stop, self._layout.n_frames)
        for first in range(start, stop, BLOCK_FRAMES):
            self._file.seek(layout.offset + first * layout.frame_bytes)
            data = self._file.read(min(BLOCK_FRAMES, stop - first) * layout.frame_bytes)
            yield self._decode(data[: len(data) - len(data) % layout.frame_bytes])

    def _decode(self, data: bytes) -> Floats:
        if self._layout.subtype == "PCM_16":
            return np.frombuffer(data, "<i2").astype(np.float32).reshape(-1, self.n_channels)
        import soundfile

        form = self.rate, self.n_channels, self._layout.subtype, "LITTLE", "RAW"
        with soundfile.SoundFile(io.BytesIO(data), "r", *form) as sound:
            return _scaled(sound.read(dtype="float32", always_2d=True))


class _LibraryReader:
    warning = ""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self._file, self._name = file, name
        with self._opened() as sound:
            self.rate, self.n_channels = sound.samplerate, sound.channels
            self.is_float = sound.subtype in ("FLOAT", "DOUBLE")
            if not sound.frames:
                self.warning = "it holds no samples. If it should, it is cut short."

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        with self._opened() as sound:
            position = 0
            if start and sound.seekable():
                # An MP3 frame leans on those before it, so decoding needs a run-up.
                run_up = self.rate if sound.format == "MP3" else 0
                position = sound.seek(min(max(start - run_up, 0), sound.frames))
            # Else soundfile seeks after each read, which makes clicks in an MP3 and fails at the
            # end of a streamed FLAC.
            sound.seekable = lambda: False
            while position < stop:
                n_frames = min(BLOCK_FRAMES, (start if position < start else stop) - position)
                block = sound.read(n_frames, dtype="float32", always_2d=True)
                if not len(block):
                    return
                if position >= start:
                    yield _scaled(block)
                position += len(block)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import soundfile

        os.lseek(self._file.fileno(), 0, os.SEEK_SET)
        try:
            with soundfile.SoundFile(os.dup(self._file.fileno())) as sound:
                yield sound
        except soundfile.LibsndfileError as error:
            raise InputError(f"{self._name}: {self._explain(error.error_string)}") from None

    def _explain(self, cause: str) -> str:
        os.lseek(self._file.fileno(), 0, os.SEEK_SET)
        head = os.read(self._file.fileno(), 1024)
        stem, suffix = os.path.splitext(self._name)
        # Where it can, the copy keeps the name, and so the key and the transcript beside it.
        ending = ".converted.wav" if os.path.lexists(f"{stem}.wav") else ".wav"
        old, new = shlex.quote(self._name), shlex.quote(stem + ending)
        if head.startswith(b"NIST_1A") and b"shorten" in head:
            return f"this SPHERE file is compressed. Convert it: sph2pipe -f wav {old} {new}"
        if suffix.lower() in _HEADERLESS:
            return (
                "there is no header to give the sample rate. Add one, with the true rate: "
                f"sox -t raw -r 16000 -e signed -b 16 -c 1 {old} {new}"
            )
        if suffix.lower() not in AUDIO_SUFFIXES and (head.startswith(b"PK") or b"\0" not in head):
            return "this is not audio. Put --grammar before a grammar, and --model before a model."
        return (
            f"cannot be read as audio ({cause.rstrip('.')}). "
            f"If it plays elsewhere, convert it: ffmpeg -i {old} {new}"
        )


def _scaled(block: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):  # the caller refuses what is not finite
        return block * np.float32(FULL_SCALE)
