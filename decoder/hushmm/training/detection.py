"""Training the speech detector, on the user's speech in made-up noise and on that noise alone."""

from collections.abc import Sequence
from itertools import cycle, islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hushmm.acoustic.detector import OFFSETS, SpeechDetector, windows
from hushmm.acoustic.logistic import logistic
from hushmm.acoustic.topology import SILENCE, Topology
from hushmm.arrays import Doubles, Floats
from hushmm.parallel.workers import Workers
from hushmm.training.band_noise import mixed
from hushmm.training.events import made_up_events
from hushmm.training.noises import made_up_noise
from hushmm.training.scenes import Scene, Sources, Take

MOST_FRAMES, MOST_ROUNDS = 600_000, 12  # of the examples, and of their use of each take
LONGEST_FRAMES = 1000  # of a take; the rest is left out
EVENT_SHARE = 0.6  # of the noises; the others are the ones that the acoustics were trained in
SNR_DB = (-2.0, 25.0)
MOST_STRETCH = 0.3  # ln of the change in speed
MOST_WARP = 0.065  # of the bands' range, for a longer or shorter vocal tract
COLOUR_DEVIATION = 0.5  # of a microphone's cepstra, over that of speech

HIDDEN_SIZES = (64, 32)
BATCH, N_EPOCHS = 512, 2
STEP, WEIGHT_DECAY = 6e-3, 0.01


class _Shared(NamedTuple):
    sources: Sources
    n_silence_states: int


def trained_detector(
    scenes: Sequence[Scene], sources: Sources, topology: Topology, workers: Workers
) -> SpeechDetector:
    takes = [take for scene in scenes for take in scene]
    takes = [takes[i] for i in np.random.default_rng(0).permutation(len(takes))]
    mean_frames = np.mean([min(len(take.frames), LONGEST_FRAMES) for take in takes])
    n_examples = min(round(MOST_FRAMES / 2 / mean_frames), MOST_ROUNDS * len(takes))
    shared = _Shared(sources, len(topology.phone_states[SILENCE]))
    examples = workers.map(_example, shared, enumerate(islice(cycle(takes), n_examples)))
    cepstra, is_speech = map(np.concatenate, zip(*examples, strict=True))
    return fitted(cepstra, is_speech)


def _example(shared: _Shared, numbered: tuple[int, Take]) -> tuple[Floats, NDArray[np.bool_]]:
    """A take in another voice and then as long a pause, under one noise, and the frames' labels."""
    rng, take, front_end = np.random.default_rng(numbered[0]), numbered[1], shared.sources.front_end
    speed = np.exp(rng.uniform(-MOST_STRETCH, MOST_STRETCH))
    picks = np.arange(0, min(len(take.frames), LONGEST_FRAMES) - 0.5, speed).round().astype(int)
    said = front_end.to_log_bands(take.frames[picks, : front_end.options.num_ceps])
    speech = np.concatenate([_warped(said, rng), np.full_like(said, said.min() - 10)])
    noise = _noise(len(speech), shared.sources, rng)
    is_speech = np.pad(take.states[picks] >= shared.n_silence_states, (0, len(said)))
    return mixed(speech, noise, SNR_DB, front_end, rng), is_speech


def _warped(bands: Floats, rng: np.random.Generator) -> Floats:
    last, knots = bands.shape[1] - 1, np.linspace(0, 1, 4)
    shifts = MOST_WARP * (rng.uniform(-1, 1) * np.array([0.2, 0.9, 1, 1]) + rng.normal(0, 0.35, 4))
    places = last * np.clip(np.interp(np.linspace(0, 1, last + 1), knots, knots + shifts), 0, 1)
    weights = np.maximum(1 - np.abs(np.arange(last + 1)[:, None] - places), 0)
    return bands @ weights.astype(np.float32)


def _noise(n_frames: int, sources: Sources, rng: np.random.Generator) -> Doubles:
    front_end, options = sources.front_end, sources.front_end.options
    if rng.random() < EVENT_SHARE:
        return made_up_events(n_frames, front_end, rng)
    n_samples = n_frames * options.shift_samples + options.window_samples
    noise = made_up_noise(
        n_samples, options.sample_frequency, sources.voices, sources.recordings, rng
    )
    return front_end.to_log_bands(front_end.compute(1000 * noise)[:n_frames]).astype(float)


def fitted(cepstra: Floats, is_speech: NDArray[np.bool_]) -> SpeechDetector:
    """Minimise the cross-entropy by Adam, on cepstra that are scaled to a deviation of 1."""
    rng, centre = np.random.default_rng(0), cepstra.mean(axis=0)
    deviations = cepstra.std(axis=0) + np.float32(1e-3)
    centre[0] = 0  # the windows lose their level
    scaled = (cepstra - centre) / deviations
    sizes = (len(OFFSETS) * len(centre), *HIDDEN_SIZES, 1)
    layers = [
        np.pad(rng.normal(0, (2 / n) ** 0.5, (n, m)), [(0, 1), (0, 0)]).astype(np.float32)
        for n, m in pairwise(sizes)
    ]
    moments = [np.zeros((2, *layer.shape), np.float32) for layer in layers]
    n_steps = max(N_EPOCHS * len(cepstra) // BATCH, 300)
    for step in range(n_steps):
        frames = rng.integers(len(cepstra), size=BATCH)
        colours = COLOUR_DEVIATION * rng.standard_normal((BATCH, 1, len(centre)), np.float32)
        colours[:, :, 0] = 0
        slopes = gradients(layers, windows(scaled, frames) + colours, is_speech[frames])
        rate = STEP * min((step + 1) / 100, 1) * (1 - step / n_steps)
        for layer, slope, (mean, square) in zip(layers, slopes, moments, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 + 1e-16 - square)
            layer -= rate * (mean / np.sqrt(square) + WEIGHT_DECAY * layer)
    layers[0][:-1] /= np.tile(deviations, len(OFFSETS))[:, None]
    layers[0][-1] -= np.tile(centre, len(OFFSETS)) @ layers[0][:-1]
    return SpeechDetector(layers)


def gradients(layers: list[Floats], inputs: Floats, is_speech: NDArray[np.bool_]) -> list[Floats]:
    """Of the mean cross-entropy, in each layer."""
    *heard, log_odds = SpeechDetector(layers).activations(inputs)
    errors = (logistic(log_odds) - is_speech[:, None]) / len(inputs)
    found = []
    for layer, given in zip(layers[::-1], heard[::-1], strict=True):
        found.append(np.vstack([given.T @ errors, errors.sum(axis=0)]))
        if layer is not layers[0]:
            errors = errors @ layer[:-1].T * (given > 0)
    return found[::-1]
