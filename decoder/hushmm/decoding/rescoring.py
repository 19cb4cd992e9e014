"""Scoring given word strings, each along its own HMM chain and with its own noise track."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from hushmm.arrays import Floats
from hushmm.errors import InputError, UsageError
from hushmm.features.deltas import add_deltas
from hushmm.features.levels import LevelMeter
from hushmm.features.loading import cepstra
from hushmm.features.monitor import AudioMonitor
from hushmm.grammar.word_graph import sentence_cost, word_chain
from hushmm.io.text import shown
from hushmm.io.utterance import Utterance
from hushmm.io.words import as_key
from hushmm.results import Hypothesis, Result, TrackerMemory, Word
from hushmm.search.decoder import Outcome
from hushmm.search.transcriber import Transcriber

MIN_FRAMES = 10  # with fewer, not even silence may fit, and nothing was said


@dataclass(frozen=True)
class Candidate:
    """A word string to rescore. Costs are −ln probabilities."""

    words: str | Sequence[str]
    language_cost: float | None = None  # stands in for the grammar's, word penalty and transitions
    extra_cost: float = 0.0  # the caller's own, such as a larger language model's

    def __post_init__(self) -> None:
        if not (isinstance(self.words, Sequence) and all(isinstance(w, str) for w in self.words)):
            raise UsageError(f"a candidate must be a string or a list of words, not {self.words!r}")
        costs = self.extra_cost, self.language_cost or 0
        if not all(isinstance(cost, numbers.Real) and math.isfinite(cost) for cost in costs):
            raise UsageError(f"the costs of {self.words!r} must be finite numbers")


def rescore(
    transcriber: Transcriber,
    utterance: Utterance,
    candidates: Iterable[Candidate],
    memory: TrackerMemory | None = None,
) -> Result:
    """Every candidate starts from the same memory and seed, so chance does not rank them."""
    monitor = AudioMonitor()
    static = cepstra(utterance, transcriber.front_end, monitor)
    transcriber.check_levels(utterance, static)
    frames = add_deltas(static)
    scored = [_score(transcriber, frames, candidate, memory) for candidate in candidates]
    scored.sort(key=lambda pair: pair[0].cost)
    ranked = tuple(hypothesis for hypothesis, _ in scored)
    outcome = scored[0][1] if scored else None
    if outcome is None and len(frames) < MIN_FRAMES:
        return Result(key=utterance.key, nbest=ranked, _memory=memory)
    if outcome is None:
        reason = ranked[0].error if ranked else "the list is empty"
        error = f"{shown(utterance.place, 400)}: no hypothesis could be scored: {reason}"
        return Result(key=utterance.key, nbest=ranked, error=error, _memory=memory)
    power = LevelMeter(transcriber.front_end).power(static)
    result = transcriber.result(utterance.key, outcome, power, monitor.faults())
    return replace(result, nbest=ranked)


def rescore_group(
    transcriber: Transcriber,
    lists: Mapping[str, Sequence[Candidate]],
    group: Iterable[Utterance],
    carry: bool,
) -> Iterator[Result]:
    """With `carry`, each utterance starts from the estimates of the last one's winner."""
    memory = None
    for utterance in group:
        key = as_key(utterance.key)
        try:
            if key not in lists:
                raise InputError(f"{shown(utterance.place, 400)}: no N-best list has its key")
            result = rescore(transcriber, utterance, lists[key], memory)
        except InputError as error:
            result = Result(key=utterance.key, error=str(error), _memory=memory)
        memory = result._memory if carry else None
        yield result


def _score(
    transcriber: Transcriber,
    frames: Floats,
    candidate: Candidate,
    memory: TrackerMemory | None,
) -> tuple[Hypothesis, Outcome | None]:
    typed = candidate.words.split() if isinstance(candidate.words, str) else list(candidate.words)

    def refused(reason: str) -> tuple[Hypothesis, None]:
        hypothesis = Hypothesis(
            words=tuple(Word(word, 0, 0, 0) for word in typed),
            cost=math.inf,
            acoustic_cost=math.inf,
            language_cost=math.inf,
            extra_cost=candidate.extra_cost,
            error=reason,
        )
        return hypothesis, None

    if unknown := sorted({word for word in typed if transcriber.spelling(word) is None}):
        return refused(
            f"the model does not know {shown(', '.join(unknown))}. Give a pronunciation with "
            "--lexicon"
        )
    words = [transcriber.spelling(word) or word for word in typed]
    grammar_cost = 0.0
    if candidate.language_cost is None:
        grammar_cost = sentence_cost(transcriber.grammar, words)
    if grammar_cost == math.inf:
        return refused("the grammar does not allow it")
    if len(words) > len(frames):
        return refused("the audio is too short for its words")
    outcome = transcriber.decoder.align(
        transcriber.compile(word_chain(words)), frames, memory, transcriber.seed
    )
    if not outcome.finished:
        return refused("the audio is too short for its words")

    own = transcriber.hypothesis(outcome.paths[0])
    language_cost = own.language_cost + grammar_cost
    if candidate.language_cost is not None:
        language_cost = candidate.language_cost
    cost = own.cost - own.language_cost + language_cost + candidate.extra_cost
    return (
        replace(own, cost=cost, language_cost=language_cost, extra_cost=candidate.extra_cost),
        outcome,
    )
