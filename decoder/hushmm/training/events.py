"""Made-up music and clatter, as log bands: sounds that start, keep their spectrum, and die away."""

import numpy as np

from hushmm.arrays import Doubles
from hushmm.features.front_end import FrontEnd
from hushmm.training.band_noise import grain_of

Generator = np.random.Generator
RING_FRAMES = 150  # the longest that a sound lasts
N_HARMONICS, N_MODES = 24, 5
PARTIAL_WIDTH_HZ = 25  # that a window of 25 ms gives to a pure tone


def made_up_events(n_frames: int, front_end: FrontEnd, rng: Generator) -> Doubles:
    """(n_frames, n_bands), at any level: notes, struck objects or thuds, over a faint hiss."""
    kind = rng.choice(["notes", "notes", "struck", "thuds"])
    power = np.zeros((n_frames + 2 * RING_FRAMES, front_end.n_bands))  # over that of white noise
    beat = rng.uniform(8, 45)
    for _ in range(rng.integers(1, 6 if kind == "notes" else 4)):
        starts = _starts(n_frames + RING_FRAMES, beat, kind == "notes" or rng.random() < 0.5, rng)
        spectra = _spectra(kind, len(starts), front_end, rng)
        spectra *= np.exp(rng.normal(0, rng.uniform(0.3, 1.5), (len(starts), 1)))
        envelope = _envelope(kind, beat, front_end, rng)
        for start, spectrum in zip(starts, spectra, strict=True):
            power[start : start + RING_FRAMES] += envelope * spectrum
    power = power[RING_FRAMES:-RING_FRAMES]
    floor = (power.sum(axis=1).mean() + 1e-9) * 10 ** rng.uniform(-4, -0.5)
    power += floor * _colour(1, front_end, rng)
    roughness = rng.uniform(0.2, 1) if kind == "notes" else 1
    return np.log(power * front_end.hiss_bands(1)) + roughness * grain_of(n_frames, front_end, rng)


def _starts(n_frames: int, beat: float, keeps_time: bool, rng: Generator) -> list[int]:
    most = int(n_frames / beat)
    gaps = beat * rng.integers(1, 4, most) if keeps_time else 2 + rng.exponential(2 * beat, most)
    starts = np.cumsum(gaps)[rng.random(most) < rng.uniform(0.3, 1)]
    return starts[starts < n_frames].astype(int).tolist()


def _spectra(kind: str, n: int, front_end: FrontEnd, rng: Generator) -> Doubles:
    """(n, n_bands): the sounds of one instrument or one heap of objects. Each row sums to 1."""
    colour = _colour(rng.uniform(0, 1.5) if kind == "notes" else 1.5, front_end, rng)
    if kind == "notes":
        harmonics = np.arange(1, N_HARMONICS + 1)
        pitches = 2 ** (rng.uniform(6, 10.3) + rng.uniform(-1, 1, (n, 1)))
        powers = np.exp(rng.normal(0, 1.2, (n, N_HARMONICS))) / harmonics ** rng.uniform(0, 2)
        return _shares(_partials(pitches * harmonics, powers, front_end) * colour)
    if kind == "struck":
        modes = rng.uniform(200, front_end.options.high_hz, (n, N_MODES))
        ring = _shares(_partials(modes, np.exp(rng.normal(0, 2, modes.shape)), front_end))
        return _shares(ring + colour * 10 ** rng.uniform(-2.5, 0, (n, 1)))
    return _shares(colour * np.exp(rng.normal(0, 0.3, (n, front_end.n_bands))))


def _partials(hz: Doubles, powers: Doubles, front_end: FrontEnd) -> Doubles:
    """(n, n_bands), from (n, n_partials) pure tones."""
    distances = (front_end.options.bins_hz - hz[:, :, None]).astype(np.float32) / PARTIAL_WIDTH_HZ
    spectra = powers[:, None].astype(np.float32) @ np.exp(-0.5 * np.minimum(distances**2, 40))
    return (spectra[:, 0] @ front_end.mel_banks.T / front_end.mel_banks.sum(axis=1)).astype(float)


def _envelope(kind: str, beat: float, front_end: FrontEnd, rng: Generator) -> Doubles:
    """(RING_FRAMES, n_bands). High bands die first, a note is let go, and the room rings on."""
    time = np.arange(RING_FRAMES)[:, None] + rng.random()
    decay = 10 ** (rng.uniform(0.5, 1.9) if kind == "notes" else rng.uniform(0, 1.4))
    decays = decay * (front_end.band_centres / 500) ** -rng.uniform(0, 1)
    attack = 10 ** rng.uniform(-0.3, 0.3 if rng.random() < 0.8 else 1)
    held = beat * rng.uniform(0.5, 5) if kind == "notes" else RING_FRAMES
    dry = np.exp(-time / decays - np.maximum(time - held, 0) / 3) * -np.expm1(-time / attack)
    room, lags = rng.uniform(2, 12), time - time.T
    echoes = (lags >= 0) * np.exp(-np.abs(lags) / room) / room
    return dry + (rng.random() < 0.6) * 10 ** rng.uniform(-1.5, 0) * echoes @ dry


def _colour(deviation: float, front_end: FrontEnd, rng: Generator) -> Doubles:
    """(n_bands,): a slope with broad bumps of `deviation` nepers. It sums to 1."""
    bumps = np.interp(np.linspace(0, 6, front_end.n_bands), range(7), rng.normal(0, deviation, 7))
    return _shares(np.exp(bumps) * front_end.band_centres ** -rng.uniform(-0.5, 2.5))


def _shares(powers: Doubles) -> Doubles:
    return powers / (powers.sum(axis=-1, keepdims=True) + 1e-30)
