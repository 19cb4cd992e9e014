"""A voice's pitch, which shows audio that is played at the wrong rate."""

import numpy as np

from hushmm.arrays import Floats
from hushmm.io.audio import Resampler

PITCH_HZ = (68.0, 400.0)  # of people who talk
_RATE, _WINDOW, _SHIFT = 4000, 320, 80
_SEARCHED_HZ = (28, 900)
_N_WINDOWS, _LEAST_VOICED = 80, 14
_VOICED = 0.3  # the most that a period may differ from the next, as YIN measures it
_GLIDE = (0.004, 0.1)  # from one window to the next; a hum or a note moves less, and noise more


def voice_pitch(samples: Floats, rate: int) -> float | None:
    """The median over the loudest windows, in Hz. None unless it glides as a voice's does."""
    resampler = Resampler(rate, _RATE)
    slow = np.concatenate([resampler.accept(samples), resampler.finish()]).astype(float)
    if len(slow) < _WINDOW + _LEAST_VOICED * _SHIFT:
        return None
    windows = np.lib.stride_tricks.sliding_window_view(slow, _WINDOW)[::_SHIFT]
    chosen = np.sort(np.argsort(windows.var(axis=1))[-min(_N_WINDOWS, len(windows) // 2) :])
    periods = _periods(windows[chosen])
    steps = np.abs(np.diff(np.log(periods)))
    is_smooth = (np.diff(chosen) == 1) & (steps < _GLIDE[1])
    if is_smooth.sum() < _LEAST_VOICED or _median(steps[is_smooth]) < _GLIDE[0]:
        return None
    return float(_RATE / _median(periods[1:][is_smooth]))


def _median(values: np.ndarray) -> float:
    """NumPy's own imports its masked arrays, which takes longer than all the rest."""
    return float(np.sort(values)[len(values) // 2])


def _periods(windows: np.ndarray) -> np.ndarray:
    """In samples, by de Cheveigné and Kawahara's YIN. NaN where there is none."""
    shortest, longest = (_RATE // hz for hz in _SEARCHED_HZ[::-1])
    n_compared, lags = _WINDOW - longest, np.arange(1, longest + 1)
    spectra = np.fft.rfft(windows) * np.fft.rfft(windows[:, :n_compared], _WINDOW).conj()
    sums = np.pad(np.cumsum(windows**2, axis=1), ((0, 0), (1, 0)))
    energies = sums[:, [n_compared]] + sums[:, lags + n_compared] - sums[:, lags]
    gaps = energies - 2 * np.fft.irfft(spectra)[:, lags]
    gaps *= lags / (np.cumsum(gaps, axis=1) + 1)
    left, middle, right = gaps[:, :-2], gaps[:, 1:-1], gaps[:, 2:]
    # A strong formant also makes a dip, so the first one that is nearly the deepest is taken.
    deep = np.minimum(gaps.min(axis=1, keepdims=True) + 0.1, _VOICED)
    is_dip = (middle < deep) & (middle < left) & (middle <= right) & (lags[1:-1] >= shortest)
    at = np.arange(len(gaps)), is_dip.argmax(axis=1)
    shift = (left - right)[at] / np.maximum(2 * (left - 2 * middle + right)[at], 1e-9)
    return np.where(is_dip[at], lags[1:-1][at[1]] + shift, np.nan)
