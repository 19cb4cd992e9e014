"""Frames that are kept for several passes, and long recordings cut into such pieces."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.bandwidth import cepstra_stream, fills_bands
from hushmm.features.front_end import FrontEnd
from hushmm.features.loading import cepstra_blocks, opened
from hushmm.features.monitor import AudioMonitor
from hushmm.features.options import FrontEndOptions
from hushmm.io.utterance import Utterance

PAUSE_FRAMES = 30  # a cut falls in the middle of the quietest stretch of this length


@dataclass(frozen=True, eq=False)
class Sound:
    cepstra: Floats  # (n_frames, n_ceps), static
    power: Floats | None = None  # (n_frames, n_bins), if there is audio and it was asked for

    def __len__(self) -> int:
        return len(self.cepstra)

    def __getitem__(self, frames: slice) -> "Sound":
        return Sound(self.cepstra[frames], None if self.power is None else self.power[frames])

    def warped(self, options: FrontEndOptions, warp: float) -> "Sound":
        """As the front end hears it with this VTLN factor. Without `power` it stays as it is."""
        if warp == 1 or self.power is None:
            return self
        cepstra = warped_front_end(replace(options, use_energy=False), warp).from_power(self.power)
        if options.use_energy:  # which no warp changes
            cepstra[:, 0] = self.cepstra[:, 0]
        return Sound(cepstra, self.power)


@lru_cache(maxsize=64)
def warped_front_end(options: FrontEndOptions, warp: float) -> FrontEnd:
    return FrontEnd(options, warp)


def whole_sound(utterance: Utterance, front_end: FrontEnd, with_power: bool) -> Sound:
    return next(segments(utterance, front_end, with_power))


def segments(
    utterance: Utterance,
    front_end: FrontEnd,
    with_power: bool,
    most_frames: int | None = None,
    monitor: AudioMonitor | None = None,
) -> Iterator[Sound]:
    """Every frame once, in at least one piece. How the audio is read does not move the cuts."""
    with_power = with_power and utterance.is_audio
    blocks: Iterable[Sound]
    if with_power:
        blocks = _with_power(*opened(utterance, front_end, monitor), front_end)
    else:
        blocks = map(Sound, cepstra_blocks(utterance, front_end, monitor))
    held = [Sound(np.empty((0, front_end.options.num_ceps), np.float32))]
    for block in blocks:
        held.append(block)
        if most_frames and sum(map(len, held)) > most_frames:
            rest = _joined(held)
            while len(rest) > most_frames:
                cut = _quiet_point(rest.cepstra[:most_frames, 0])
                yield _joined([rest[:cut]])  # a copy, so that it does not hold on to the rest
                rest = rest[cut:]
            held = [rest]
    yield _joined(held)


def _with_power(blocks: Iterable[Floats], rate: int, front_end: FrontEnd) -> Iterator[Sound]:
    """Filled bands have no spectrum, so narrow audio goes on as stored features do, without one."""
    cepstra, power = cepstra_stream(front_end, rate), front_end.power_stream()
    is_filled = fills_bands(front_end, rate)
    for block in blocks:
        yield Sound(cepstra.accept(block), None if is_filled else power.accept(block))
    yield Sound(cepstra.finish(), None if is_filled else power.finish())


def _joined(pieces: list[Sound]) -> Sound:
    powers = [piece.power for piece in pieces if piece.power is not None]
    cepstra = np.concatenate([piece.cepstra for piece in pieces])
    return Sound(cepstra, np.concatenate(powers) if powers else None)


def _quiet_point(level: Floats) -> int:
    """In the second half, so that no piece is short."""
    half = len(level) // 2
    loudness = np.convolve(level[half:], np.ones(PAUSE_FRAMES), "valid")
    return half + int(loudness.argmin()) + PAUSE_FRAMES // 2
