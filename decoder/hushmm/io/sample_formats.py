"""Tell raw bytes that are not 16-bit little-endian samples. Read wrongly, sound is loud noise."""

from collections.abc import Iterator

import numpy as np

from hushmm.arrays import Doubles
from hushmm.io.mpeg import starts_with_frames

JUDGED_BYTES = 6144  # whole samples of any width

_ROUGH = 0.02  # of full scale: the mean step from one sample to the next
_SMOOTHER = 4  # times, for another reading to be believed


def likelier_format(block: bytes) -> str | None:
    """The name of a format in which the bytes are far more like sound, if there is one."""
    if starts_with_frames(block):
        return "MP3"
    if block[0] == 0xFF and block[1] & 0xF6 == 0xF0:
        length = int.from_bytes(block[3:6]) >> 5 & 0x1FFF
        if length > 7 and block[length : length + 3] == block[:3] != block[2:5]:
            return "AAC"
    as_given = _roughness(np.frombuffer(block, "<i2") / 2**15)
    if as_given < _ROUGH:
        return None
    steps = {name: _roughness(samples) for name, samples in _readings(block)}
    best = min(steps, key=lambda name: steps[name] or np.inf)
    return best if 0 < _SMOOTHER * steps[best] < as_given else None


def _readings(block: bytes) -> Iterator[tuple[str, Doubles]]:
    codes = np.frombuffer(block, np.uint8).astype(int)
    is_unclipped = np.frombuffer(block, "<i2") < 32767
    if codes[::2][is_unclipped].any():  # else they are 8-bit samples, rightly widened
        yield "big-endian 16-bit PCM (S16_BE)", np.frombuffer(block, ">i2") / 2**15
    with np.errstate(invalid="ignore"):
        floats = np.frombuffer(block, "<f4").astype(float)
    if 1e-6 < np.abs(floats).max() <= 2:
        yield "32-bit floats (FLOAT_LE)", floats
    yield "32-bit PCM (S32_LE)", np.frombuffer(block, "<i4") / 2**31
    yield "24-bit PCM (S24_3LE)", ((codes[2::3] ^ 128) - 128 + codes[1::3] / 256) / 128
    yield "unsigned 8-bit PCM (U8)", codes / 128 - 1
    # G.711 is a sign and a logarithm, which is near enough for telling smooth from rough.
    signs = np.where(codes & 128, 1, -1)
    yield "µ-law (MU_LAW)", signs * (256 ** ((~codes & 127) / 127) - 1) / 255
    yield "A-law (A_LAW)", signs * (88 ** (((codes ^ 0x55) & 127) / 127) - 1) / 87


def _roughness(samples: Doubles) -> float:
    return float(np.abs(np.diff(samples)).mean())
