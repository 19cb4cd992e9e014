"""Training a model from a user's recordings."""

import os
from collections.abc import Iterable

from hushmm.acoustic.model import Model
from hushmm.arrays import Floats
from hushmm.errors import InputError, UsageError
from hushmm.features.options import read_config
from hushmm.io.inputs import read_inputs
from hushmm.io.lexicon import read_lexicon
from hushmm.io.text import StrPath
from hushmm.io.training_data import read_training_data
from hushmm.io.utterance import Utterance
from hushmm.parallel.cluster import open_workers
from hushmm.training.corpus import load_corpus
from hushmm.training.trainer import Progress, train_model


def train(
    data: StrPath | Iterable[Utterance],
    *,
    lexicon: StrPath | None = None,
    config: StrPath | None = None,
    noises: Iterable[StrPath] = (),
    lda: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    allow_pipes: bool = False,
    progress: Progress | None = None,
) -> Model:
    """Train on clean recordings with their transcripts.

    The result does not depend on `jobs`, or on the workers of a Dask `scheduler`.
    `noises` are recordings of noise alone, or folders of them, to add to those that it makes up.
    With `lda`, enhanced features are stacked and projected, in place of taking their deltas.
    progress(stage, done, total) is called after each step.
    """
    opening = open_workers(jobs, scheduler)
    options = None if config is None else read_config(config)
    if lda and options and (obstacle := options.why_not_compensable()):
        raise UsageError(f"--lda serves the enhancers, which cannot work: {obstacle}")
    recordings = list(read_inputs([noises] if isinstance(noises, str | os.PathLike) else [*noises]))
    faults: list[str] = []
    if isinstance(data, str | os.PathLike):
        data, faults = read_training_data(data, allow_pipes=allow_pipes)
    with opening as workers:
        corpus = load_corpus(
            list(data),
            None if lexicon is None else read_lexicon(lexicon),
            options,
            faults,
            workers,
        )
        sounds = [_noise(one, corpus.front_end.options.sample_frequency) for one in recordings]
        return train_model(corpus, workers, progress or (lambda *_: None), lda, sounds)


def _noise(recording: Utterance, rate: int) -> Floats:
    samples = recording.samples(rate)
    if len(samples) < rate // 2 or samples.min() == samples.max():
        raise InputError(f"{recording.place}: a noise recording needs 0.5 s of sound or more")
    return samples - samples.mean()
