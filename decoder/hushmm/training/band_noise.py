"""Made-up noise, added to cepstra in the log bands, so that training needs no audio of noise."""

from collections.abc import Sequence

import numpy as np

from hushmm.arrays import Doubles, Floats
from hushmm.features.front_end import FrontEnd
from hushmm.features.levels import LevelMeter

SNR_DB = (0.0, 25.0)
MOST_SWING = 1.5  # nepers: the deviation of the slow changes in level
SWING_FRAMES, NOTE_FRAMES, BURST_FRAMES = 80, 25, 40  # between changes
BABBLE_VOICES = 8


def with_noise(
    utterances: Sequence[Floats], voices: Floats, front_end: FrontEnd, rng: np.random.Generator
) -> list[Floats]:
    """Static cepstra under one random noise. Babble is made of `voices`, which are cepstra too."""
    speech = front_end.to_log_bands(np.concatenate(utterances))
    noise = _noise(len(speech), voices, front_end, rng)
    noise += rng.uniform(0, MOST_SWING) * _wander(len(speech), SWING_FRAMES, 1, rng)
    cepstra = mixed(speech, noise, SNR_DB, front_end, rng)
    return np.split(cepstra, np.cumsum([len(one) for one in utterances])[:-1])


def mixed(
    speech: Floats,
    noise: Doubles,
    snr_db: tuple[float, float],
    front_end: FrontEnd,
    rng: np.random.Generator,
) -> Floats:
    """Log bands of speech and of noise, as the cepstra of their sum at a random ratio."""
    meter = LevelMeter(front_end)
    power = meter.band_power(speech).astype(float) + 1e-30
    noise = noise + (speech.max() - noise.max())  # into the meter's range
    ratio = power[power >= power.max() / 1000].mean() / (
        meter.band_power(noise.astype(np.float32)).mean() + 1e-30
    )
    noise += np.log(ratio) - rng.uniform(*snr_db) * np.log(10) / 10
    heard = np.logaddexp(speech, noise)
    beats = 1.6 * np.exp((speech + noise) / 2 - heard) * _flutter(front_end)
    heard += np.log(np.maximum(1 + beats * rng.normal(size=speech.shape), 0.2))  # out of phase
    return front_end.from_log_bands(heard.astype(np.float32))


def grain_of(n_frames: int, front_end: FrontEnd, rng: np.random.Generator) -> Doubles:
    """(n_frames, n_bands): how the log bands of steady noise vary. Frames overlap."""
    steps = rng.normal(size=(n_frames + 1, front_end.n_bands))
    return _flutter(front_end) * (steps[1:] + steps[:-1]) / np.sqrt(2)


def _flutter(front_end: FrontEnd) -> Floats:
    """A band's power flutters less the more bins it sums."""
    return 1 / np.sqrt(front_end.mel_banks.sum(axis=1) / 1.5 + 1)


def _noise(n_frames: int, voices: Floats, front_end: FrontEnd, rng: np.random.Generator) -> Doubles:
    """(n_frames, n_bands), at any level: hiss, babble, bursts or changing notes."""
    grain = grain_of(n_frames, front_end, rng)
    n_ceps = len(front_end.lifter)
    ripples = front_end.lifter * rng.normal(size=n_ceps) * 2 / np.arange(1, n_ceps + 1)
    colour = np.log(front_end.hiss_bands(1.0)) + front_end.to_log_bands(ripples.astype(np.float32))
    colour -= rng.uniform(0, 2) * np.log(front_end.band_centres)
    kind = rng.choice(["hiss", "babble", "bursts", "notes"])
    if kind == "babble":
        starts = rng.integers(len(voices), size=(BABBLE_VOICES, 1))
        talk = front_end.to_log_bands(voices[(starts + np.arange(n_frames)) % len(voices)])
        talk -= np.percentile(talk.mean(axis=2), 90, axis=1)[:, None, None]
        return np.log(np.exp(np.clip(talk, -60, 60)).sum(axis=0)) + 0.7 * grain
    if kind == "bursts":
        envelope = np.full(n_frames + BURST_FRAMES, 0.03)
        for start in rng.integers(n_frames, size=rng.poisson(n_frames / BURST_FRAMES)):
            decay = np.arange(BURST_FRAMES) / rng.uniform(1, 8)
            envelope[start : start + BURST_FRAMES] += np.exp(rng.normal() - decay)
        return colour + grain + np.log(envelope[:n_frames, None])
    if kind == "notes":
        return colour + 0.5 * grain + 1.3 * _wander(n_frames, NOTE_FRAMES, front_end.n_bands, rng)
    return colour + grain


def _wander(n_frames: int, spacing: int, width: int, rng: np.random.Generator) -> Doubles:
    """(n_frames, width): straight lines between standard normal values."""
    knots = rng.normal(size=(n_frames // spacing + 3, width))
    part, whole = np.modf(np.arange(n_frames)[:, None] / spacing + rng.random())
    before = whole[:, 0].astype(int)
    return (1 - part) * knots[before] + part * knots[before + 1]
