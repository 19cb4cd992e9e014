"""The weights that are tuned on held-out speech: the word penalty and the confidence's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hushmm.acoustic.acoustics import Weights
from hushmm.acoustic.logistic import logistic
from hushmm.arrays import Doubles
from hushmm.grammar.word_graph import word_loop
from hushmm.parallel.workers import Workers
from hushmm.search.confidence import evidence
from hushmm.search.decoder import Decoder
from hushmm.search.paths import Path
from hushmm.search.transcriber import Transcriber
from hushmm.training.scenes import Scene

N_BEST = 8
PENALTY_CHANGES = np.arange(-2, 3.1, 0.25)
CHANGE_ERRORS, CHANGE_SHARE = 1.0, 0.05  # that a change of 1 must save, since counts are noisy
CONFIDENCE_PRIOR = 3.0  # the precision that holds each weight to its default
FOREIGN_WEIGHT = 0.15  # of a word heard with a grammar that lacks half the vocabulary


def tuned(transcriber: Transcriber, scenes: Sequence[Scene], workers: Workers) -> Weights:
    """With few errors to learn from, the weights stay near the transcriber's."""
    weights, texts = (
        transcriber.acoustics.weights,
        [take.words for scene in scenes for take in scene],
    )
    lists = _lists(transcriber, scenes, workers)
    narrow = replace(
        transcriber.decoder, graph=transcriber.compile(word_loop(transcriber.model.words[::2]))
    )
    strays = [paths for done in workers.map(_decoded, narrow, scenes[::3]) for paths in done]
    rows = [
        *judged(texts, lists, 1.0, weights),
        *judged([t.words for scene in scenes[::3] for t in scene], strays, FOREIGN_WEIGHT, weights),
    ]
    return replace(
        weights,
        word_penalty=best_penalty(texts, lists, weights),
        confidence=regression(np.concatenate(rows), weights.confidence)
        if rows
        else weights.confidence,
    )


def shared_penalty(
    transcribers: Sequence[Transcriber], scenes: Sequence[Scene], workers: Workers
) -> float:
    """One word penalty for several methods, which start from the same weights."""
    texts = [take.words for scene in scenes for take in scene] * len(transcribers)
    lists = [paths for one in transcribers for paths in _lists(one, scenes, workers)]
    return best_penalty(texts, lists, transcribers[0].acoustics.weights)


def best_penalty(
    texts: Sequence[Sequence[str]], lists: Sequence[list[Path]], weights: Weights
) -> float:
    """Rerank the lists under each penalty. With little evidence it stays near the lists' own."""
    from kaldialign import edit_distance

    errors = np.zeros(len(PENALTY_CHANGES))
    for text, paths in zip(texts, lists, strict=True):
        if not paths:
            continue
        heard = [[span.word for span in path.spans()] for path in paths]
        wrong = np.array([edit_distance(text, h)["total"] if text else len(h) for h in heard])
        costs = weights.acoustic_scale * np.array([path.cost for path in paths])
        costs = costs + np.outer(PENALTY_CHANGES, [len(words) for words in heard])
        chances = np.exp(costs.min(axis=1, keepdims=True) - costs)  # smooths the count
        errors += chances @ wrong / chances.sum(axis=1)
    errors += (CHANGE_ERRORS + CHANGE_SHARE * errors.min()) * PENALTY_CHANGES**2
    return float(weights.word_penalty + PENALTY_CHANGES[errors.argmin()])


def _lists(transcriber: Transcriber, scenes: Sequence[Scene], workers: Workers) -> list[list[Path]]:
    listing = replace(transcriber.decoder, n_best=N_BEST)
    return [paths for done in workers.map(_decoded, listing, scenes) for paths in done]


def _decoded(decoder: Decoder, scene: Scene) -> list[list[Path]]:
    lists, memory = [], None
    for take in scene:
        outcome = decoder.decode(take.frames, memory)
        lists.append(outcome.paths if outcome.finished else [])
        memory = outcome.memory
    return lists


def judged(
    texts: Sequence[Sequence[str]], lists: Sequence[list[Path]], weight: float, weights: Weights
) -> list[Doubles]:
    """For each utterance, a row a word: its evidence, whether it is right, and `weight`."""
    from kaldialign import align

    rows = []
    for text, paths in zip(texts, lists, strict=True):
        if spans := paths[0].spans() if paths else []:
            pairs = align(list(text), [span.word for span in spans], "")
            right = [said == heard for said, heard in pairs if heard]
            seen = evidence(spans, weights.acoustic_scale)
            rows.append(np.column_stack([seen, right, np.full(len(spans), weight)]))
    return rows


def regression(rows: Doubles, prior: Sequence[float]) -> tuple[float, ...]:
    """The most probable coefficients, by damped Newton steps."""
    inputs, right, counts = rows[:, :-2], rows[:, -2], rows[:, -1]
    coefficients = np.array(prior)
    for _ in range(40):
        chances = logistic(inputs @ coefficients)
        slope = inputs.T @ (counts * (right - chances)) - CONFIDENCE_PRIOR * (coefficients - prior)
        curvature = inputs.T * (counts * chances * (1 - chances)) @ inputs
        coefficients += 0.5 * np.linalg.solve(
            curvature + CONFIDENCE_PRIOR * np.eye(len(prior)), slope
        )
    return tuple(coefficients.round(4).tolist())
