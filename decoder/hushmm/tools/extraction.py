"""Features for Kaldi or another recogniser, as they were recorded or cleaned by an enhancer."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from hushmm.acoustic.model import Model
from hushmm.arrays import Floats
from hushmm.bundled import DEFAULT_MODEL
from hushmm.errors import InputError, UsageError
from hushmm.features.columns import for_archive
from hushmm.features.front_end import FrontEnd
from hushmm.features.loading import cepstra
from hushmm.features.monitor import AudioMonitor
from hushmm.features.options import FrontEndOptions, read_config
from hushmm.io.text import StrPath
from hushmm.io.utterance import Utterance
from hushmm.parallel.batch import BatchOptions, Inputs, run_batch
from hushmm.recognizer import Recognizer
from hushmm.results import Result


def extract_features(
    inputs: Inputs,
    model: Recognizer | Model | StrPath | None = None,
    *,
    config: StrPath | None = None,
    **batch: Unpack[BatchOptions],
) -> Iterator[tuple[Result, Floats]]:
    """Static cepstra (n_frames, n_ceps), with their columns as compute-mfcc-feats orders them.

    The front end is the model's, or that of `config`, an mfcc.conf. With a Recognizer for `model`,
    they are what its last pass would decode. Each Result has a key, a duration and any error.
    """
    if model is not None and config is not None:
        raise UsageError("--model and --config both choose the front end. Give only one")
    if isinstance(model, Recognizer):
        options, passes = model.model.front_end, model._passes
        pairs = run_batch(passes.cleaned, inputs, passes.needs_speakers, **batch)
    else:
        options = _options(model) if config is None else read_config(config)
        batch["carry"] = "utterance"
        pairs = run_batch(partial(_recorded, FrontEnd(options)), inputs, **batch)
    step = options.seconds_per_frame
    return (
        (replace(result, duration=round(len(values) * step, 6)), for_archive(values, options))
        for result, values in pairs
    )


def _options(model: Model | StrPath | None) -> FrontEndOptions:
    return (model if isinstance(model, Model) else Model.load(model or DEFAULT_MODEL)).front_end


def _recorded(
    front_end: FrontEnd, group: Iterable[Utterance], carry: bool
) -> Iterator[tuple[Result, Floats]]:
    for utterance in group:
        monitor = AudioMonitor()
        try:
            values, error = cepstra(utterance, front_end, monitor), None
        except InputError as fault:
            values, error = np.empty((0, front_end.options.num_ceps), np.float32), str(fault)
        warnings = tuple(filter(None, [monitor.clipping_report()]))
        yield Result(key=utterance.key, warnings=warnings, error=error), values
