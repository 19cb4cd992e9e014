"""Training the particle filter's speech models, and counting which phones are confused."""

from collections.abc import Iterable, Sequence

import numpy as np

from hushmm.arrays import Floats, Ints
from hushmm.enhance.speech_models import SpeechModels
from hushmm.enhance.truncated_spectrum import is_loud
from hushmm.training import gaussians

MOST_GAUSSIANS = 128
FRAMES_PER_GAUSSIAN = 100
CODEBOOK_FRAMES = 25_000
PHONE_FRAMES = 3_000  # the most of each phone that are scored
VARIANCE_FLOOR = 0.15  # nepers²; the kernel's cells are too coarse for a sharper Gaussian


def train_speech_models(
    speakers: Sequence[Sequence[tuple[Floats, Ints]]], n_phones: int
) -> SpeechModels:
    """Each speaker's utterances, as bands and each frame's phone. No confusions are counted."""
    channels = [
        np.concatenate([bands[is_loud(bands)] for bands, _ in own]).mean(axis=0) for own in speakers
    ]
    loud_mean = np.mean(channels, axis=0)
    frames = np.concatenate(
        [
            bands + (loud_mean - channel)
            for own, channel in zip(speakers, channels, strict=True)
            for bands, _ in own
        ]
    )
    phones = np.concatenate([labels for own in speakers for _, labels in own])
    floor = np.full(frames.shape[1], VARIANCE_FLOOR, np.float32)
    n_gaussians = min(len(frames) // FRAMES_PER_GAUSSIAN + 1, MOST_GAUSSIANS)
    codebook = gaussians.fit_mixture(_at_most(frames, CODEBOOK_FRAMES), n_gaussians, floor, 3)

    occupancies = np.zeros((n_phones, len(codebook.weights)), np.float32)
    means = np.tile(frames.mean(axis=0), (n_phones, 1))
    variances = np.tile(frames.var(axis=0), (n_phones, 1))
    for phone in np.unique(phones):
        own = frames[phones == phone]
        occupancies[phone] = len(own) * codebook.posteriors(_at_most(own, PHONE_FRAMES)).mean(0)
        means[phone], variances[phone] = own.mean(axis=0), own.var(axis=0)
    return SpeechModels(
        means=codebook.means,
        variances=codebook.variances,
        occupancies=occupancies,
        phone_means=means,
        phone_variances=np.maximum(variances, floor),
        confusions=np.zeros((n_phones, n_phones), np.float32),
        loud_mean=loud_mean,
    )


def count_confusions(pairs: Iterable[tuple[Ints, Ints]], n_phones: int) -> Floats:
    """Pairs of each frame's said and heard phone. A said phone counts once, at its middle, so that
    a boundary that has slipped is no confusion."""
    counts = np.zeros((n_phones, n_phones), np.float32)
    for said, heard in pairs:
        bounds = np.flatnonzero(np.diff(said, prepend=-1, append=-1))
        middles = (bounds[:-1] + bounds[1:]) // 2
        np.add.at(counts, (said[middles], heard[middles]), 1)
    return counts


def _at_most(frames: Floats, n_frames: int) -> Floats:
    return frames[:: len(frames) // n_frames + 1]
