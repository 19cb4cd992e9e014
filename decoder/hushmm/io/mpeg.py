"""The frames of MPEG audio. An MP3 need not state its length, so they are counted."""

from functools import lru_cache
from typing import NamedTuple

_RATES = (44100, 48000, 32000)
_KBPS = {  # by whether it is MPEG-1, and by layer
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_KBPS[False, 3] = _KBPS[False, 2]


class Frame(NamedTuple):
    n_bytes: int
    n_samples: int
    shape: tuple[int, bool]  # the rate, and whether it is mono


@lru_cache(maxsize=256)
def frame_of(header: bytes) -> Frame | None:
    """From its four bytes; None for anything but layer 2 or 3 with a stated bit rate."""
    if len(header) < 4 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    speed, clock = header[2] >> 4, header[2] >> 2 & 3
    if version == 1 or layer not in (2, 3) or speed in (0, 15) or clock == 3:
        return None
    rate = _RATES[clock] >> (2, 0, 1, 0)[version]
    n_samples = 1152 if version == 3 or layer == 2 else 576
    n_bytes = n_samples * 125 * _KBPS[version == 3, layer][speed - 1] // rate + (header[2] >> 1 & 1)
    return Frame(n_bytes, n_samples, (rate, header[3] >> 6 == 3))


def stated_frames(frame: bytes) -> int | None:
    """How many frames follow, if this one is a Xing header that counts them."""
    for at in (13, 21, 36):  # after the side information, whose size varies
        if frame[at : at + 4] in (b"Xing", b"Info") and len(frame) >= at + 12 and frame[at + 7] & 1:
            return int.from_bytes(frame[at + 8 : at + 12])
    return None


def starts_with_frames(data: bytes) -> bool:
    """Whether three frames of one shape follow each other, which raw samples will not mimic."""
    at, shapes = 0, set()
    for _ in range(3):
        if not (frame := frame_of(data[at : at + 4])):
            return False
        at += frame.n_bytes
        shapes.add(frame.shape)
    return len(shapes) == 1


def tag_bytes(head: bytes) -> int:
    """The length of the ID3 or APE tag that these 32 bytes start, or 0."""
    if head.startswith(b"ID3") and len(head) >= 10:
        size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[9:5:-1]))
        return size + (20 if head[5] & 0x10 else 10)
    if head.startswith(b"APETAGEX") and len(head) >= 24:
        return 32 + (int.from_bytes(head[12:16], "little") if head[23] & 0x20 else 0)
    return 128 if head.startswith(b"TAG") else 0
