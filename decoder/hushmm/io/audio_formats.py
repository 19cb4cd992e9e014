"""Any audio file's samples in blocks, on the int16 scale, from the lightest reader that can."""

import io
import os
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import IO, Any

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.io.audio_names import AUDIO_SUFFIXES, RATELESS, TELEPHONE, signed_format, suffix_of
from hushmm.io.audio_parts import Part, find_parts
from hushmm.io.audio_reader import (
    BLOCK_FRAMES,
    CUT,
    SHORTER,
    AudioReader,
    FilePart,
    UnreadableError,
    between,
    check_shape,
    conformed,
    scaled,
)
from hushmm.io.mpeg import starts_with_frames
from hushmm.io.text import shown
from hushmm.io.wav import WavLayout, is_placeholder, read_wav_layout

_NO_SAMPLES = WavLayout(16000, 1, "PCM_16", frame_bytes=2, offset=0, n_frames=0)
_HEAD_BYTES = 4096
_LARGE_BYTES = 1 << 20
_FFMPEG_ONLY = ("WebM or Matroska", "MP4 or m4a", "AMR")
_PLAYLIST = re.compile(
    rb"(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat|\[playlist\]|v=0\s|(<\?xml.*)?<MPD)", re.S
)
# libsndfile mends a length that the file does not bear out, and says so only in its log.
_MENDED = re.compile(r"(?:data|SSND|Data Size|riff|Riff size) *: (\d+) \(should be (\d+)\)")


def open_reader(file: IO[bytes], name: str) -> AudioReader:
    """Read from the position of `file`, which is on a disk. The content decides, then `name`."""
    start, status = file.tell(), os.fstat(file.fileno())
    whole = FilePart(file.fileno(), 0, status.st_size)
    head, suffix, name = whole.at(0, _HEAD_BYTES), suffix_of(name), shown(name, 400)
    is_signed = bool(signed_format(head)) or starts_with_frames(head)
    reader: AudioReader
    if start:
        if signed_format(riff := whole.at(start, 12)) != "WAV":
            raise InputError(f"{name}: there is no WAV at byte {start}. Check the offset.")
        size = int.from_bytes(riff[4:8], "little")
        end = whole.size if is_placeholder(size) else min(start + 8 + size, whole.size)
        reader = _part_reader(file, Part(start, end), name)
    elif not head:
        reader = _WavReader(whole, _NO_SAMPLES._replace(warning="the file is empty."))
    elif suffix in TELEPHONE and not is_signed:
        reader = _headerless_reader(whole, *TELEPHONE[suffix], name)
    elif suffix in RATELESS and not is_signed:
        raise InputError(f"{name}: {_explain(head, name, '')}")
    else:
        if whole.size < _LARGE_BYTES:
            parts = find_parts(whole, name)
        else:
            parts = _remembered_parts(
                file.name, (status.st_ino, whole.size, status.st_mtime_ns), name
            )
        if len(parts) > 1:
            return _JoinedReader(file, parts, name)
        reader = _part_reader(file, parts[0], name, is_alone=True)
    return reader


@lru_cache(maxsize=16)  # a long recording is opened again for each of its segments
def _remembered_parts(path: str, version: tuple[int, int, int], name: str) -> list[Part]:
    with open(path, "rb") as file:
        return find_parts(FilePart(file.fileno(), 0, version[1]), name)


def _headerless_reader(file: FilePart, coding: str, rate: int, name: str) -> AudioReader:
    if coding.islower():
        return _ffmpeg_reader(file, name, coding)
    width = 2 if coding == "PCM_16" else 1
    n_frames, odd = divmod(file.size, width)
    return _WavReader(file, WavLayout(rate, 1, coding, width, 0, n_frames, CUT * odd))


def _part_reader(file: IO[bytes], part: Part, name: str, is_alone: bool = False) -> AudioReader:
    data = FilePart(file.fileno(), part.start, part.end)
    is_cut_mp3 = part.is_cut and part.n_frames is not None  # of which libsndfile prints notes
    reader: AudioReader | None = None
    if layout := read_wav_layout(data):
        reader = _WavReader(data, layout)
    elif signed_format(data.at(0, _HEAD_BYTES)) not in _FFMPEG_ONLY and not is_cut_mp3:
        with suppress(UnreadableError):
            reader = _LibraryReader(data, part, file.fileno() if is_alone else None)
    reader = reader or _ffmpeg_reader(data, name)
    check_shape(reader.rate, reader.n_channels, name)
    reader.warning = reader.warning or CUT * part.is_cut
    return reader


def _ffmpeg_reader(file: FilePart, name: str, form: str | None = None) -> AudioReader:
    head = file.at(0, _HEAD_BYTES)
    try:
        if not form and _is_text(head, name):
            raise UnreadableError("it is text")
        from hushmm.io.ffmpeg import FfmpegReader

        return FfmpegReader(file, name, form)
    except UnreadableError as error:
        raise InputError(f"{name}: {_explain(head, name, str(error))}") from None


class _WavReader:
    def __init__(self, file: FilePart, layout: WavLayout) -> None:
        self._file, self._layout = file, layout
        self.rate, self.n_channels, self.warning = layout.rate, layout.n_channels, layout.warning
        self.is_float = layout.subtype in ("FLOAT", "DOUBLE")

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        layout, stop = self._layout, min(stop, self._layout.n_frames)
        for first in range(start, stop, BLOCK_FRAMES):
            n_bytes = min(BLOCK_FRAMES, stop - first) * layout.frame_bytes
            data = self._file.at(layout.offset + first * layout.frame_bytes, n_bytes)
            yield self._decode(data[: len(data) - len(data) % layout.frame_bytes])

    def _decode(self, data: bytes) -> Floats:
        if self._layout.subtype == "PCM_16":
            return np.frombuffer(data, "<i2").astype(np.float32).reshape(-1, self.n_channels)
        import soundfile

        form = self.rate, self.n_channels, self._layout.subtype, "LITTLE", "RAW"
        with soundfile.SoundFile(io.BytesIO(data), "r", *form) as sound:
            return scaled(sound.read(dtype="float32", always_2d=True))


class _LibraryReader:
    """libsndfile. It raises UnreadableError at once for a file that it would not finish."""

    warning = ""

    def __init__(self, file: FilePart, part: Part, descriptor: int | None) -> None:
        """The descriptor of a file that holds nothing else spares calls back into Python."""
        self._file, self._descriptor = file, descriptor
        with self._opened() as sound:
            self.rate, self.n_channels = sound.samplerate, sound.channels
            self.is_float = sound.subtype in ("FLOAT", "DOUBLE")
            # It guesses an MP3's length from the first frame, and reads no further than that.
            if sound.format == "MP3" and sound.frames < (part.n_frames or 0):
                raise UnreadableError
            if not sound.frames:
                self.warning = "it holds no samples. If it should, it is cut short."
            elif self._is_short(sound):
                self.warning = SHORTER
            self._is_counted = sound.format != "MP3" and sound.frames < 1 << 62

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        position = 0
        try:
            with self._opened() as sound:
                if start and sound.seekable():
                    # An MP3 frame leans on those before it, so decoding needs a run-up.
                    run_up = self.rate if sound.format == "MP3" else 0
                    position = sound.seek(min(max(start - run_up, 0), sound.frames))
                # Else soundfile seeks after each read, which makes clicks in an MP3 and fails at
                # the end of a streamed FLAC.
                sound.seekable = lambda: False
                while position < stop:
                    n_frames = min(BLOCK_FRAMES, (start if position < start else stop) - position)
                    block = sound.read(n_frames, dtype="float32", always_2d=True)
                    if not len(block):
                        if self._is_counted and position < sound.frames:
                            self.warning = SHORTER
                        return
                    if position >= start:
                        yield scaled(block)
                    position += len(block)
        except UnreadableError:  # FFmpeg goes on past damage
            from hushmm.io.ffmpeg import FfmpegReader

            self.warning, rest = CUT, FfmpegReader(self._file, "it")
            if (rest.rate, rest.n_channels) != (self.rate, self.n_channels):
                raise
            yield from rest.blocks(max(position, start), stop)

    def _is_short(self, sound: Any) -> bool:
        if sound.format == "NIST":
            match = re.search(rb"sample_count -i (\d{1,18})", self._file.at(0, 1024))
            count = int(match[1]) if match else 0  # some corpora count those of both channels
            return bool(sound.frames < count != sound.frames * sound.channels)
        lengths = (map(int, pair) for pair in _MENDED.findall(sound.extra_info))
        return any(stated > held + 8 and not is_placeholder(stated) for stated, held in lengths)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import soundfile

        self._file.seek(0)
        if self._descriptor is not None:
            os.lseek(self._descriptor, 0, os.SEEK_SET)
        source = self._file if self._descriptor is None else os.dup(self._descriptor)
        try:
            with soundfile.SoundFile(source, "r") as sound:
                yield sound
        except soundfile.LibsndfileError as error:
            raise UnreadableError(error.error_string) from None


class _JoinedReader:
    """Recordings one after another, at the highest of their rates and with the most channels."""

    def __init__(self, file: IO[bytes], parts: list[Part], name: str) -> None:
        self._readers, self.warning = [], ""
        for number, part in enumerate(parts):
            try:
                self._readers.append(_part_reader(file, part, name))
            except InputError:
                if not self._readers and number == len(parts) - 1:
                    raise
                self.warning = CUT
        self.rate = max(reader.rate for reader in self._readers)
        self.n_channels = max(reader.n_channels for reader in self._readers)
        self.is_float = any(reader.is_float for reader in self._readers)

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        return between(conformed(self._all(), self.rate, self.n_channels), start, stop)

    def _all(self) -> Iterator[tuple[int, Floats]]:
        for reader in self._readers:
            yield from ((reader.rate, block) for block in reader.blocks(0, sys.maxsize))
            self.warning = self.warning or reader.warning


def _is_text(head: bytes, name: str) -> bool:
    is_named = suffix_of(name) in AUDIO_SUFFIXES or signed_format(head)
    return not is_named and (head.startswith(b"PK") or b"\0" not in head)


def _explain(head: bytes, name: str, cause: str) -> str:
    stem, suffix = os.path.splitext(name)
    # Where it can, the copy keeps the name, and so the key and the transcript beside it.
    ending = ".converted.wav" if os.path.lexists(f"{stem}.wav") else ".wav"
    old, new = shlex.quote(name), shlex.quote(stem + ending)
    if head.startswith(b"NIST_1A") and b"shorten" in head:
        return f"this SPHERE file is compressed. Convert it: sph2pipe -f wav {old} {new}"
    if suffix.lower() in RATELESS:
        return (
            "there is no header to give the sample rate. Add one, with the true rate: "
            f"{RATELESS[suffix.lower()]} {old} {new}"
        )
    if _PLAYLIST.match(head):
        return "this is a playlist, and what it names is never opened. Give the audio itself."
    if _is_text(head, name):
        return "this is not audio. Put --grammar before a grammar, and --model before a model."
    return (
        f"cannot be read as audio ({cause.rstrip('.')}), so it may be cut short. "
        f"If it plays elsewhere, convert it: ffmpeg -i {old} {new}"
    )
