"""What microphones do to a sound, made with SciPy's filters. Samples are within ±1."""

import numpy as np
from scipy import signal

from support.language import RATE


def telephone(samples, rate=RATE):
    band = signal.butter(10, (300, 3400), "bandpass", fs=rate, output="sos")
    return signal.sosfiltfilt(band, samples).astype("f4")


def clipped(samples, gain=10):
    return np.clip(gain * samples / np.abs(samples).max(), -1, 1).astype("f4")


def suppressed(samples):
    """Spectral subtraction, which leaves holes and twitter."""
    _, _, spectra = signal.stft(samples, nperseg=256)
    power = np.abs(spectra) ** 2 + 1e-20
    gains = np.maximum(1 - 8 * np.percentile(power, 30, axis=1, keepdims=True) / power, 0.003)
    return signal.istft(spectra * np.sqrt(gains))[1].astype("f4")


def gated(samples, times, rate=RATE):
    """Digital silence, but for these (start, end) and a moment after each."""
    seconds = np.arange(len(samples)) / rate
    return samples * np.any([(a - 0.02 < seconds) & (seconds < b + 0.1) for a, b in times], axis=0)


def tone(frequencies, seconds=0.3, rate=RATE):
    phases = 2 * np.pi * np.outer(np.arange(round(seconds * rate)) / rate, frequencies)
    return 0.1 * np.sin(phases).sum(axis=1, dtype="f4")


def far(samples, decay_s, rate=RATE):
    """Echoes with as much energy as the direct sound, which fall 60 dB in decay_s."""
    seconds = np.arange(round(decay_s * rate)) / rate
    response = np.random.default_rng(0).normal(size=len(seconds)) * 1e-3 ** (seconds / decay_s)
    response /= np.linalg.norm(response)
    response[0] = 1
    return signal.fftconvolve(samples, response)[: len(samples)].astype("f4")
