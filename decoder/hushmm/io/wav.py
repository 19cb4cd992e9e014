"""Plain WAV. Reading the header here copes with streamed files and spares loading libsndfile."""

import io
import os
import re
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hushmm.io.atomic import atomic_write
from hushmm.io.audio_reader import SHORTER, FilePart
from hushmm.io.text import StrPath

_PCM, _FLOAT, _ALAW, _ULAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_SUBTYPES = {  # by format tag and bytes a sample, under libsndfile's names
    (_PCM, 1): "PCM_U8",
    (_PCM, 2): "PCM_16",
    (_PCM, 3): "PCM_24",
    (_PCM, 4): "PCM_32",
    (_FLOAT, 4): "FLOAT",
    (_FLOAT, 8): "DOUBLE",
    (_ALAW, 1): "ALAW",
    (_ULAW, 1): "ULAW",
}
TRAILING_CHUNKS = (b"LIST", b"id3 ", b"ID3 ", b"cue ")
_MAX_CHUNKS = 1000
_PLACEHOLDER_MARGIN = 1 << 16
_MOST_PADDING = 4096
_TAG = re.compile(rb"\0?(TAG|ID3|APET)|\0{12}")
_LONGER = "it is longer than its header says, and is read to its end."


class WavLayout(NamedTuple):
    rate: int
    n_channels: int
    subtype: str
    frame_bytes: int
    offset: int  # of the first sample
    n_frames: int
    warning: str = ""
    stated_bytes: int = 0  # of samples, by the header


def write_wav(path: StrPath, samples: ArrayLike, rate: int) -> None:
    """Mono samples on the int16 scale, as the 16-bit WAV that Kaldi reads."""
    import wave

    with atomic_write(path, "wb") as file, wave.open(file, "wb") as sound:
        sound.setparams((1, 2, rate, 0, "NONE", ""))
        sound.writeframes(np.rint(samples).clip(-32768, 32767).astype(np.int16).tobytes())


def is_placeholder(size: int) -> bool:
    """On a pipe, sox, arecord and ffmpeg write a length of 0, or one near 2 GiB or 4 GiB."""
    return size == 0 or min(abs(size - 2**31), abs(size - 2**32)) <= _PLACEHOLDER_MARGIN


def read_wav_layout(file: io.BytesIO | FilePart) -> WavLayout | None:
    """None for anything but uncompressed samples in RIFF."""
    end = file.seek(0, os.SEEK_END)
    file.seek(0)
    riff = file.read(12)
    if riff[:4] != b"RIFF" or riff[8:] != b"WAVE":
        return None
    form = b""
    for _ in range(_MAX_CHUNKS):
        if len(header := file.read(8)) < 8:
            return None
        name, size = struct.unpack("<4sI", header)
        offset = file.tell()
        if name == b"data":
            break
        if name == b"fmt ":
            form = file.read(min(size, 40))
        file.seek(offset + size + size % 2)
    if name != b"data" or len(form) < 16:
        return None
    tag, n_channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", form)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(form[24:26], "little")
    width = (bits + 7) // 8
    if (tag, width) not in _SUBTYPES or not n_channels or frame_bytes != width * n_channels:
        return None

    held, warning = end - offset, ""
    is_closed = 8 + int.from_bytes(riff[4:8], "little") == end
    if size == 0 and is_closed and file.read(4) in TRAILING_CHUNKS:
        held = 0
    elif not is_placeholder(size):
        file.seek(offset + size)
        if size - held >= frame_bytes:
            warning = SHORTER
        elif held - size > _MOST_PADDING and not _is_trailer(file.read(12), held - size):
            warning = _LONGER  # the recorder died, or the length wrapped round at 4 GiB
        else:
            held = min(size, held)
    subtype = _SUBTYPES[tag, width]
    return WavLayout(
        rate, n_channels, subtype, frame_bytes, offset, held // frame_bytes, warning, size
    )


def _is_trailer(head: bytes, n_bytes: int) -> bool:
    """Whether what follows the samples is a chunk, a tag or padding."""
    chunk = head.removeprefix(b"\0")
    is_chunk = re.match(rb"[ -~]{4}", chunk) and int.from_bytes(chunk[4:8], "little") <= n_bytes
    return bool(is_chunk or _TAG.match(head))
