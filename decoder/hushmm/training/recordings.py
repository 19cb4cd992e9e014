"""Training a model from a user's recordings."""

import logging
import os
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from hushmm.acoustic.model import Model
from hushmm.arrays import Floats
from hushmm.errors import InputError, UsageError
from hushmm.features.options import FrontEndOptions, read_config
from hushmm.io.inputs import read_inputs
from hushmm.io.lexicon import Lexicon, read_lexicon
from hushmm.io.text import StrPath
from hushmm.io.training_data import read_training_data
from hushmm.io.utterance import Utterance, as_noise
from hushmm.parallel.cluster import open_workers
from hushmm.parallel.processes import Processes
from hushmm.parallel.workers import Workers
from hushmm.parameters import check_range
from hushmm.training.corpus import load_corpus
from hushmm.training.trainer import Progress, train_model


def train(
    data: StrPath | Iterable[Utterance],
    *,
    lexicon: StrPath | None = None,
    config: StrPath | None = None,
    noises: Iterable[StrPath] = (),
    lda: bool = False,
    deltas: bool = True,
    start: Model | StrPath | None = None,
    work: StrPath | None = None,
    hours: float | None = None,
    rooms: Iterable[StrPath] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    allow_pipes: bool = False,
    progress: Progress | None = None,
) -> Model:
    """Train on clean recordings with their transcripts.

    The result does not depend on `jobs`, or on the workers of a Dask `scheduler`.
    `noises` are recordings of noise alone, or folders of them, to add to those that it makes up.
    With `lda`, enhanced features are stacked and projected, in place of taking their deltas.
    Without `deltas` the HMMs hear static cepstra alone, and are trained on clean speech only.
    With a `work` folder it trains tied states and a network, in stages that resume from there.
    With `start` it goes on from such a model. Either way the network learns from `hours` of
    scenes, some of them heard through the impulse responses in `rooms`.
    progress(stage, done, total) is called after each step.
    """
    is_large = start is not None or work is not None
    check_range("hours", hours, 0, 1e6, optional=True)
    if not is_large and (hours is not None or rooms):
        raise UsageError("--hours and --room are for the network, which needs --work or --from")
    if (is_large and lda) or (start is not None and config is not None):
        raise UsageError("--lda cannot go with --work or --from, nor --config with --from")
    if not deltas and (is_large or lda or noises):
        raise UsageError("--no-deltas cannot go with --lda, --noise-recording, --work or --from")
    opening = open_workers(jobs, scheduler)
    options = None if config is None else read_config(config)
    if lda and options and (obstacle := options.why_not_compensable()):
        raise UsageError(f"--lda serves the enhancers, which cannot work: {obstacle}")
    recordings = _listed(noises)
    faults: list[str] = []
    if isinstance(data, str | os.PathLike):
        data, faults = read_training_data(data, allow_pipes=allow_pipes)
    with opening as workers:
        if is_large:
            given = None if lexicon is None else read_lexicon(lexicon)
            for fault in faults:
                logging.getLogger("hushmm").warning("%s. It is left out", fault.rstrip("."))
            if not (utterances := list(data)):
                raise InputError("there are no recordings to train on")
            return _train_in_stages(
                utterances, given, options, (recordings, _listed(rooms)), start, work, hours,
                Processes(jobs) if scheduler is None else workers, progress or (lambda *_: None),
            )  # fmt: skip
        corpus = load_corpus(
            list(data),
            None if lexicon is None else read_lexicon(lexicon),
            options,
            faults,
            workers,
        )
        sounds = [_noise(one, corpus.front_end.options.sample_frequency) for one in recordings]
        return train_model(corpus, workers, progress or (lambda *_: None), lda, sounds, deltas)


def _train_in_stages(
    utterances: list[Utterance],
    lexicon: Lexicon | None,
    options: FrontEndOptions | None,
    sounds: tuple[list[Utterance], list[Utterance]],
    start: Model | StrPath | None,
    work: StrPath | None,
    hours: float | None,
    workers: Workers,
    progress: Progress,
) -> Model:
    from hushmm.training.large.continuing import train_from
    from hushmm.training.large.lessons import Surroundings
    from hushmm.training.large.microphones import room_response
    from hushmm.training.large.stages import OPTIONS, train_large

    model = start if isinstance(start, Model | None) else Model.load(start)
    rate = (model.front_end if model else options or OPTIONS).sample_frequency
    around = Surroundings(
        [_noise(one, rate) for one in sounds[0]],
        [room_response(_noise(one, rate, 0.01), rate) for one in sounds[1]],
    )
    with nullcontext(work) if work is not None else TemporaryDirectory() as folder:
        rest = around, hours, Path(folder).absolute(), workers, progress
        if model:
            return train_from(model, utterances, lexicon, *rest)
        return train_large(utterances, lexicon, options, *rest)


def _listed(paths: Iterable[StrPath]) -> list[Utterance]:
    return list(read_inputs([paths] if isinstance(paths, str | os.PathLike) else [*paths]))


def _noise(recording: Utterance, rate: int, least_s: float = 0.5) -> Floats:
    samples = as_noise(recording).samples(rate)
    if len(samples) < int(rate * least_s) or samples.min() == samples.max():
        raise InputError(f"{recording.place}: a noise recording needs {least_s} s of sound or more")
    return samples - samples.mean()
