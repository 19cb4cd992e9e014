"""Decoding audio as it comes."""

import logging
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hushmm.arrays import Floats
from hushmm.decoding.dozing import Doze
from hushmm.decoding.endpoints import STEP_FRAMES, Endpointer, Endpoints, Verdict
from hushmm.decoding.screening import Screen
from hushmm.errors import InputError, UsageError
from hushmm.features.bandwidth import cepstra_stream, warn_if_narrow
from hushmm.features.columns import static_cepstra
from hushmm.features.deltas import REACH
from hushmm.features.faults import Fault, Untold
from hushmm.features.intake import Intake
from hushmm.features.levels import decibels
from hushmm.features.monitor import AudioMonitor
from hushmm.io.audio import Samples
from hushmm.io.matrix import checked_values
from hushmm.io.utterance import Utterance
from hushmm.results import Result, TrackerMemory, Word, without_words
from hushmm.search.decoder import LONGEST_OVERLAP
from hushmm.search.transcriber import LiveTranscript, Transcriber

if TYPE_CHECKING:
    from hushmm.grammar.load import GrammarSource

_KEY = "stream"
_BLOCK_SAMPLES = 4096
_CHECKED_FRAMES = 3000  # of given frames, kept to see whether their levels can be compensated


class Stream:
    """Made by `Recognizer.stream`. How the input is cut into chunks changes no word or time.

    One thread at a time may use it. A chunk that is refused leaves it as it was.
    """

    def __init__(
        self,
        transcriber: Transcriber,
        rate: int,
        memory: TrackerMemory | None,
        endpoints: Endpoints | None,
        wake: str | None = None,
    ) -> None:
        if endpoints and endpoints.min_confidence:
            transcriber = transcriber.screened
        self._watch, self._awake_until = None, 0  # a frame
        if wake is not None:
            from hushmm.decoding.wake import Watch

            self._watch = Watch(wake, transcriber)
        options = transcriber.model.front_end
        self._rate = Samples.checked(np.zeros(0, np.int16), rate, _KEY).sample_rate
        warn_if_narrow(transcriber.front_end, self._rate)
        self._transcriber, self._endpoints = transcriber, endpoints  # with the latest grammar
        self._intake = Intake(transcriber.front_end, self._rate)
        self._frames = cepstra_stream(transcriber.front_end, self._rate)
        self._monitor, self._untold = AudioMonitor(), Untold()
        self._monitor.expect(transcriber.front_end, self._rate)
        self._transcript = LiveTranscript(
            self._watch.transcriber if self._watch else transcriber, memory
        )
        self._first_frames = np.empty((0, options.num_ceps), np.float32)
        self._fed: str | None = None
        self._is_finished = False
        self._n_utterances = 0
        self._endpointer = None
        adviser = transcriber.decoder.adviser
        self._screen = Screen(transcriber.model, transcriber.front_end, bool(adviser))
        self._doze = Doze(transcriber.front_end)
        if endpoints:
            window_s = options.window_samples / options.sample_frequency
            reach = max(REACH, adviser.network.lookahead if adviser else 0)
            lag_s = self._intake.lag_s() + window_s + (reach - 1) * options.seconds_per_frame
            self._endpointer = Endpointer(endpoints, options.seconds_per_frame, lag_s)

    def feed(self, samples: ArrayLike) -> list[Result]:
        """Take mono samples: int16, or floats within ±1. Returns the utterances that ended."""
        array = np.asarray(samples)
        if array.ndim == 2 and array.shape[1] > 1:
            raise InputError(
                f"{_KEY}: the samples have the shape {array.shape}. Give one channel, or their mean"
            )
        values = Samples.checked(array, self._rate, _KEY).values
        self._expect("samples")
        ended = []
        for first in range(0, len(values), _BLOCK_SAMPLES):
            block = values[first : first + _BLOCK_SAMPLES]
            self._monitor.accept(block)
            ended += self._accept(self._frames.accept(self._intake.accept(block)))
        return ended

    def feed_frames(self, frames: ArrayLike) -> list[Result]:
        """Take (n_frames, n_cepstra), as `hushmm features` writes them, in place of samples."""
        values, n_ceps = checked_values(frames), self._first_frames.shape[1]
        if len(values) and values.shape[1] != n_ceps:
            raise InputError(
                f"{_KEY}: the frames have {values.shape[1]} columns. Give the model's {n_ceps} "
                "cepstra, with no deltas"
            )
        cepstra = static_cepstra(values, self._transcriber.front_end)
        self._expect("frames")
        if room := _CHECKED_FRAMES - len(self._first_frames):
            first_frames = np.concatenate([self._first_frames, cepstra[:room]])
            if len(first_frames) == _CHECKED_FRAMES:
                self._check_levels(first_frames)
            self._first_frames = first_frames
        return self._accept(cepstra)

    def set_grammar(self, grammar: "GrammarSource | None") -> None:
        """Listen for something else, with the same noise estimate.

        An utterance that is under way ends with its own grammar. A bad grammar changes nothing.
        """
        self._expect(self._fed)
        if self._fed and not self._endpointer:
            raise UsageError(
                "this stream is one utterance, so it cannot change its grammar once it is fed. "
                "Start it with endpoints=Endpoints()"
            )
        self._transcriber = self._transcriber.with_grammar(grammar)
        self._switch_if_idle()

    @property
    def partial(self) -> tuple[Word, ...]:
        """The likeliest whole words so far in the current utterance. They may yet change."""
        search = self._transcript.search
        if not (search.n_frames and self.is_awake):
            return ()
        return self._transcript.transcriber.words(search.leader(), self._transcript.first_frame)

    @property
    def is_awake(self) -> bool:
        """False while it waits for its wake phrase."""
        return not (self._watch and self._transcript.transcriber is self._watch.transcriber)

    @property
    def noise_db(self) -> float | None:
        """The tracked noise in dB of full scale. None at the very start, or with no tracker."""
        bands = self._transcript.search.noise()
        return None if bands is None else float(decibels(self._transcript.meter.band_power(bands)))

    def finish(self) -> Result:
        """End the stream, and return what was said since the last utterance ended."""
        self._expect(self._fed)
        self._is_finished = True
        self._check_levels(self._first_frames)
        last = self._frames.accept(self._intake.finish())
        last = np.concatenate([self._doze.release(), last, self._frames.finish()])
        self._transcript.accept(last)
        if not (self._endpoints and self._endpointer):
            return self._noted(self._transcript.finish(_KEY))
        self._transcript.drain()
        verdict = (
            self._endpointer.at_end(self._transcript.search) if self.is_awake else Verdict.NOTHING
        )
        result = self._noted(self._transcript.finish(self._next_key()))
        self._screen.accept(last)
        result, chance = self._screened(result, verdict)
        if self._endpoints.keeps(result, chance):
            return result
        return replace(without_words(result), warnings=())

    def _noted(self, result: Result) -> Result:
        """With the sound's faults. Each kind is also logged once, as they may leave no words."""
        warn_if_narrow(self._transcriber.front_end, self._monitor.original_rate(self._rate))
        result, self._monitor = self._monitor.noted(result), self._monitor.renewed()
        for fault in self._untold(one for one in result.warnings if isinstance(one, Fault)):
            logging.getLogger("hushmm").warning(fault)
        return result

    def _check_levels(self, cepstra: Floats) -> None:
        if len(cepstra):
            self._transcriber.check_levels(Utterance.from_matrix(_KEY, cepstra), cepstra)

    def _screened(
        self, result: Result, verdict: Verdict, end: int | None = None
    ) -> tuple[Result, float]:
        """With its chance of being speech. A loop of words can do without those that are noise."""
        assert self._endpoints
        words = result.words if verdict is Verdict.SPOKEN else ()
        chances = self._screen.chances(words, result.snr_db, end)
        kept = tuple(w for w in words if chances.of_words[w] >= self._endpoints.min_confidence)
        transcriber = self._transcript.transcriber
        if kept and kept != words and transcriber.grammar.n_states == 1 and not result.nbest:
            result = transcriber.interpreted(replace(result, words=kept))
        return result, chances.of_speech

    def _expect(self, kind: str | None) -> None:
        if self._is_finished:
            raise UsageError("this stream is finished. Start another with Recognizer.stream()")
        if self._fed not in (None, kind):
            raise UsageError(f"this stream was fed {self._fed}, so it cannot take {kind}")
        self._fed = kind

    def _accept(self, cepstra: Floats) -> list[Result]:
        if not (self._endpoints and self._endpointer):
            self._transcript.accept(cepstra)
            return []
        ended = []
        for n_skipped, frames in self._doze.passed(cepstra, self._is_idle):
            if n_skipped:  # the noise since the last cut now stands for the latest
                self._transcript.first_frame += n_skipped
                self._screen.skip(n_skipped)
                self._rearm_if_idle()
            if len(frames):
                ended += self._decode(frames)
        return ended

    def _decode(self, cepstra: Floats) -> list[Result]:
        assert self._endpoints
        assert self._endpointer
        self._transcript.queue(cepstra)
        self._screen.accept(cepstra)
        ended = []
        while self._transcript.search.advance(STEP_FRAMES):
            self._switch_if_idle()
            if not self.is_awake:
                self._watch_for_phrase()
                continue
            verdict = self._endpointer.judge(
                self._transcript.search, self._transcript.transcriber.grammar
            )
            if verdict is Verdict.GO_ON:
                self._rearm_if_idle()
                continue
            overlap = self._endpointer.begin_next(self._transcript.search)
            result = self._noted(self._transcript.cut(self._next_key(), overlap=overlap))
            result, chance = self._screened(
                result, verdict, self._transcript.first_frame + overlap + REACH
            )
            if self._screen.has_detector or self._transcriber.decoder.adviser:
                self._transcript.search.conclude(was_speech=chance >= 0.5)
            self._screen.forget_before(self._transcript.first_frame)
            if self._endpoints.keeps(result, chance):
                self._n_utterances += 1
                ended.append(result)
                self._doze.note_speech(result.snr_db, self._transcript.first_frame)
                if self._watch:
                    self._transcript.switch(self._watch.transcriber)
            else:
                self._rearm_if_idle()
            self._switch_if_idle()
        return ended

    def _switch_if_idle(self) -> None:
        """Take up a new grammar."""
        is_new = self._transcript.transcriber is not self._transcriber
        if is_new and self.is_awake and self._is_idle():
            self._switch(self._transcriber)

    def _watch_for_phrase(self) -> None:
        assert self._watch
        assert self._endpoints
        transcript, search = self._transcript, self._transcript.search
        if not search.n_frames:
            return
        since = self._watch.frames_since_phrase(search, self._endpoints.min_confidence)
        if since is not None:
            self._switch(self._transcriber, since)
            self._awake_until = transcript.first_frame + self._watch.awake_frames
        elif self._watch.can_forget(search):
            self._switch(self._watch.transcriber)

    def _rearm_if_idle(self) -> None:
        now = self._transcript.first_frame + self._transcript.search.n_frames
        if self._watch and now >= self._awake_until and self._is_idle():
            self._switch(self._watch.transcriber)

    def _is_idle(self) -> bool:
        search = self._transcript.search
        return not search.n_frames or (search.in_silence() and not search.last_word_end())

    def _switch(self, transcriber: Transcriber, overlap: int = LONGEST_OVERLAP) -> None:
        """Drop all that was heard but the last frames, in which a word may have begun."""
        transcript, search = self._transcript, self._transcript.search
        if search.n_frames:
            assert self._endpointer
            self._endpointer.begin_next(search)
            transcript.cut(_KEY, overlap=min(search.n_frames, overlap))
            self._screen.forget_before(transcript.first_frame)
        if transcriber is not transcript.transcriber:
            transcript.switch(transcriber)

    def _next_key(self) -> str:
        return f"{_KEY}-{self._n_utterances + 1:06d}"
