"""From the search's paths to Results: words, times, confidences and meanings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from hushmm.acoustic.acoustics import Acoustics
from hushmm.acoustic.detector import SECTION as DETECTOR
from hushmm.acoustic.logistic import with_odds_times
from hushmm.acoustic.mixtures import Mixtures
from hushmm.acoustic.model import DICTIONARY, PLAIN, Model
from hushmm.acoustic.packed import CepstralBasis, PackedMixtures
from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.features.compensable import ROUNDING_NOISE, why_not_compensable
from hushmm.features.deltas import DeltaStream
from hushmm.features.front_end import FrontEnd
from hushmm.features.levels import LevelMeter, snr_db
from hushmm.features.remedies import Mender
from hushmm.grammar.word_graph import ANY_SPEECH, WordGraph
from hushmm.io.text import shown
from hushmm.io.utterance import Utterance
from hushmm.io.words import WordMatcher
from hushmm.results import Hypothesis, Result, TrackerMemory, Word, without_words
from hushmm.search.binding import bind_grammar
from hushmm.search.confidence import confidences
from hushmm.search.decoder import Decoder, LiveSearch, Outcome
from hushmm.search.graph import SearchGraph, compile_graph
from hushmm.search.layout import OTHER_SPEECH
from hushmm.search.paths import Path, Span
from hushmm.search.rejection import measures

if TYPE_CHECKING:
    from hushmm.grammar.load import Grammar, GrammarSource

Heard = TypeVar("Heard", Result, Hypothesis)
_UNKNOWN = ANY_SPEECH, OTHER_SPEECH
# The calibration is for commands, and expects much other speech. In a loop of words that a speech
# detector also screens, such as digits, the odds are this much better.
LOOP_ODDS = 12.0
# Real commands of so many words are right more often than the calibration's made-up ones.
LONG_WORDS, LONG_ODDS = (5, 8), 2.0


class _Graphs(NamedTuple):
    model: Model
    acoustics: Acoustics
    screens: bool
    words: WordGraph
    states: SearchGraph


_LAST_MADE: "WeakKeyDictionary[Grammar, _Graphs]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Transcriber:
    """A Decoder, with the model and grammar that it was built from and that explain its paths.

    Immutable and picklable, so threads share it and other machines can be sent it.
    """

    model: Model
    front_end: FrontEnd
    acoustics: Acoustics
    grammar: WordGraph
    decoder: Decoder
    seed: int
    min_confidence: float = 0  # an utterance with less loses its words
    screens: bool = False  # whether other speech may take a path of its own

    @classmethod
    def build(
        cls, model: Model, acoustics: Acoustics, grammar: WordGraph, seed: int = 0, **search: Any
    ) -> "Transcriber":
        """`search` has the Decoder's fields, but for the mixtures and the graph."""
        front_end = front_end_of(model, fills=not search.get("adviser"))
        decoder = Decoder(
            packed=_packed(acoustics, front_end),
            graph=_graph(grammar, model, acoustics),
            dead_level=_dead_level(front_end),
            hears_lone_words=True,
            **search,
        )
        return cls(model, front_end, acoustics, grammar, decoder, seed)

    @cached_property
    def meter(self) -> LevelMeter:
        return LevelMeter(self.front_end)

    def mending(self) -> "Transcriber":
        """One that also mends what the microphone did, if its method can."""
        plain, decoder = self.front_end, self.decoder
        if not decoder.method.mends:
            return self
        front_end = FrontEnd(plain.options, usual_cepstra=plain.usual_cepstra, repairs=True)
        filling = plain if plain.usual_cepstra else front_end_of(self.model)
        decoder = replace(decoder, mender=Mender(filling, decoder.dead_level))
        return replace(self, front_end=front_end, decoder=decoder)

    def with_mixtures(self, mixtures: Mixtures) -> "Transcriber":
        acoustics = replace(self.acoustics, mixtures=mixtures)
        decoder = replace(self.decoder, packed=_packed(acoustics, self.front_end))
        return replace(self, acoustics=acoustics, decoder=decoder)

    def with_grammar(self, source: "GrammarSource | None") -> "Transcriber":
        """A Grammar keeps its graphs, so that any number of streams can change to it at once."""
        from hushmm.grammar.load import as_grammar

        grammar = None if source is None else as_grammar(source)
        made = _LAST_MADE.get(grammar) if grammar else None
        if not (
            made
            and made.model is self.model
            and made.acoustics is self.acoustics
            and made.screens == self.screens
        ):
            words = bind_grammar(grammar, self.model)
            made = _Graphs(self.model, self.acoustics, self.screens, words, self._compiled(words))
            if grammar:
                _LAST_MADE[grammar] = made
        return replace(self, grammar=made.words, decoder=replace(self.decoder, graph=made.states))

    @cached_property
    def screened(self) -> "Transcriber":
        """With a path of free phones beside the grammar."""
        if self.screens:
            return self
        screening = replace(self, screens=True)
        graph = screening._compiled(self.grammar)
        return replace(screening, decoder=replace(self.decoder, graph=graph))

    def _compiled(self, words: WordGraph) -> SearchGraph:
        """A loop has no rival: it would take all that follows a cough."""
        has_rival = self.screens and all(arc.target for arc in words.arcs)
        return _graph(words, self.model, self.acoustics, has_rival)

    def compile(self, words: WordGraph) -> SearchGraph:
        return _graph(words, self.model, self.acoustics)

    @cached_property
    def _matcher(self) -> WordMatcher:
        return WordMatcher([*self.grammar.words])

    def spelling(self, word: str) -> str | None:
        """The grammar's, or else the model's. None if the word cannot be pronounced."""
        if DICTIONARY not in self.model.sections:
            return self.model._matcher.find(word)
        return self._matcher.find(word) or (word if self.model.pronounce(word) else None)

    def check_levels(self, utterance: Utterance, cepstra: Floats, needed: bool = False) -> None:
        """Refuse stored features that the noise method, or one that `needed` them, cannot use."""
        if utterance.is_audio or not (needed or self.decoder.method.compensates):
            return
        if reason := why_not_compensable(cepstra, self.front_end):
            raise InputError(f"{shown(utterance.place, 400)}: {reason}")

    def result(
        self,
        key: str,
        outcome: Outcome,
        power: Floats,
        warnings: Iterable[str | None] = (),
        first_frame: int = 0,
    ) -> Result:
        """power: (n_frames,) from a LevelMeter, of the audio as it was heard."""
        best, step = outcome.paths[0], self.model.front_end.seconds_per_frame
        listed = outcome.paths if outcome.finished and self.decoder.n_best > 1 else []
        unfinished = bool(len(power)) and not outcome.finished
        listed = [path for path in listed if not is_other_speech(path)]
        result = Result(
            key=key,
            words=self.words(best, first_frame),
            confidence=self.confidence(best, outcome.phones) * outcome.finished,
            start=round(first_frame * step, 6),
            duration=round(len(power) * step, 6),
            snr_db=snr_db(power, [(span.start, span.end) for span in best.spans()]),
            nbest=tuple(self.hypothesis(path, first_frame) for path in listed),
            noise_track=outcome.track,
            warnings=(
                *filter(None, warnings),
                *(outcome.faults if best.spans() else ()),  # a noise may be narrow by nature
                *(["the audio ends before any path through the grammar does"] * unfinished),
            ),
            _memory=outcome.memory,
        )
        if not result.words:
            result = replace(result, confidence=None)
        elif (result.confidence or 0) < self.min_confidence:
            return without_words(result)
        return without_words(result) if is_other_speech(best) else self.interpreted(result)

    def confidence(
        self, path: Path, phones: Floats | None, spans: list[Span] | None = None
    ) -> float:
        """That these words of the path, or else all of them, are what was said."""
        spans = [span for span in spans or path.spans() if span.word not in _UNKNOWN]
        adviser = self.decoder.adviser
        if not spans:
            return 0.0
        if phones is None or not (adviser and adviser.network.calibration):
            return sum(confidences(spans, self.acoustics.weights)) / len(spans)
        seen = measures(path, spans, phones, self.model.topology)
        chance = float(adviser.network.calibration.probability(seen))
        if self.grammar.n_states == 1 and DETECTOR in self.model.sections:
            return with_odds_times(LOOP_ODDS, chance)
        return with_odds_times(float(np.interp(len(spans), LONG_WORDS, (1, LONG_ODDS))), chance)

    def interpreted(self, heard: Heard) -> Heard:
        """With the intent and slots of its words."""
        intent, slots = self.grammar.meaning([word.text for word in heard.words])
        return replace(heard, intent=intent, slots=slots)

    def words(self, path: Path, first_frame: int = 0) -> tuple[Word, ...]:
        if is_other_speech(path):
            return ()
        spans, step = path.spans(), self.model.front_end.seconds_per_frame
        return tuple(
            Word(
                span.word,
                round((first_frame + span.start) * step, 6),
                round((first_frame + span.end) * step, 6),
                confidence,
            )
            for span, confidence in zip(
                spans, confidences(spans, self.acoustics.weights), strict=True
            )
        )

    def hypothesis(self, path: Path, first_frame: int = 0) -> Hypothesis:
        scale, graph_cost = self.acoustics.weights.acoustic_scale, path.graph_cost()
        hypothesis = Hypothesis(
            words=self.words(path, first_frame),
            cost=scale * path.cost,
            acoustic_cost=path.cost - graph_cost,
            language_cost=scale * graph_cost,
            alignment=path.states(),
        )
        return self.interpreted(hypothesis)


class LiveTranscript:
    """A Transcriber at work: static cepstra in, in pieces of any size, and results out."""

    def __init__(self, transcriber: Transcriber, memory: TrackerMemory | None = None) -> None:
        self.search = LiveSearch(transcriber.decoder, memory, transcriber.seed)
        self.meter = transcriber.meter
        self.first_frame = 0  # of the current utterance
        self.transcriber = transcriber
        self._deltas = DeltaStream(transcriber.model.front_end.num_ceps)
        self._powers: list[Floats] = [np.zeros(0, np.float32)]

    def accept(self, cepstra: Floats) -> None:
        self.queue(cepstra)
        self.search.advance()

    def queue(self, cepstra: Floats) -> None:
        if len(cepstra):
            self._powers.append(self.meter.power(cepstra))
            self.search.queue(self._deltas.accept(cepstra), cepstra)

    def cut(self, key: str, warnings: Iterable[str | None] = (), overlap: int = 0) -> Result:
        """End the utterance `overlap` frames before the last decoded one. Some must be left."""
        n_frames, outcome = self.search.n_frames - overlap, self.search.cut(overlap)
        if outcome.track is not None:
            outcome = outcome._replace(track=outcome.track[:n_frames])
        result = self._result(key, outcome, n_frames, warnings)
        end = round(result.start + result.duration, 6)
        nbest = tuple(
            replace(
                one,
                words=_ending_by(end, one.words),
                alignment=None if one.alignment is None else one.alignment[:n_frames],
            )
            for one in result.nbest
        )
        return replace(result, words=_ending_by(end, result.words), nbest=nbest)

    def switch(self, transcriber: Transcriber) -> None:
        """Go on with another grammar. Call it at the start, or straight after a cut."""
        self.transcriber = transcriber
        self.search.switch(transcriber.decoder)

    def drain(self) -> None:
        """Decode to the last frame, since no more will come."""
        last = self._deltas.finish()
        self.search.queue(last, last[:0])
        self.search.drain()

    def finish(self, key: str, warnings: Iterable[str | None] = ()) -> Result:
        self.drain()
        return self._result(key, self.search.finish(), sum(map(len, self._powers)), warnings)

    def _result(
        self, key: str, outcome: Outcome, n_frames: int, warnings: Iterable[str | None]
    ) -> Result:
        power = np.concatenate(self._powers)
        result = self.transcriber.result(key, outcome, power[:n_frames], warnings, self.first_frame)
        self._powers, self.first_frame = [power[n_frames:]], self.first_frame + n_frames
        return result


def is_other_speech(path: Path) -> bool:
    return any(span.word == OTHER_SPEECH for span in path.spans())


def front_end_of(model: Model, fills: bool = True) -> FrontEnd:
    """It knows what the model's speech is like, and so can fill the bands that audio lacks.

    A network has learnt what empty bands mean, and would take filled ones for what was said.
    """
    if not fills:
        return FrontEnd(model.front_end)
    mixtures, n_ceps = model.acoustics[PLAIN].mixtures, model.front_end.num_ceps
    means = mixtures.means[:, :n_ceps].astype(float)
    mean = means.mean(axis=0)
    between = (means - mean).T @ (means - mean) / len(means)
    within = np.diag(mixtures.variances[:, :n_ceps].mean(axis=0))
    return FrontEnd(model.front_end, usual_cepstra=(mean, between + within))


def _ending_by(end: float, words: Iterable[Word]) -> tuple[Word, ...]:
    return tuple(
        replace(word, start=min(word.start, end), end=min(word.end, end)) for word in words
    )


def _dead_level(front_end: FrontEnd) -> float:
    """A little above the level of digital silence, which is that of the dither."""
    hiss = front_end.hiss_bands(max(front_end.options.dither**2, ROUNDING_NOISE))
    return float(np.log(hiss).mean()) + 0.4


def _packed(acoustics: Acoustics, front_end: FrontEnd) -> PackedMixtures:
    cepstral = acoustics.projection is None
    basis = CepstralBasis(front_end.lifter, front_end.n_bands) if cepstral else None
    return PackedMixtures(acoustics.mixtures, basis)


def _graph(
    words: WordGraph, model: Model, acoustics: Acoustics, has_rival: bool = False
) -> SearchGraph:
    weights = acoustics.weights
    return compile_graph(
        words,
        model._topology_for(words.words),
        weights.acoustic_scale,
        weights.word_penalty,
        has_rival,
    )
