"""Audio with less bandwidth than the model's: the warning, and a guess at the empty bands."""

import logging
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hushmm.features.faults import Fault, LowRate
from hushmm.features.framing import FrameStream
from hushmm.features.front_end import FrontEnd

_PASSBAND = 0.95  # of the Nyquist frequency; above it, resampling and recording filters cut
_HARMLESS_SHARE = 0.1  # of the bands; to fill so few is not worth the loss of the spectrum
_RIPPLE = 0.2  # nepers²: the variance of a band about the spectrum that the cepstra describe


def missing_bands(front_end: FrontEnd, audio_rate: float) -> NDArray[np.bool_]:
    """(n_bands,) true for each band of which a quarter or more is above what the rate can hold."""
    options, banks = front_end.options, front_end.mel_banks
    if audio_rate / 2 >= options.high_hz:
        return np.zeros(front_end.n_bands, bool)
    lost = banks[:, options.bins_hz > _PASSBAND * audio_rate / 2].sum(axis=1)
    return lost > 0.25 * banks.sum(axis=1)


def fills_bands(front_end: FrontEnd, audio_rate: float) -> bool:
    options = front_end.options
    is_able = front_end.usual_cepstra and options.kind == "mfcc" and not options.use_energy
    return bool(is_able and missing_bands(front_end, audio_rate).mean() > _HARMLESS_SHARE)


def cepstra_stream(front_end: FrontEnd, audio_rate: float) -> FrameStream:
    """For audio that was recorded at this rate, and is now at the front end's.

    Where bands are missing, the cepstra are the likeliest given the others, under `usual_cepstra`.
    """
    if not (front_end.usual_cepstra and fills_bands(front_end, audio_rate)):
        return front_end.stream()
    (mean, covariance), heard = front_end.usual_cepstra, ~missing_bands(front_end, audio_rate)
    to_bands = front_end.to_log_bands(np.eye(len(mean), dtype=np.float32)).T[heard]
    spread = to_bands @ covariance @ to_bands.T + _RIPPLE * np.eye(len(to_bands))
    gains = np.zeros((len(mean), len(heard)))
    gains[:, heard] = np.linalg.solve(spread, to_bands @ covariance).T
    return front_end.mapped_stream(gains, mean - gains[:, heard] @ to_bands @ mean)


def warn_if_narrow(front_end: FrontEnd, audio_rate: float) -> None:
    """Warn, once for each rate, that audio at this rate leaves some of the model's bands empty."""
    if fault := narrowness(front_end, audio_rate):
        _warn_of_rate(fault)


def narrowness(front_end: FrontEnd, audio_rate: float) -> Fault | None:
    if not (n_missing := int(missing_bands(front_end, audio_rate).sum())):
        return None
    high_hz = front_end.options.high_hz
    return LowRate(
        f"audio recorded at {audio_rate:g} Hz holds nothing above {audio_rate / 2:g} Hz, but the "
        f"model listens up to {high_hz:g} Hz: {n_missing} of its {front_end.n_bands} bands are "
        f"empty, so expect more errors. Record at {2 * high_hz:g} Hz, or train a model at "
        f"{audio_rate:g} Hz."
    )


@cache
def _warn_of_rate(fault: Fault) -> None:
    logging.getLogger("hushmm").warning(fault)
