"""Reading utterances for the passes: checked, cut into segments, and a window at a time."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hushmm.enhance.method import Enhancer
from hushmm.errors import InputError, UsageError
from hushmm.features.monitor import AudioMonitor
from hushmm.features.sound import Sound, segments, whole_sound
from hushmm.io.text import shown
from hushmm.io.utterance import Utterance, as_noise
from hushmm.io.words import as_key
from hushmm.search.segment import Segment
from hushmm.search.transcriber import Transcriber

SEGMENT_FRAMES = 6_000  # a longer recording is cut
WINDOW_FRAMES = 30_000  # held at once; a speaker's mean and transforms come from no more


@dataclass(frozen=True, eq=False, kw_only=True)
class Cutter:
    transcriber: Transcriber
    enhancer: Enhancer | None
    warps: bool  # some speaker's front end may be warped
    true_noise: Mapping[str, Utterance]  # by key
    use_reference: bool

    def windows(
        self, group: Iterable[Utterance], carry: bool, needs_speakers: bool
    ) -> Iterator[list[Segment]]:
        """Every segment, in order. A bad utterance ends in one with no frames and an `error`."""
        window: list[Segment] = []
        n_frames, together = 0, carry or needs_speakers
        for utterance in group:
            speaker = as_key(utterance.speaker or ("all" if carry else utterance.key))
            for segment in self._guarded(utterance, speaker):
                if window and n_frames + len(segment.sound) > WINDOW_FRAMES:
                    yield window
                    window, n_frames = [], 0
                window.append(segment)
                n_frames += len(segment.sound)
                if segment.is_last and not together:
                    yield window
                    window, n_frames = [], 0
        if window:
            yield window

    def _guarded(self, utterance: Utterance, speaker: str) -> Iterator[Segment]:
        try:
            yield from self._segments(utterance, speaker)
        except InputError as error:
            nothing = Sound(np.empty((0, self.transcriber.front_end.options.num_ceps), np.float32))
            yield Segment(utterance, speaker, nothing, error=str(error))

    def _segments(self, utterance: Utterance, speaker: str) -> Iterator[Segment]:
        front_end, monitor = self.transcriber.front_end, AudioMonitor()
        place = shown(utterance.place, 400)
        with_power = self.warps or bool(self.enhancer and self.enhancer.wants_power)
        most_frames = None if self.use_reference else SEGMENT_FRAMES  # a transcript has no times
        if self.warps and not utterance.is_audio:
            utterance.probe()
            raise UsageError(
                f"{place}: VTLN moves the mel bands, which stored features no longer have apart. "
                "Give the audio, or adapt with cmllr or mllr"
            )
        reference = self._transcript(utterance, place) if self.use_reference else []
        noise = None
        if self.true_noise:
            if (key := as_key(utterance.key)) not in self.true_noise:
                raise InputError(f"{place}: no true noise has its key")
            noise = whole_sound(as_noise(self.true_noise[key]), front_end, with_power)
        last, end = None, 0
        for sound in segments(utterance, front_end, with_power, most_frames, monitor):
            self.transcriber.check_levels(utterance, sound.cepstra, self.enhancer is not None)
            if last:
                yield last
            last = Segment(utterance, speaker, sound, end, is_last=False, reference=reference)
            end += len(sound)
            if noise is not None:
                if len(noise) < end:
                    raise InputError(f"{place}: its true noise is short")
                last.true_noise = noise[last.first_frame : end]
        assert last
        yield replace(last, is_last=True, warnings=monitor.faults())

    def _transcript(self, utterance: Utterance, place: str) -> list[str]:
        spelling = self.transcriber.spelling
        if utterance.text is None:
            raise InputError(f"{place}: it has no transcript. Give a data directory with `text`")
        if unknown := sorted({word for word in utterance.text if spelling(word) is None}):
            raise InputError(
                f"{place}: the model does not know {shown(', '.join(unknown))} in its transcript. "
                "Give a pronunciation with --lexicon"
            )
        return [spelling(word) or word for word in utterance.text]
