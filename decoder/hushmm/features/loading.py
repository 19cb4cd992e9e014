"""An utterance's static cepstra, whether it is audio or a stored matrix."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.features.bandwidth import cepstra_stream, warn_if_narrow
from hushmm.features.columns import static_cepstra
from hushmm.features.front_end import FrontEnd
from hushmm.features.intake import Intake
from hushmm.features.monitor import AudioMonitor
from hushmm.io.text import shown
from hushmm.io.utterance import Utterance

_JUDGED_BLOCKS = 3  # for the bandwidth; the first may be silent


def cepstra(
    utterance: Utterance, front_end: FrontEnd, monitor: AudioMonitor | None = None
) -> Floats:
    """(T, num_ceps) for the whole utterance."""
    none = np.empty((0, front_end.options.num_ceps), np.float32)
    return np.concatenate([none, *cepstra_blocks(utterance, front_end, monitor)])


def cepstra_blocks(
    utterance: Utterance, front_end: FrontEnd, monitor: AudioMonitor | None = None
) -> Iterator[Floats]:
    """The same in blocks, none of them empty: audio in constant memory, a matrix in one block."""
    if utterance.is_audio:
        return filter(len, _computed(utterance, front_end, monitor))
    return filter(len, [_stored(utterance, front_end)])


def opened(
    utterance: Utterance, front_end: FrontEnd, monitor: AudioMonitor | None = None
) -> tuple[Iterator[Floats], int]:
    """Blocks of audio at the front end's rate, and the rate at which it seems to have been made.

    `monitor` sees the audio as it was recorded. Without one the stated rate is trusted, as it must
    be for a noise alone, which may simply have no treble.
    """
    rate = original_rate = utterance.native_rate()
    warn_if_narrow(front_end, rate)
    blocks = utterance.audio_blocks(rate)
    if monitor:
        monitor.expect(front_end, rate)
        blocks = _watched(blocks, monitor)
        blocks = chain(list(islice(blocks, _JUDGED_BLOCKS)), blocks)
        original_rate = monitor.original_rate(rate)
        warn_if_narrow(front_end, original_rate)
    return Intake(front_end, rate).whole(blocks), original_rate


def _watched(blocks: Iterable[Floats], monitor: AudioMonitor) -> Iterator[Floats]:
    for block in blocks:
        monitor.accept(block)
        yield block


def _computed(
    utterance: Utterance, front_end: FrontEnd, monitor: AudioMonitor | None
) -> Iterator[Floats]:
    blocks, original_rate = opened(utterance, front_end, monitor)
    stream = cepstra_stream(front_end, original_rate)
    yield from map(stream.accept, blocks)
    yield stream.finish()


def _stored(utterance: Utterance, front_end: FrontEnd) -> Floats:
    matrix = utterance.matrix()
    try:
        if front_end.warp != 1:
            raise InputError("stored features cannot be warped. For VTLN, give the audio")
        return static_cepstra(matrix.values, front_end, matrix.htk_kind, matrix.frame_shift_ms)
    except InputError as error:
        raise InputError(f"{shown(utterance.place, 400)}: {error}") from None
