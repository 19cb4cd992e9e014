"""Noise that training makes for itself: coloured, modulated, bursts, tones and babble."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from hushmm.arrays import Floats

Generator = np.random.Generator
_LOOP_SAMPLES = 1 << 15  # coloured noise repeats after this many


def made_up_noise(
    n_samples: int, rate: int, voices: Floats, recordings: Sequence[Floats], rng: Generator
) -> Floats:
    """One random noise with a mean square of 1. Half are the user's `recordings`, if any."""
    kind = rng.choice(["coloured", "babble", "babble", "bursts", "tones", "tones"])
    if recordings and rng.random() < 0.5:
        noise = _looped(recordings[int(rng.integers(len(recordings)))], n_samples, rng)
    elif kind == "babble" and len(voices):
        noise = reduce(
            np.add, (_looped(voices, n_samples, rng) for _ in range(rng.integers(6, 25)))
        )
    elif kind == "bursts":
        noise = _bursts(n_samples, rate, rng)
    elif kind == "tones":
        noise = _tones(n_samples, rate, rng)
    else:
        noise = _coloured(n_samples, rate, rng)
    noise = _unit(noise) + _coloured(n_samples, rate, rng) * np.float32(10 ** rng.uniform(-2, -0.7))
    if rng.random() < (0.6 if kind in ("coloured", "babble") else 0.2):
        noise *= _swell(n_samples, rate, rng)
    return _unit(noise)


def _unit(noise: Floats) -> Floats:
    return (noise / max(float(noise.std()), 1e-20)).astype(np.float32)


def _looped(samples: Floats, n_samples: int, rng: Generator) -> Floats:
    start = rng.integers(len(samples))
    head = samples[start : start + n_samples]
    return np.concatenate([head, np.resize(samples, n_samples - len(head))])


def _coloured(n_samples: int, rate: int, rng: Generator) -> Floats:
    """A random slope, from brown to white and a little beyond, with random broad resonances."""
    octaves = np.log2(np.fft.rfftfreq(_LOOP_SAMPLES, 1 / rate) + 100, dtype="f4")
    knots = np.linspace(octaves[0], octaves[-1], 8)
    decibels = rng.uniform(-8, 2) * knots + rng.normal(0, rng.uniform(0, 7), len(knots))
    gains = np.exp(np.interp(octaves, knots, (decibels - decibels.max()) / 8.686), dtype="f4")
    white = rng.standard_normal(2 * len(gains), np.float32).view(np.complex64)
    return _looped(_unit(np.fft.irfft(white * gains).astype(np.float32)), n_samples, rng)


def _swell(n_samples: int, rate: int, rng: Generator) -> Floats:
    """A gain that wanders by several decibels, over a second or so."""
    n_knots = int(n_samples / rate / rng.uniform(0.5, 3)) + 2
    nepers = rng.normal(0, rng.uniform(0.3, 1), n_knots)
    return np.exp(
        np.interp(np.linspace(0, n_knots - 1, n_samples), range(n_knots), nepers), dtype="f4"
    )


def _bursts(n_samples: int, rate: int, rng: Generator) -> Floats:
    """Knocks of one to three colours, alone or in rattles, that die away."""
    noise = np.zeros(n_samples + rate, np.float32)
    seconds = np.arange(rate // 2, dtype=np.float32) / rate
    for _ in range(rng.integers(1, 4)):
        colour, decay = _coloured(rate, rate, rng), 10 ** rng.uniform(-2.2, -1)
        for start in rng.integers(
            n_samples, size=int(rng.uniform(0.2, 1.2) * n_samples / rate) + 1
        ):
            size, gap = np.exp(rng.normal(0, 0.5)), int(rng.uniform(0.07, 0.25) * rate)
            for at in range(start, min(start + gap * rng.integers(1, 6), n_samples), gap):
                knock = _looped(colour, len(seconds), rng) * np.exp(-seconds / decay)
                noise[at : at + len(seconds)] += size * knock
    return noise[:n_samples]


def _tones(n_samples: int, rate: int, rng: Generator) -> Floats:
    """A few voices, each playing notes with harmonics, plucked or held."""
    noise = np.zeros(n_samples + rate, np.float32)
    seconds = np.arange(rate, dtype=np.float32) / rate
    slope, decay, beat = rng.uniform(0.5, 2), 10 ** rng.uniform(-1, -0.2), rng.uniform(0.1, 0.4)
    envelope = np.minimum(seconds / 0.005, 1) * np.exp(-seconds / decay) * (1 - seconds)
    phases = np.linspace(0, 2 * np.pi, 1024, endpoint=False)
    for _ in range(rng.integers(1, 5)):
        centre = 2 ** rng.uniform(6.5, 10)
        harmonics = np.arange(1, int(min(max(rate / 4 / centre, 1), 16)) + 1)
        cycle = (rng.uniform(0.2, 1, len(harmonics)) / harmonics**slope) @ np.sin(
            np.outer(harmonics, phases)
        )
        cycle = cycle.astype(np.float32)
        notes = [
            cycle[(seconds * np.float32(hz * 1024)).astype(np.int32) & 1023] * envelope
            for hz in centre * 2 ** rng.uniform(-1, 1, 8)
        ]
        at = 0
        while at < n_samples:
            noise[at : at + rate] += notes[rng.integers(8)] * np.float32(np.exp(rng.normal(0, 0.4)))
            at += int(beat * rate * rng.integers(1, 4))
    return noise[:n_samples]
