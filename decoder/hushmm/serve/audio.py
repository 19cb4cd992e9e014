"""A client's PCM, gathered into pieces that are worth a trip to a decoding thread."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hushmm.arrays import Floats
from hushmm.io.audio_reader import check_shape
from hushmm.serve.limits import Refusal

LONGEST_PIECE_S = 0.5  # so that a client with a whole file takes turns with the live ones

Piece = NDArray[np.int16] | Floats  # as a Stream takes them


class Format(NamedTuple):
    rate: int
    width: int = 2  # bytes in a sample; little-endian, and signed unless there is only one
    n_channels: int = 1

    @classmethod
    def checked(cls, rate: object, width: object = 2, n_channels: object = 1) -> Self:
        made = cls(whole("rate", rate), whole("width", width), whole("channels", n_channels))
        check_shape(made.rate, made.n_channels, "the audio")
        if not 1 <= made.width <= 4:
            raise Refusal(f"the audio: samples must be 1 to 4 bytes wide, not {made.width}.")
        return made

    @property
    def frame_bytes(self) -> int:
        return self.width * self.n_channels


class PcmBuffer:
    """A message may end within a sample."""

    def __init__(self, format: Format) -> None:
        self.format, self._held = format, bytearray()

    @property
    def seconds(self) -> float:
        return len(self._held) // self.format.frame_bytes / self.format.rate

    def add(self, data: bytes) -> None:
        self._held += data

    def take(self) -> Piece:
        """Mono samples: the oldest, and at most LONGEST_PIECE_S of them."""
        rate, width, n_channels = self.format
        n_frames = min(len(self._held) // self.format.frame_bytes, round(LONGEST_PIECE_S * rate))
        data = self._held[: n_frames * self.format.frame_bytes]
        del self._held[: len(data)]
        if (width, n_channels) == (2, 1):
            return np.frombuffer(data, "<i2")
        samples = _as_floats(data, width)
        return samples.reshape(-1, n_channels).mean(axis=1)


def whole(name: str, value: object) -> int:
    """Clients also write 16000 as 16000.0 and as "16000"."""
    try:
        if isinstance(value, int | float | str) and (number := float(value)).is_integer():
            return int(number)
    except (ValueError, OverflowError):
        pass
    raise Refusal(f"`{name}` must be a whole number, not {value!r:.40}.")


def _as_floats(data: bytearray, width: int) -> Floats:
    wide = np.zeros((len(data) // width, 4), np.uint8)
    wide[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
    if width == 1:
        wide[:, 3] ^= 0x80
    return wide.view("<i4")[:, 0].astype(np.float32) / np.float32(1 << 31)
