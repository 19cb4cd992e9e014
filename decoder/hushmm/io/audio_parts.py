"""Where each recording in a file ends, and whether it is whole.

Recorders and `cat` join files end to end, and crashes cut them. The libraries stop at the first
join, and take a cut for the end, so the containers' framing is followed here.
"""

import re
import struct
from collections.abc import Callable
from typing import NamedTuple

from hushmm.errors import InputError
from hushmm.io.audio_names import SIGNATURE_BYTES, signed_format
from hushmm.io.audio_reader import FilePart
from hushmm.io.mpeg import frame_of, stated_frames, tag_bytes

MAX_PARTS = 10_000

_SCAN_BYTES = 1 << 20
_EBML, _SEGMENT, _CLUSTER = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67", b"\x1f\x43\xb6\x75"
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf11")  # half of the object's GUID
_NEXT_FLAC = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_NEXT_EBML = re.compile(rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86\x81", re.DOTALL)
_NEXT_PAGE = re.compile(rb"OggS\0")
_NEXT_FRAME = re.compile(rb"\xff[\xe2-\xfd]|ID3[\2-\4]\0")
_AMR_FRAME_BYTES = {
    b"#!AMR\n": (13, 14, 16, 18, 20, 21, 27, 32, 6, 1, 1, 1, 1, 1, 1, 1),
    b"#!AMR-WB\n": (18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 1, 1, 1, 1, 1, 1),
}


class Part(NamedTuple):
    start: int  # in bytes
    end: int
    is_cut: bool = False
    n_frames: int | None = None  # of an MP3 that does not state its length, or falls short of it


def find_parts(file: FilePart, name: str) -> list[Part]:
    """At least one. What follows the last, and is no recording, is left out."""
    parts: list[Part] = []
    start = 0
    while start < file.size:
        start = _past_tags(file, start)
        head = file.at(start, SIGNATURE_BYTES)
        kind = signed_format(head) or ("MP3" if frame_of(head[:4]) else None)
        if kind is None:
            break
        if len(parts) == MAX_PARTS:
            raise InputError(f"{name}: it joins over {MAX_PARTS} recordings. Split it.")
        parts.append(_WALKS[kind](file, start) if kind in _WALKS else Part(start, file.size))
        start = max(parts[-1].end, start + 1)
    return parts or [Part(0, file.size)]


def _past_tags(file: FilePart, start: int) -> int:
    while n_bytes := tag_bytes(file.at(start, 32)):
        start += n_bytes
    padding = file.at(start, 4096)
    after = start + len(padding) - len(padding.lstrip(b"\0"))
    return after if frame_of(file.at(after, 4)) and not signed_format(padding) else start


def _search(file: FilePart, pattern: re.Pattern[bytes], start: int) -> int:
    """Where it is next found, or the file's size."""
    n_bytes = 256
    while start < file.size:
        if match := pattern.search(file.at(start, n_bytes + 16)):
            return start + match.start()
        start, n_bytes = start + n_bytes, min(4 * n_bytes, _SCAN_BYTES)
    return file.size


def _wav(file: FilePart, start: int) -> Part:
    end = start + 8 + int.from_bytes(file.at(start + 4, 4), "little")
    for joint in (end, end + 1):  # not every writer counts the pad byte
        if signed_format(file.at(joint, SIGNATURE_BYTES)) == "WAV":
            return Part(start, joint)
    return Part(start, file.size)


def _flac(file: FilePart, start: int) -> Part:
    return Part(start, _search(file, _NEXT_FLAC, start + 4))


def _ogg(file: FilePart, start: int) -> Part:
    """Each of the streams opens with a first page, numbers its pages, and closes with a last."""
    at, is_cut, is_opening = start, False, True
    expected: dict[int, int] = {}  # the next page's number, in each open stream
    while len(page := file.at(at, 27 + 255)) >= 27 and page.startswith(b"OggS"):
        flags, serial, number, n_lacings = struct.unpack_from("<5xB8xII4xB", page)
        if flags & 2 and not is_opening:
            break
        is_opening = bool(flags & 2)
        is_cut |= expected.pop(serial, number) != number
        if not flags & 4:
            expected[serial] = number + 1
        end = at + 27 + n_lacings + sum(page[27 : 27 + n_lacings])
        if end > file.size or (expected and file.at(end, 4) != b"OggS"):
            is_cut, end = True, _search(file, _NEXT_PAGE, at + 4)
        at = end
    return Part(start, at if at > start else file.size, is_cut or bool(expected))


def _matroska(file: FilePart, start: int) -> Part:
    """A browser does not know a segment's or a cluster's size, so these are walked through."""
    at, promised = start, 0
    while at < file.size and ((head := file.at(at, 12))[:4] != _EBML or at == start):
        id_bytes = 9 - head[0].bit_length()
        size_bytes = 9 - head[id_bytes].bit_length() if id_bytes < min(5, len(head)) else 9
        if size_bytes > 8:
            is_padding = at == promised
            return Part(start, _search(file, _NEXT_EBML, start + 4), not is_padding)
        unknown = (1 << 7 * size_bytes) - 1
        size = int.from_bytes(head[id_bytes : id_bytes + size_bytes]) & unknown
        at += id_bytes + size_bytes
        if head[:4] not in (_SEGMENT, _CLUSTER):
            at += size
        elif size != unknown:
            promised = max(promised, at + size)
    if at > file.size:
        return Part(start, _search(file, _NEXT_EBML, start + 4), True)
    return Part(start, at, promised > at)


def _mp4(file: FilePart, start: int) -> Part:
    at, kind = start, b""
    while len(box := file.at(at, 16)) >= 8 and box[4:8].isalnum():
        if box[4:8] == b"ftyp" and at > start:
            return Part(start, at)
        size, kind = int.from_bytes(box[:4]), box[4:8]
        size = int.from_bytes(box[8:]) if size == 1 else size
        if size < 8:  # it runs to the end
            break
        at += size
    return Part(start, file.size, at > file.size or kind == b"moof")


def _asf(file: FilePart, start: int) -> Part:
    properties = file.at(start, 1 << 16).partition(_ASF_PROPERTIES)[2]
    return Part(start, file.size, start + int.from_bytes(properties[32:40], "little") > file.size)


def _amr(file: FilePart, start: int) -> Part:
    for mark, sizes in _AMR_FRAME_BYTES.items():
        if file.at(start, len(mark)) == mark:
            at = start + len(mark)
            while (head := file.at(at, 5)) and head != b"#!AMR":
                at += sizes[head[0] >> 3 & 15]
            return Part(start, min(at, file.size), at > file.size)
    return Part(start, file.size)


def _mp3(file: FilePart, start: int) -> Part:
    """It ends where its header says, at a tag or another header, or where its shape changes."""
    first = frame_of(file.at(start, 4))
    assert first is not None
    stated = stated_frames(file.at(start, 48))
    at, count, is_cut = start + first.n_bytes, 0, False
    while at < file.size and (not stated or count < stated):
        head = file.at(at, 48)
        if frame := frame_of(head[:4]):
            if frame.shape != first.shape or stated_frames(head) is not None:
                break
            at, count = at + frame.n_bytes, count + 1
        elif tag_bytes(head) or signed_format(head):
            break
        else:  # damage, or a tag of some other kind at the end
            at = _next_frames(file, at)
            is_cut |= at < file.size or (len(head) < 4 and head[0] == 0xFF)
    is_cut |= at > file.size or count < (stated or 0)
    n_frames = None if stated and not is_cut else (count + 1) * first.n_samples
    return Part(start, min(at, file.size), is_cut, n_frames)


def _next_frames(file: FilePart, at: int) -> int:
    while (at := _search(file, _NEXT_FRAME, at + 1)) < file.size:
        head = file.at(at, 4)
        frame = frame_of(head)
        following = frame and frame_of(file.at(at + frame.n_bytes, 4))
        if head.startswith(b"ID3") or (frame and following and following.shape == frame.shape):
            break
    return at


_WALKS: dict[str, Callable[[FilePart, int], Part]] = {
    "WAV": _wav,
    "FLAC": _flac,
    "Ogg": _ogg,
    "WebM or Matroska": _matroska,
    "MP4 or m4a": _mp4,
    "WMA or WMV": _asf,
    "AMR": _amr,
    "MP3": _mp3,
}
