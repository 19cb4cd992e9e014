"""Noises to train the network in: the user's recordings, crowds, clatter, notes and beeps."""

from collections.abc import Sequence

import numpy as np
import soxr

from hushmm.arrays import Floats
from hushmm.training.large.microphones import reverberant
from hushmm.training.large.shards import Shard
from hushmm.training.noises import made_up_noise

Generator = np.random.Generator
CLIP_S = 8
KINDS = {
    "recorded": 0.33,
    "crowd": 0.25,
    "made up": 0.17,
    "clatter": 0.11,
    "notes": 0.11,
    "beeps": 0.03,
}


def noise_clip(
    rate: int,
    shards: Sequence[Shard],
    recordings: Sequence[Floats],
    rooms: Sequence[Floats],
    rng: Generator,
) -> Floats:
    """CLIP_S of one random noise. A recording is drawn by the root of its length."""
    kind, n_samples = rng.choice(list(KINDS), p=list(KINDS.values())), CLIP_S * rate
    if kind == "recorded" and recordings:
        weights = np.sqrt([len(one) for one in recordings])
        whole = recordings[rng.choice(len(recordings), p=weights / weights.sum())]
        part = np.resize(np.roll(whole, -rng.integers(len(whole))), 2 * n_samples)
        return soxr.resample(part, rate * 2 ** rng.uniform(-0.3, 0.5), rate, "LQ")[:n_samples]
    if kind == "crowd":
        noise = _crowd(n_samples, shards, rng)
    elif kind == "clatter":
        noise = _clatter(n_samples, rate, rng)
    elif kind == "notes":
        noise = _notes(n_samples, rate, rng)
    elif kind == "beeps":
        noise = _beeps(n_samples, rate, rng)
    else:
        noise = made_up_noise(n_samples, rate, np.zeros(0, np.float32), (), rng)
    return reverberant(noise, rate, rooms, rng) if rng.random() < 0.6 else noise


def _crowd(n_samples: int, shards: Sequence[Shard], rng: Generator) -> Floats:
    voices = shards[int(rng.integers(len(shards)))].array("samples")
    noise = np.zeros(n_samples, np.float32)
    for _ in range(int(2 ** rng.uniform(2.3, 5.5))):
        voice = np.resize(voices[rng.integers(len(voices)) :][:n_samples], n_samples)
        noise += voice * np.float32(np.exp(rng.normal(0, 0.35)))
    return noise


def _ringing(
    hz: np.ndarray, sizes: np.ndarray, decays_s: np.ndarray, seconds: np.ndarray
) -> Floats:
    hz, sizes, decays_s = (one.astype(np.float32) for one in (hz, sizes, decays_s))
    fading = np.exp(np.maximum(-seconds / decays_s[:, None], -20))
    return sizes @ (np.sin(2 * np.pi * hz[:, None] * seconds) * fading)


def _played(
    sounds: Sequence[np.ndarray], starts: np.ndarray, n_samples: int, spread: float, rng: Generator
) -> Floats:
    noise = np.zeros(n_samples, np.float32)
    for start in starts[starts < n_samples].astype(int):
        sound = sounds[int(rng.integers(len(sounds)))][: n_samples - start]
        noise[start : start + len(sound)] += sound * np.float32(np.exp(rng.normal(0, spread)))
    return noise


def _clatter(n_samples: int, rate: int, rng: Generator) -> Floats:
    """Hard objects, struck in flurries: a click, and a few modes that ring on."""
    seconds, sounds = np.arange(rate // 2, dtype=np.float32) / rate, []
    for _ in range(rng.integers(3, 12)):
        hz = np.minimum(2 ** rng.uniform(rng.uniform(7, 11), 13, 8), 0.49 * rate)
        decays_s = 10 ** (rng.uniform(-2.2, -0.9) + rng.normal(0, 0.2, 8))
        click = rng.standard_normal(len(seconds), np.float32) * 10 ** rng.uniform(-1, 0.7)
        click *= np.exp(np.maximum(-seconds / 10 ** rng.uniform(-2.7, -1.3), -20))
        sounds.append(_ringing(hz, np.exp(rng.normal(0, 1, 8)), decays_s, seconds) + click)
    gaps = rng.exponential(rate * rng.uniform(0.15, 0.7), 200) * rng.choice([0.15, 1], 200)
    return _played(sounds, np.cumsum(gaps), n_samples, 0.8, rng)


def _notes(n_samples: int, rate: int, rng: Generator) -> Floats:
    """Chords of struck or plucked strings, whose high partials die first."""
    seconds, sounds = np.arange(rate, dtype=np.float32) / rate, []
    slope, decay_s, partials = rng.uniform(0.5, 2), rng.uniform(0.15, 1.2), np.arange(1, 13)
    for pitch in 2 ** (rng.uniform(7.7, 9) + rng.integers(-20, 21, 16) / 12):
        hz = pitch * partials * (1 + 2e-4 * partials**2)
        sizes = np.exp(rng.normal(0, 0.7, len(hz))) / partials**slope * (hz < rate / 2)
        held = np.clip((rng.uniform(0.2, 1) - seconds) / 0.05, 0, 1)
        sounds.append(_ringing(hz, sizes, decay_s / np.sqrt(partials), seconds) * held)
    beats = np.arange(0, n_samples, rate * rng.uniform(0.1, 0.4))
    return _played(sounds, np.repeat(beats, rng.integers(0, 5, len(beats))), n_samples, 0.4, rng)


def _beeps(n_samples: int, rate: int, rng: Generator) -> Floats:
    """One or two steady tones at a time, as from keypads, timers and telephones."""
    sounds = []
    for _ in range(rng.integers(1, 6)):
        seconds = np.arange(int(rate * 10 ** rng.uniform(-1.3, 0)), dtype=np.float32) / rate
        hz = 2 ** rng.uniform(8, 11.8, rng.integers(1, 3))
        sounds.append(_ringing(hz, np.ones(len(hz)), np.full(len(hz), 100), seconds))
    return _played(sounds, np.cumsum(rng.uniform(0.1, 1.5, 40) * rate), n_samples, 0.2, rng)
