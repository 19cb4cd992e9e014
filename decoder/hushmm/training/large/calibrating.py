"""Fitting the confidences of utterances and of words to trials on held-out speech."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from hushmm.acoustic.calibration import N_MEASURES, Calibration
from hushmm.acoustic.logistic import logistic
from hushmm.acoustic.model import PLAIN, Model
from hushmm.acoustic.network import NETWORK
from hushmm.arrays import Doubles
from hushmm.features.deltas import add_deltas
from hushmm.grammar.load import Grammar, compile_grammar
from hushmm.grammar.vocabulary import Vocabulary
from hushmm.grammar.word_graph import word_chain
from hushmm.io.lexicon import Lexicon
from hushmm.noise.methods import usual_method
from hushmm.parallel.workers import Workers
from hushmm.search.advice import advised
from hushmm.search.rejection import measures
from hushmm.search.transcriber import Transcriber
from hushmm.training import tuning
from hushmm.training.large.lessons import Lessons
from hushmm.training.large.shards import Shard
from hushmm.training.large.trials import Examiner, padded, weight_in_use
from hushmm.training.viterbi import Progress

N_HIDDEN = 8
PRIOR_PRECISION = 6.0  # that holds each weight to 0


class Trial(NamedTuple):
    measures: Doubles
    is_right: bool
    n_phrases: int
    kind: str
    words: Doubles  # rows as `tuning.judged` gives them


def run_trials(
    model: Model,
    lexicon: Lexicon,
    held: Sequence[Shard],
    lessons: Lessons,
    n_sittings: int,
    workers: Workers,
    progress: Progress,
) -> list[Trial]:
    model = replace(model, topology=replace(model.topology, lexicon=lexicon))
    acoustics, adviser = advised(model, model.acoustics[PLAIN], None, None)
    transcriber = Transcriber.build(
        model,
        acoustics,
        word_chain([]),
        method=usual_method(True),
        adviser=adviser,
        traces_states=True,
    )
    examiner = Examiner(held, lexicon, model.front_end.shift_samples, np.random.default_rng(0))
    trials = []
    shared = transcriber, examiner, lessons
    for n_done, some in enumerate(workers.map(_sit, shared, range(n_sittings)), 1):
        trials += some
        progress("trials", n_done, n_sittings)
    return trials


def calibrated(model: Model, trials: Sequence[Trial]) -> Model:
    section: dict[str, Any] = model.sections[NETWORK]
    assert model._network
    weights = model._network.weights
    rows = np.concatenate([trial.words for trial in trials])
    weights = replace(weights, confidence=tuning.regression(rows, weights.confidence))
    calibration = fitted(
        np.array([trial.measures for trial in trials]),
        np.array([trial.is_right for trial in trials]),
        np.array([weight_in_use(one.kind, len(one.words), one.is_right) for one in trials]),
    )
    section = section | {"weights": asdict(weights), "calibration": calibration._asdict()}
    return replace(model, sections={**model.sections, NETWORK: section})


def _sit(shared: tuple[Transcriber, Examiner, Lessons], seed: int) -> list[Trial]:
    transcriber, examiner, lessons = shared
    model, rng = transcriber.model, np.random.default_rng([1, seed])
    phrases, pieces, kinds = examiner.sitting(rng)
    grammar = compile_grammar(Grammar.from_phrases(map(" ".join, phrases)), Vocabulary(str))
    decoder, trials = replace(transcriber.decoder, graph=transcriber.compile(grammar)), []
    for piece, kind in zip(pieces, kinds, strict=True):
        samples = lessons.spoilt(padded(piece, model.sample_rate, rng), rng)
        outcome = decoder.decode(add_deltas(transcriber.front_end.compute(samples)))
        if outcome.finished and outcome.phones is not None:
            path = outcome.paths[0]
            heard = [span.word for span in path.spans()]
            (words,) = tuning.judged([piece.words], [[path]], 1.0, transcriber.acoustics.weights)
            seen = measures(path, path.spans(), outcome.phones, model.topology)
            is_right = _sound_alike(heard, piece.words, model)
            trials.append(Trial(seen, is_right, len(phrases), kind, words))
    return trials


def _sound_alike(heard: Sequence[str], said: Sequence[str], model: Model) -> bool:
    lexicon = model.topology.lexicon
    return len(heard) == len(said) and all(
        {way.phones for way in lexicon[one]} & {way.phones for way in lexicon[other]}
        for one, other in zip(heard, said, strict=True)
    )


def fitted(seen: Doubles, is_right: np.ndarray, counts: Doubles) -> Calibration:
    """The most probable weights, if each trial stands for so many."""
    rng, n_inputs = np.random.default_rng(0), N_MEASURES + 1
    scale = 1 / np.maximum(seen.std(axis=0), 1e-3)
    blank = Calibration(seen.mean(axis=0), scale, np.zeros(0, "f4"), np.zeros(0, "f4"))
    inputs = blank.inputs(seen)

    def parts(weights: Doubles) -> tuple[Doubles, Doubles]:
        return weights[: n_inputs * N_HIDDEN].reshape(n_inputs, -1), weights[n_inputs * N_HIDDEN :]

    def loss(weights: Doubles) -> tuple[float, Doubles]:
        hidden, output = parts(weights)
        units = np.tanh(inputs @ hidden)
        both = np.hstack([inputs, units])
        log_odds = both @ output
        errors = counts * (logistic(log_odds) - is_right)
        inward = errors[:, None] * output[n_inputs:] * (1 - units**2)
        slopes = np.append(inputs.T @ inward, both.T @ errors) + PRIOR_PRECISION * weights
        cost = counts @ (np.logaddexp(0, log_odds) - is_right * log_odds)
        return cost + PRIOR_PRECISION / 2 * weights @ weights, slopes

    start = rng.normal(0, 0.2, n_inputs * (N_HIDDEN + 1) + N_HIDDEN)
    best = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 300}).x
    return Calibration(*(np.asarray(one, np.float32) for one in (*blank[:2], *parts(best))))
